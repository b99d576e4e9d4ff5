"""Printing plans, their assessments, and the curve of cost against the number of outposts."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from goldenhour.base import hour_label
from goldenhour.cli.output import minutes, print_json, print_table, say, warn
from goldenhour.location import Assessment, Ending, Objective, Plan, Run, Score, plan_document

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
    if plan.score and plan.run:
        _print_score(plan.score, plan.run)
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
    counts, (label, _, _) = [len(each.outposts) for each in plans], _on_curve(plans[0])
    _, values, bounds = zip(*map(_on_curve, plans), strict=True)
    _warn(plans[-1])
    if plot:
        from goldenhour.plots import Series, line_chart, save_figure

        lines = [Series("Plan", counts, values), Series("Bound", counts, bounds)]
        save_figure(line_chart(lines, "Outposts", label), plot)
    if as_json:
        print_json({"plans": [plan_document(each) for each in plans]})
    else:
        points = zip(plans, values, bounds, strict=True)
        rows = [(len(p.outposts), p.ambulances, f"{v:.1f}", f"{b:.1f}") for p, v, b in points]
        print_table(
            "Plans by outposts", ("Outposts", "Ambulances", label, "No plan is better than"), rows
        )
        say(plans[-1].validation)


def _on_curve(plan: Plan) -> tuple[str, float, float]:
    """What a plan is judged by, its figure, and the best that any plan's can be."""
    cost, run, score = plan.cost, plan.run, plan.score
    assert cost is not None and run is not None
    if score is None:
        trip = cost.seconds_per_trip / 60
        return "Worst-case minutes a trip", trip, trip * (1 - run.gap)
    if score.objective is Objective.WORST:
        return "Longest drive, minutes", score.value / 60, run.lower_bound / 60
    label = f"% within {score.target_minutes:g} min"
    return label, 100 * score.within_target, 100 * (1 - run.lower_bound)


def _warn(plan: Plan) -> None:
    warn(*plan.warnings)
    warn_of_ending(plan.run)


def within_target(score: Score) -> str:
    if score.within_target_interval is None:
        return f"{score.within_target:.1%}"
    low, high = score.within_target_interval
    return f"{score.within_target:.1%} ({low:.1%} to {high:.1%})"


def _print_score(score: Score, run: Run) -> None:
    within = f"within {score.target_minutes:g} min"
    best = f"{1 - run.lower_bound:.1%}"
    if score.objective is Objective.ON_TIME:
        rows = [(f"Calls reached {within}", within_target(score))]
        rows.append(("With a free one at every candidate site", best))
    else:
        rows = [(f"Demand {within}", within_target(score))]
        if score.objective is Objective.WORST:
            rows.insert(0, ("Longest drive", minutes(score.value)))
            best = minutes(run.lower_bound)
        rows.append(("Proven", "optimal" if run.optimal else f"no plan does better than {best}"))
    if score.floor:
        rows.append(
            (f"Zones below the floor of {score.floor:.0%}", str(len(score.zones_below_floor)))
        )
    rows.append(("Found in", f"{run.runtime_seconds:.1f} s"))
    print_table(f"Objective: {score.objective}", (), rows)
    say(f"{score.measured}\n")


def _print_cost(plan: Plan) -> None:
    cost = plan.cost
    assert cost is not None
    rows = [
        ("Worst case a trip", minutes(cost.seconds_per_trip)),
        (f"{'Driving' if plan.score else 'Objective'}, seconds a year", f"{cost.objective:,.2f}"),
    ]
    title = f"Cost for {plan.vehicle} ambulances at {', '.join(map(hour_label, cost.hours))}"
    print_table(title, (), rows + (run_rows(plan.run) if plan.run and not plan.score else []))
    over = "The mean over" if cost.mean_cost else "Over"
    say(
        f"{over} {cost.scenarios:,} scenarios, with {cost.budget_seconds:,g} s of delay. "
        f"Travel times are {cost.travel_times}, and demand is {cost.demand}."
    )
    say(plan.validation)
