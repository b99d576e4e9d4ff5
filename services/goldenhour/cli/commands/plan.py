"""`goldenhour plan` and `goldenhour evaluate`: choosing outposts in a city, and judging any."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from goldenhour.base import (
    DEFAULT_BUDGET_SECONDS,
    DEFAULT_PLAN_TIME,
    DEFAULT_SCENARIOS,
    InputError,
    Vehicle,
)
from goldenhour.cli import options
from goldenhour.cli.commands import _planning as planning
from goldenhour.cli.output import say_saved
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.location import Assumptions, Goal, Method, Objective, Plan, Question
from goldenhour.tables import TableOptions

if TYPE_CHECKING:
    from goldenhour.location import Planner

Hours = Annotated[
    list[str] | None,
    typer.Option(metavar="TIME", show_default=DEFAULT_PLAN_TIME, help="Repeat for several hours."),
]
Scenarios = Annotated[int, typer.Option(min=1, help="How many scenarios of demand.")]
Ambulances = Annotated[int | None, typer.Option(min=1, max=10**6, help="How many to share out.")]
Plot = Annotated[Path | None, options.file_option("Draw the plan, as PNG, SVG or PDF.")]


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(plan))
    app.command()(with_table_options(evaluate))


def plan(
    city: options.CityArgument,
    *,
    outposts: Annotated[
        int | None, typer.Option(min=1, show_default="20", help="How many.")
    ] = None,
    objective: Annotated[
        Objective, planning.aim("Least driving, most on time, most covered, or best worst drive.")
    ] = Objective.DRIVING,
    target: options.TargetOption = None,
    floor: planning.Floor = 0,
    scenario: planning.Scenario = None,
    at: Hours = None,
    vehicle: options.VehicleOption = Vehicle.VAN,
    budget: options.BudgetOption = DEFAULT_BUDGET_SECONDS,
    scenarios: Scenarios = DEFAULT_SCENARIOS,
    out: planning.Out = None,
    plot: Plot = None,
    keep: planning.Keep = None,
    move: planning.Move = 0,
    add: planning.Add = 0,
    candidates: planning.Candidates = None,
    forbid: planning.Forbid = None,
    forbid_meters: planning.ForbidMeters = 0,
    curve: Annotated[
        str | None, planning.ask("Plan for each of these numbers of outposts.", "P,P")
    ] = None,
    deterministic: Annotated[bool, planning.ask("Plan for mean demand and no delays.", "")] = False,
    mean_cost: Annotated[
        bool, planning.ask("Plan for the scenarios' mean cost, not the worst.", "")
    ] = False,
    known_scenario: Annotated[
        int | None, planning.ask("Plan for this one scenario alone.", "N")
    ] = None,
    ambulances: Ambulances = None,
    method: options.MethodOption = Method.SEARCH,
    time_limit: options.TimeLimitOption = None,
    seed: options.SeedOption = 0,
    workers: options.WorkersOption = None,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Choose outposts: by default for short trips in the worst scenario, under the worst delays."""
    from goldenhour.cli.show.plan import show_curve, show_plan
    from goldenhour.location import Effort, trace_curve
    from goldenhour.planning import plan_for
    from goldenhour.simulation import read_scenario

    goal, settings = Goal(objective, target, floor), read_scenario(scenario) if scenario else None
    if objective is Objective.ON_TIME and (at or deterministic or known_scenario is not None):
        raise InputError(
            "--objective on-time plans for the whole week's calls, so it takes no --at, "
            "--deterministic or --known-scenario"
        )
    planner = planning.open_planner(city, out, plot)
    kept, usable, banned = planning.read_sites(
        planner.city, vehicle, tables, keep, candidates, forbid
    )
    hours = options.read_hours(at or [DEFAULT_PLAN_TIME], planner.city.timezone)
    assumptions = Assumptions(
        vehicle, hours, budget, scenarios, seed, deterministic, known_scenario, mean_cost=mean_cost
    )
    question = Question(
        outposts, kept, move, add, usable or None, banned, forbid_meters, ambulances
    )
    effort = Effort(method, seed, time_limit, workers)
    find = partial(
        plan_for, planner, goal, assumptions=assumptions, effort=effort, settings=settings
    )
    if curve is not None:
        counts = options.comma_list(curve)
        if outposts or add or out or not counts or not all(map(str.isdecimal, counts)):
            raise InputError(
                "--curve takes numbers like 5,10,20, without --outposts, --add or --out"
            )
        with progress_bars() as progress:
            each, numbers = partial(find, progress=progress), list(map(int, counts))
            plans = trace_curve(planner, numbers, question, assumptions, each, progress)
        show_curve(plans, plot, json)
        if not json:
            say_saved(plot)
        return
    with progress_bars() as progress:
        found = find(question, progress=progress)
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
    out: planning.Out = None,
    plot: Plot = None,
    seed: options.SeedOption = 0,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Give any plan's cost, catchments, coverage, worst-served zones and critical roads."""
    from goldenhour.cli.show.plan import show_assessment
    from goldenhour.location import DEFAULT_WITHIN_SECONDS, assess, load_plan

    planner = planning.open_planner(city, out, plot)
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
