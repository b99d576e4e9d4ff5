"""Printing a simulation's results, as tables or JSON."""

from collections.abc import Callable, Sequence
from typing import Any

from goldenhour.cli.output import minutes, print_json, print_table, say, warn
from goldenhour.simulation import (
    Estimate,
    Result,
    Sizing,
    Summary,
    Times,
    by_group,
    compare,
    figure_document,
    times_document,
)

_GROUPS = {
    "hour": by_group.by_hour,
    "zone": by_group.by_zone,
    "priority": by_group.by_priority,
    "vehicle": by_group.by_vehicle,
}
BREAKDOWNS = (*_GROUPS, "outpost")


def show_simulation(
    result: Result, baseline: Result | None, sizing: Sizing | None, by: Sequence[str], as_json: bool
) -> None:
    warn(*result.warnings)
    for warning in set(baseline.warnings if baseline else ()) - set(result.warnings):
        warn(f"In the baseline, {warning}")
    if as_json:
        document = result_document(result, by)
        if baseline:
            document["baseline"] = result_document(baseline)
            document["change"] = change_document(baseline, result)
        if sizing:
            fleet = sizing.plan and [each.ambulances for each in sizing.plan.outposts]
            found = {"ambulances": sum(fleet) if fleet else None, "by_outpost": fleet}
            document["smallest_fleet"] = {"share": sizing.share, **found}
        print_json(document)
        return
    if sizing:
        goal = f"{sizing.share:.0%} of calls within {result.settings.target_minutes:g} minutes"
        if sizing.plan:
            say(
                f"The smallest fleet that reaches {goal} has {sizing.plan.ambulances:,} ambulances.\n"
            )
        else:
            say(f"No fleet reaches {goal} from these outposts. One with no queue gives:\n")
    print_results({"Baseline": baseline, "This plan": result} if baseline else {"": result})
    for name in by:
        _print_breakdown(result, name)


def print_results(results: dict[str, Result]) -> None:
    """Print results side by side. With two, the second's difference from the first is shown too."""
    first, *others = runs = list(results.values())
    shown, count = _with_interval(1 / 60, " min"), "{:,.0f}".format
    share = _with_interval(100, "%")
    rows: list[tuple[str, Callable[[Result], str]]] = [
        ("Response, mean", lambda r: shown(r.response.mean)),
        ("  median", lambda r: shown(r.response.median)),
        ("  90th percentile", lambda r: shown(r.response.p90)),
        (f"Within {first.settings.target_minutes:g} min", lambda r: share(r.within_target)),
        *[("Mean call handling", lambda r: shown(r.handling.mean))]
        * bool(first.handling.mean.value),
        ("Mean wait", lambda r: shown(r.wait.mean)),
        *[("Mean turnout", lambda r: shown(r.turnout.mean))] * bool(first.turnout.mean.value),
        ("Mean drive", lambda r: shown(r.drive.mean)),
        ("Mean walk from the road", lambda r: shown(r.access.mean)),
        ("Utilisation", lambda r: share(r.utilisation)),
        *[
            ("Moves between outposts", lambda r: count(r.moves)),
            ("  hours driven", lambda r: count(r.moving_seconds / 3600)),
        ]
        * any(each.settings.move_up for each in runs),
        ("Outposts", lambda r: count(len(r.plan.outposts))),
        ("Ambulances", lambda r: count(len(r.fleet))),
        ("Calls", lambda r: count(r.calls)),
        ("Served", lambda r: count(r.served)),
    ]
    table = [[name, *map(cell, runs)] for name, cell in rows]
    for other in others:
        change = compare(first, other)
        cells = [*map(shown, (change.mean, change.median, change.p90)), share(change.within_target)]
        for row, cell in zip(table, cells + [""] * len(table), strict=False):
            row.append(cell)
    days, repeats = _counted(first.period.days, "day"), _counted(len(first.logs), "replication")
    title = f"{days}, {repeats}, with 95% intervals"
    print_table(title, ("", *results, "Difference") if others else (), table)
    calls = "replayed" if first.replayed else f"drawn from {first.demand} demand"
    say(f"Travel is {first.settings.travel}, on {first.travel_times} times. Calls are {calls}.")
    say(f"Ambulances are ranked by {first.settings.rank_by} time.")
    if first.calibrated:
        say(
            "The steps of a call and the staffing are as calibrated, unless the scenario sets them."
        )
    say(first.validation)


def _counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}{'' if count == 1 else 's'}"


def result_document(result: Result, by: Sequence[str] = ()) -> dict[str, Any]:
    outposts = [
        vars(o) | figure_document("utilisation", o.utilisation) for o in by_group.by_outpost(result)
    ]
    return {
        **_summary(result),
        **figure_document("utilisation", result.utilisation),
        "overloaded": result.overloaded,
        "moves": result.moves,
        "moving_seconds": result.moving_seconds,
        "ambulances": len(result.fleet),
        "days": result.period.days,
        "replications": len(result.logs),
        "travel": result.settings.travel,
        "ranking": result.settings.rank_by,
        "target_minutes": result.settings.target_minutes,
        "travel_times": result.travel_times,
        "demand": result.demand,
        "calibrated": result.calibrated,
        "validation": result.validation,
        "outposts": outposts,
        **{
            f"by_{name}": [{"name": group.name, **_summary(group)} for group in groups(result)]
            for name, groups in _GROUPS.items()
            if name in by
        },
        "warnings": result.warnings,
    }


def change_document(baseline: Result, other: Result) -> dict[str, Any]:
    change = compare(baseline, other)
    times = times_document(Times(change.mean, change.median, change.p90))
    return {"response_seconds": times, **figure_document("within_target", change.within_target)}


def _summary(summary: Summary) -> dict[str, Any]:
    parts = ("response", "handling", "wait", "turnout", "drive", "access")
    return {
        **{name: getattr(summary, name) for name in ("calls", "served", "unserved", "unreachable")},
        **{f"{name}_seconds": times_document(getattr(summary, name)) for name in parts},
        **figure_document("within_target", summary.within_target),
    }


def _with_interval(scale: float, unit: str) -> Callable[[Estimate], str]:
    def shown(figure: Estimate) -> str:
        if figure.value is None:
            return "-"
        spread = "" if figure.high is None else f" ± {scale * (figure.high - figure.value):,.1f}"
        return f"{scale * figure.value:,.1f}{spread}{unit}"

    return shown


def _print_breakdown(result: Result, name: str) -> None:
    if name == "outpost":
        uses = by_group.by_outpost(result)
        rows = [
            (u.name, u.ambulances, f"{u.dispatches:,.0f}", f"{u.utilisation.value or 0:.0%}")
            for u in uses
        ]
        print_table("By outpost", ("Outpost", "Ambulances", "Calls", "Utilisation"), rows)
        return
    groups = [
        (
            g.name,
            f"{g.calls:,.0f}",
            *(minutes(t.value) for t in g.response),
            f"{g.within_target.value:.0%}",
        )
        for g in _GROUPS[name](result)
    ]
    print_table(f"By {name}", (name.title(), "Calls", "Mean", "Median", "p90", "In target"), groups)
