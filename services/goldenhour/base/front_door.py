"""Packages' front doors, whose names are loaded only when they are first used.

A package's `__init__` lists what it offers as imports under `if TYPE_CHECKING:`. Readers and type
checkers see that list, and `load_on_use` follows it at run time. So `goldenhour --help` loads no
NumPy, and a service loads no other's kernels.
"""

import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def imports_in(source: str) -> Iterator[tuple[str, str]]:
    """Each module and name that some source imports with `from`. Parsing it would slow every start."""
    for module, names in _IMPORT.findall(source):
        for each in re.sub(r"#.*|[()]", "", names).split(","):
            if words := each.split():
                yield module, words[0]


@cache
def names_offered(init_file: Path) -> dict[str, str]:
    """The module that each name in a front door comes from."""
    listed = imports_in(init_file.read_text("utf-8").partition("if TYPE_CHECKING:")[2])
    return {name: module for module, name in listed}


def load_on_use(package: str) -> Callable[[str], Any]:
    """The `__getattr__` for a package's `__init__`."""
    door = sys.modules[package]

    def load(name: str) -> Any:
        home = names_offered(Path(str(door.__file__))).get(name)
        if home is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if home == package:  # One of the package's own modules.
            return import_module(f"{package}.{name}")
        value = getattr(__import__(home, fromlist=[name]), name)
        setattr(door, name, value)
        return value

    return load
