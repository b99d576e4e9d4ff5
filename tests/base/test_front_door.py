"""Each package's front door offers what it lists, and loads nothing until it is asked."""

import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import goldenhour
from goldenhour.base.front_door import names_offered

ROOT = Path(goldenhour.__file__).parent
DOORS = [path for path in sorted(ROOT.glob("**/__init__.py")) if "load_on_use(" in path.read_text()]


def dotted(folder):
    return ".".join(folder.relative_to(ROOT.parent).parts)


def loaded_by(modules):
    program = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


@pytest.mark.parametrize("door", DOORS, ids=lambda path: dotted(path.parent))
def test_a_door_gives_each_name_that_it_lists_and_no_other(door):
    package = import_module(dotted(door.parent))
    own_modules = {each.name for each in pkgutil.iter_modules(package.__path__)}
    assert names_offered(door)
    for name, home in names_offered(door).items():
        assert getattr(package, name) is getattr(import_module(home), name)
        assert home == package.__name__ or name not in own_modules, "a module would hide it"
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = package.no_such_name


def test_the_doors_alone_load_no_library():
    assert not loaded_by(dotted(each.parent) for each in DOORS) & {"numpy", "grpc", "sqlalchemy"}


@pytest.mark.parametrize(
    ("folders", "forbidden"),
    [
        ("dispatch/core", {"goldenhour.api", "sqlalchemy", "prometheus_client"}),
        (
            "base tables city demand traveltime routing dispatch simulation",
            {"grpc", "kafka", "typer"},
        ),
    ],
)
def test_models_load_no_transport_through_any_door(folders, forbidden):
    files = (path for each in folders.split() for path in (ROOT / each).glob("**/[!_]*.py"))
    modules = [
        dotted(path.with_suffix(""))
        for path in files
        if "service" not in path.relative_to(ROOT).parts
    ]
    assert not loaded_by(modules) & forbidden
