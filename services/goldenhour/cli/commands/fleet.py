"""`goldenhour fleet`: how large a fleet a response target takes, and the cheapest that meets it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from goldenhour.base import Vehicle
from goldenhour.cli import options
from goldenhour.cli.commands import _planning as planning
from goldenhour.cli.output import say_saved
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.location import Assumptions, Goal, Objective, Question
from goldenhour.tables import TableOptions


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(fleet))


def _price(text: str, metavar: str = "PRICE") -> Any:
    panel = "Prices, in one currency and for one length of time"
    return typer.Option(help=text, metavar=metavar, callback=options.finite, rich_help_panel=panel)


def fleet(
    city: options.CityArgument,
    *,
    target: options.TargetOption = None,
    share: Annotated[float, typer.Option(help="Of calls, to reach within the target.")] = 0.9,
    floor: planning.Floor = 0,
    scenario: planning.Scenario = None,
    outposts: Annotated[
        int | None, typer.Option(min=1, show_default="up to 20, or up to 200 if they have a price")
    ] = None,
    vehicle: Annotated[Vehicle, typer.Option(help="Whose patients to serve.")] = Vehicle.VAN,
    outpost_price: Annotated[float | None, _price("One outpost.")] = None,
    van_price: Annotated[float | None, _price("One van.")] = None,
    small_price: Annotated[float | None, _price("One small ambulance.")] = None,
    crew_price: Annotated[float | None, _price("Staffing one, round the clock.")] = None,
    max_small_share: Annotated[float, _price("The most of the fleet to be small.", "SHARE")] = 1,
    keep: planning.Keep = None,
    move: planning.Move = 0,
    add: planning.Add = 0,
    candidates: planning.Candidates = None,
    forbid: planning.Forbid = None,
    forbid_meters: planning.ForbidMeters = 0,
    out: planning.Out = None,
    scenario_out: Annotated[
        Path | None, options.file_option("Save its mix and shifts as .yaml, for `simulate`.")
    ] = None,
    plot: Annotated[
        Path | None, options.file_option("Draw the curves, as PNG, SVG or PDF.")
    ] = None,
    seed: options.SeedOption = 0,
    workers: options.WorkersOption = None,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Draw calls on time against fleet size and cost, and find the cheapest fleet for a target."""
    from goldenhour import simulation
    from goldenhour.cli.show.fleet import draw_curves, show_fleet
    from goldenhour.location import Effort, save_plan
    from goldenhour.planning import Prices, find_cheapest_fleet

    goal = Goal(Objective.ON_TIME, target, floor)
    prices = Prices(outpost_price, van_price, small_price, crew_price)
    settings = simulation.read_scenario(scenario) if scenario else simulation.Settings()
    if scenario_out:
        with options.blaming("--scenario-out"):
            simulation.check_scenario_path(scenario_out)
    planner = planning.open_planner(city, out, plot)
    sites = planning.read_sites(planner.city, vehicle, tables, keep, candidates, forbid)
    question = Question(outposts, sites[0], move, add, sites[1] or None, sites[2], forbid_meters)
    assumptions, effort = Assumptions(vehicle, seed=seed), Effort(seed=seed, workers=workers)
    with progress_bars() as progress:
        answer = find_cheapest_fleet(
            *(planner, goal, share, prices, max_small_share),
            *(question, assumptions, effort, settings, progress),
        )
    if out:
        save_plan(answer.plan, out)
    if scenario_out:
        simulation.save_scenario(answer.cheapest.scenario, scenario_out)
    if plot:
        draw_curves(answer, planner.city.name, plot)
    show_fleet(answer, json)
    if not json:
        say_saved(out, scenario_out, plot)
