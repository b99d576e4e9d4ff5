"""What the planning commands share: their options, and opening what those name."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from goldenhour.base import Vehicle
from goldenhour.cli import options
from goldenhour.location import Outpost
from goldenhour.tables import TableOptions

if TYPE_CHECKING:
    from goldenhour.city import City
    from goldenhour.location import Planner


def ask(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The question", **more)


def aim(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The objective")


Floor = Annotated[float, aim("Reach this share of calls in time in every zone.", "SHARE")]
Scenario = Annotated[Path | None, aim("The simulator's rules, to plan for calls on time.", "FILE")]
Keep = Annotated[str | None, ask("Outposts that stay: a plan, a table or 'current'.", "FILE")]
Move = Annotated[int, ask("At most this many of those may move.", "K", min=0)]
Add = Annotated[int, ask("Add this many to those.", "K", min=0)]
Candidates = Annotated[str | None, ask("Choose only from these sites.", "FILE")]
Forbid = Annotated[str | None, ask("Never choose these sites.", "FILE")]
ForbidMeters = Annotated[float, ask("Nor any this near.", "M", min=0, callback=options.finite)]
Out = Annotated[Path | None, options.file_option("Save the plan as .json, .geojson or .csv.")]


def open_planner(folder: Path, out: Path | None, plot: Path | None) -> "Planner":
    from goldenhour.city import open_city
    from goldenhour.demand import load_demand
    from goldenhour.location import Planner, check_plan_path
    from goldenhour.traveltime import load_travel_times

    if out:
        with options.blaming("--out"):
            check_plan_path(out)
    if plot:
        from goldenhour.plots import check_picture_path

        check_picture_path(plot)
    city = open_city(folder)
    return Planner(city, load_travel_times(city), load_demand(city))


def read_sites(
    city: "City", vehicle: Vehicle, tables: TableOptions, *sources: str | None
) -> list[Sequence[Outpost]]:
    """The sites of --keep, --candidates and --forbid."""
    from goldenhour.location import load_plan

    sites: list[Sequence[Outpost]] = []
    for option, source in zip(("--keep", "--candidates", "--forbid"), sources, strict=True):
        with options.blaming(option):
            sites.append(load_plan(source, city, vehicle, tables).outposts if source else ())
    return sites
