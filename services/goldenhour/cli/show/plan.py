"""Printing plans, their assessments, and the curve of cost against the number of outposts."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from goldenhour.base import hour_label
from goldenhour.cli.output import minutes, print_json, print_table, say, warn
from goldenhour.location import Assessment, Ending, Plan, Run, plan_document

_MOST_ROWS = 8


def run_rows(run: Run) -> list[tuple[str, str]]:
    proof = "optimal" if run.optimal else f"at most {run.gap:.2%} from the best"
    return [
        ("Lower bound", f"{run.lower_bound:,.2f}"),
        ("Proven", proof),
        ("Found by", f"{run.method}, in {run.runtime_seconds:.1f} s"),
    ]


def warn_of_ending(run: Run | None) -> None:
    if run and run.ending is not Ending.FINISHED:
        cause = "It was stopped" if run.ending is Ending.STOPPED else "The time limit was reached"
        warn(f"{cause}, so this is the best plan found by then.")


def show_plan(plan: Plan, as_json: bool) -> None:
    _warn(plan)
    if as_json:
        print_json(plan_document(plan))
        return
    rows = [
        (f"{n} {o.name}", f"{o.lat:.5f}", f"{o.lon:.5f}", o.ambulances, f"{o.trips_per_year:,.0f}")
        for n, o in enumerate(plan.outposts, 1)
    ]
    print_table("Outposts", ("Outpost", "Lat", "Lon", "Ambulances", "Trips a year"), rows)
    _print_cost(plan)


def show_assessment(found: Assessment, as_json: bool) -> None:
    plan = found.plan
    _warn(plan)
    if as_json:
        parts = ("catchments", "coverage", "zones", "critical_roads")
        print_json(plan_document(plan) | {p: list(map(asdict, getattr(found, p))) for p in parts})
        return
    rows = [
        (
            f"{n} {o.name}",
            o.ambulances,
            f"{c.trips_per_year:,.0f}",
            f"{c.share:.1%}",
            minutes(c.mean_seconds),
        )
        for n, (o, c) in enumerate(zip(plan.outposts, found.catchments, strict=True), 1)
    ]
    header = ("Outpost", "Ambulances", "Trips a year", "Share", "Mean drive")
    print_table("Catchments", header, rows)
    say("A drive ends at the patient's nearest junction. `simulate` adds the walk.\n")
    coverage = [(minutes(each.within_seconds), f"{each.share:.1%}") for each in found.coverage]
    print_table("Demand within an undelayed drive", (), coverage)
    zones = [(z.zone_id, f"{z.trips_per_year:,.0f}", minutes(z.mean_seconds)) for z in found.zones]
    print_table("Worst-served zones", ("Zone", "Trips a year", "Mean drive"), zones[:_MOST_ROWS])
    roads = [
        (r.name or "(unnamed)", r.edge, f"{r.delay_seconds:,.0f} s") for r in found.critical_roads
    ]
    if roads:
        print_table("Critical roads", ("Road", "Edge", "Worst delay"), roads[:_MOST_ROWS])
    _print_cost(plan)


def show_curve(plans: Sequence[Plan], plot: Path | None, as_json: bool) -> None:
    points = [
        (len(p.outposts), p.cost.seconds_per_trip, p.run.gap) for p in plans if p.cost and p.run
    ]
    _warn(plans[-1])
    if plot:
        from goldenhour.plots import Series, line_chart, save_figure

        counts = [count for count, _, _ in points]
        best = Series("Plan", counts, [seconds / 60 for _, seconds, _ in points])
        bound = Series("Lower bound", counts, [s * (1 - gap) / 60 for _, s, gap in points])
        save_figure(line_chart([best, bound], "Outposts", "Worst-case minutes a trip"), plot)
    if as_json:
        print_json({"plans": [plan_document(each) for each in plans]})
    else:
        rows = [(count, minutes(seconds), f"{gap:.1%}") for count, seconds, gap in points]
        print_table("Cost against outposts", ("Outposts", "Worst case a trip", "Gap"), rows)
        say(plans[-1].validation)


def _warn(plan: Plan) -> None:
    warn(*plan.warnings)
    warn_of_ending(plan.run)


def _print_cost(plan: Plan) -> None:
    cost = plan.cost
    assert cost is not None
    rows = [
        ("Worst case a trip", minutes(cost.seconds_per_trip)),
        ("Objective, seconds a year", f"{cost.objective:,.2f}"),
    ]
    title = f"Cost for {plan.vehicle} ambulances at {', '.join(map(hour_label, cost.hours))}"
    print_table(title, (), rows + (run_rows(plan.run) if plan.run else []))
    say(
        f"Over {cost.scenarios:,} scenarios, with {cost.budget_seconds:,g} s of delay. "
        f"Travel times are {cost.travel_times}, and demand is {cost.demand}."
    )
    say(plan.validation)
