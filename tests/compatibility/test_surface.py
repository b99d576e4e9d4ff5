"""The public surface, as released. The protos have their own record: see `scripts/contracts.py`."""

import inspect
import json
import shutil
from enum import Enum
from pathlib import Path

import httpx
import pydantic
import typer

import goldenhour
from goldenhour.api.channel import Tls
from goldenhour.api.client import Client
from goldenhour.cli.main import build_app
from goldenhour.console.settings import ConsoleSettings
from goldenhour.dispatch.service.redeployment.settings import RedeploymentSettings
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.runtime.messaging import kafka
from goldenhour.runtime.settings import Settings
from tests.support.cli import run_json
from tests.support.files import write
from tests.support.processes import Served
from tests.support.surface import hold, hold_keys, key_paths

HERE = Path(__file__).parent


def test_commands_and_flags():
    def walk(path, command):
        for name, each in getattr(command, "commands", {}).items():
            yield from walk(f"{path} {name}", each)
        yield path
        for each in command.params:
            yield f"{path} {' '.join(each.opts)}{' (required)' * each.required}"

    hold("commands", walk("goldenhour", typer.main.get_command(build_app())))


def test_python_names():
    def arguments(name, function):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            where = "keyword" if each.kind is each.KEYWORD_ONLY else place
            yield f"{name}({where}: {each.name}{'=' * (each.default is not each.empty)})"

    def describe(name, thing):
        yield name
        if not inspect.isclass(thing):
            yield from arguments(name, thing)
        elif issubclass(thing, Enum):
            yield from (f"{name}.{each.name}" for each in thing)
        elif issubclass(thing, pydantic.BaseModel):
            yield from (f"{name}.{each}" for each in thing.model_fields)
        elif not issubclass(thing, Exception):
            yield from arguments(name, thing)
            for method, each in vars(thing).items():
                if inspect.isfunction(each) and not method.startswith("_"):
                    yield from arguments(f"{name}.{method}", each)

    things = {name: getattr(goldenhour, name) for name in goldenhour.__all__}
    things |= {"Client": Client, "Tls": Tls}
    hold("python", (line for name, thing in things.items() for line in describe(name, thing)))


def test_json_keys(tmp_path):
    stored = Path(shutil.copytree(HERE / "version_1", tmp_path / "stored"))
    city, plan = stored / "city", stored / "plan.json"
    edges = write(tmp_path / "edges.csv", "from,to,seconds\na,b,1\nb,a,1\n")
    commands = {
        "city info": (city,),
        "route": (city, *json.loads((stored / "answers.json").read_text())["route"]["arguments"]),
        "plan": (city, "--outposts", 2, "--scenarios", 2),
        "evaluate": (city, "--plan", plan, "--scenarios", 2),
        "solve": ("--edges", edges, "--outposts", 1),
        "simulate": (city, "--plan", plan, "--compare", "current", "--days", 1),
        "traveltime models": (city,),
        "demand models": (city,),
        "city generate": ("--scale", 0.1, "--no-forest", "--out", tmp_path / "new"),
        "city export": (city, "--out", tmp_path / "roads.graphml"),
    }
    documents = {name: run_json(*name.split(), *more) for name, more in commands.items()}
    hold("json", (path for name, each in documents.items() for path in key_paths(name, each)))
    hold_keys("plan-curve", run_json("plan", city, "--curve", "1,2", "--scenarios", 2))
    sizing = ("--days", 1, "--target", 90, "--smallest-fleet", 0.5)
    hold_keys("smallest-fleet", run_json("simulate", city, "--plan", plan, *sizing))


def test_routes_topics_and_variables(tmp_path):
    with Served(tmp_path, "console", city=HERE / "version_1" / "city") as server:
        routes = httpx.get(f"{server.ready().url}/openapi.json", trust_env=False).json()["paths"]
    sections = (
        Settings,
        ConsoleSettings,
        DispatchSettings,
        RedeploymentSettings,
        kafka.KafkaSettings,
    )
    hold(
        "serving",
        [
            *(f"{method.upper()} {path}" for path, methods in routes.items() for method in methods),
            *(f"topic {kafka.KafkaSettings().topic(name)}" for name in kafka.TOPICS),
            *(f"GOLDENHOUR_{name.upper()}" for each in sections for name in each.model_fields),
        ],
    )
