"""`goldenhour plan` and `goldenhour evaluate`: choosing outposts in a city, and judging any."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from goldenhour.base import (
    DEFAULT_BUDGET_SECONDS,
    DEFAULT_PLAN_TIME,
    DEFAULT_SCENARIOS,
    InputError,
    Vehicle,
)
from goldenhour.cli import options
from goldenhour.cli.output import say_saved
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.location import Assumptions, Method, Outpost, Plan, Question
from goldenhour.tables import TableOptions

if TYPE_CHECKING:
    from goldenhour.location import Planner

Hours = Annotated[
    list[str] | None,
    typer.Option(metavar="TIME", show_default=DEFAULT_PLAN_TIME, help="Repeat for several hours."),
]
Scenarios = Annotated[int, typer.Option(min=1, help="How many scenarios of demand.")]
Ambulances = Annotated[int | None, typer.Option(min=1, max=10**6, help="Split this many by load.")]
Out = Annotated[Path | None, options.file_option("Save the plan as .json, .geojson or .csv.")]
Plot = Annotated[Path | None, options.file_option("Draw the plan, as PNG, SVG or PDF.")]


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(plan))
    app.command()(with_table_options(evaluate))


def _ask(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The question", **more)


def plan(
    city: options.CityArgument,
    *,
    outposts: Annotated[
        int | None, typer.Option(min=1, show_default="20", help="How many.")
    ] = None,
    at: Hours = None,
    vehicle: options.VehicleOption = Vehicle.VAN,
    budget: options.BudgetOption = DEFAULT_BUDGET_SECONDS,
    scenarios: Scenarios = DEFAULT_SCENARIOS,
    out: Out = None,
    plot: Plot = None,
    keep: Annotated[
        str | None, _ask("Outposts that stay: a plan, a table or 'current'.", "FILE")
    ] = None,
    move: Annotated[int, _ask("At most this many of those may move.", "K", min=0)] = 0,
    add: Annotated[int, _ask("Add this many to those.", "K", min=0)] = 0,
    candidates: Annotated[str | None, _ask("Choose only from these sites.", "FILE")] = None,
    forbid: Annotated[str | None, _ask("Never choose these sites.", "FILE")] = None,
    forbid_meters: Annotated[
        float, _ask("Nor any this near.", "M", min=0, callback=options.finite)
    ] = 0,
    curve: Annotated[str | None, _ask("Plan for each of these numbers of outposts.", "P,P")] = None,
    deterministic: Annotated[bool, _ask("Plan for mean demand and no delays.", "")] = False,
    known_scenario: Annotated[int | None, _ask("Plan for this one scenario alone.", "N")] = None,
    ambulances: Ambulances = None,
    method: options.MethodOption = Method.SEARCH,
    time_limit: options.TimeLimitOption = None,
    seed: options.SeedOption = 0,
    workers: options.WorkersOption = None,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Choose outposts that keep trips short in the worst scenario, under the worst delays."""
    from goldenhour.cli.show.plan import show_curve, show_plan
    from goldenhour.location import Effort, load_plan

    planner = _planner(city, out, plot)

    def sites(option: str, source: str | None) -> Sequence[Outpost]:
        with options.blaming(option):
            return load_plan(source, planner.city, vehicle, tables).outposts if source else ()

    hours = options.read_hours(at or [DEFAULT_PLAN_TIME], planner.city.timezone)
    assumptions = Assumptions(
        vehicle, hours, budget, scenarios, seed, deterministic, known_scenario
    )
    question = Question(
        *(outposts, sites("--keep", keep), move, add, sites("--candidates", candidates) or None),
        *(sites("--forbid", forbid), forbid_meters, ambulances),
    )
    effort = Effort(method, seed, time_limit, workers)
    if curve is not None:
        counts = options.comma_list(curve)
        if outposts or add or out or not counts or not all(map(str.isdecimal, counts)):
            raise InputError(
                "--curve takes numbers like 5,10,20, without --outposts, --add or --out"
            )
        with progress_bars() as progress:
            plans = planner.curve(list(map(int, counts)), question, assumptions, effort, progress)
        show_curve(plans, plot, json)
        if not json:
            say_saved(plot)
        return
    with progress_bars() as progress:
        found = planner.plan(question, assumptions, effort, progress)
    _save(planner, found, assumptions, out, plot)
    show_plan(found, json)
    if not json:
        say_saved(out, plot)


def evaluate(
    city: options.CityArgument,
    *,
    plan: Annotated[str, options.file_option("A plan, a table of sites, or 'current'.")],
    at: Hours = None,
    vehicle: Annotated[Vehicle | None, typer.Option(help="By default the plan's, or van.")] = None,
    budget: options.BudgetOption = DEFAULT_BUDGET_SECONDS,
    scenarios: Scenarios = DEFAULT_SCENARIOS,
    within: Annotated[
        list[float] | None, typer.Option(min=0, metavar="MINUTES", help="Report coverage for this.")
    ] = None,
    ambulances: Ambulances = None,
    out: Out = None,
    plot: Plot = None,
    seed: options.SeedOption = 0,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Give any plan's cost, catchments, coverage, worst-served zones and critical roads."""
    from goldenhour.cli.show.plan import show_assessment
    from goldenhour.location import DEFAULT_WITHIN_SECONDS, assess, load_plan

    planner = _planner(city, out, plot)
    given = load_plan(plan, planner.city, vehicle or Vehicle.VAN, tables)
    hours = options.read_hours(at or [DEFAULT_PLAN_TIME], planner.city.timezone)
    assumptions = Assumptions(vehicle or given.vehicle, hours, budget, scenarios, seed)
    if given.cost and not at:
        assumptions = replace(assumptions, hours=given.cost.hours)
    seconds = [60 * (options.finite(each) or 0) for each in within or ()] or DEFAULT_WITHIN_SECONDS
    assessment = assess(planner, given, assumptions, seconds, ambulances)
    _save(planner, assessment.plan, assumptions, out, plot)
    show_assessment(assessment, json)
    if not json:
        say_saved(out, plot)


def _planner(folder: Path, out: Path | None, plot: Path | None) -> "Planner":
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


def _save(
    planner: "Planner", plan: Plan, assumptions: Assumptions, out: Path | None, plot: Path | None
) -> None:
    from goldenhour.location import save_plan

    if out:
        save_plan(plan, out)
    if plot:
        from goldenhour.demand import load_demand
        from goldenhour.location import assess, draw_plans
        from goldenhour.plots import save_figure

        title = f"{len(plan.outposts)} outposts, {plan.ambulances} ambulances"
        maps = {title: assess(planner, plan, assumptions)}
        save_figure(draw_plans(planner.city, load_demand(planner.city).zones, maps), plot)
