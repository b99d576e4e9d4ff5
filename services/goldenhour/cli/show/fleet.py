"""Printing and drawing the fleets that `goldenhour fleet` tried, and the one that it chose."""

from itertools import groupby
from pathlib import Path
from typing import Any

from goldenhour.base import Vehicle
from goldenhour.cli.output import print_json, print_table, say, warn
from goldenhour.cli.show.plan import within_target
from goldenhour.location import plan_document
from goldenhour.planning import FleetAnswer, Option
from goldenhour.simulation import figure_document

_ANY_PATIENT = "A small ambulance is taken to serve any patient: --max-small-share keeps some vans."


def show_fleet(answer: FleetAnswer, as_json: bool) -> None:
    plan, best = answer.plan, _document(answer.cheapest)
    assert plan.score is not None
    is_mixed = len({each.small_share for each in answer.curve}) > 1
    warnings = [*plan.warnings, *[_ANY_PATIENT] * (is_mixed and not best["vans"])]
    warn(*warnings)
    curve = list(map(_document, answer.curve))
    if as_json:
        target = {"target_minutes": plan.score.target_minutes, "share": answer.share}
        found = {"curve": curve, "cheapest": best, "plan": plan_document(plan)}
        print_json(target | found | {"warnings": warnings})
        return
    within, has_cost = f"Within {plan.score.target_minutes:g} min", best["cost"] is not None
    rows = [
        (
            _mix(o.small_share),
            p["outposts"],
            p["vans"],
            p["small_ambulances"],
            _share(p),
            *[_cost(p)] * has_cost,
        )
        for o, p in zip(answer.curve, curve, strict=True)
    ]
    header = ("Mix", "Outposts", "Vans", "Small", within, *["Cost"] * has_cost)
    print_table("Fleets, with 95% intervals", header, rows)
    facts = [("Outposts", best["outposts"]), ("Vans", best["vans"])]
    facts.append(("Small ambulances", best["small_ambulances"]))
    facts += [(f"Crews from {s['start']} for {s['hours']:g} h", s["crews"]) for s in best["shifts"]]
    facts += [(within, within_target(plan.score)), *[("Cost", _cost(best))] * has_cost]
    kind = "cheapest" if has_cost else "smallest"
    print_table(f"The {kind} fleet found that reaches {100 * answer.share:g}% of calls", (), facts)
    result = answer.cheapest.result
    say(plan.score.measured)
    say(f"Travel times are {result.travel_times}, and demand is {result.demand}.")
    say(result.validation)


def draw_curves(answer: FleetAnswer, city: str, path: Path) -> None:
    from goldenhour.plots import GREY, INK, figure, plain, save_figure

    best, result = _document(answer.cheapest), answer.cheapest.result
    counts = sorted({len(each.result.plan.outposts) for each in answer.curve})
    outposts = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    measures = {"ambulances": f"Ambulances, at {outposts} outposts"} | (
        {} if best["cost"] is None else {"cost": "Cost"}
    )
    drawing = figure(2 + 4.2 * len(measures), 4.4)
    panels = drawing.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for axes, (key, label) in zip(panels, measures.items(), strict=True):
        for small, options in groupby(answer.curve, lambda each: each.small_share):
            points = list(map(_document, options))
            x, y = [p[key] for p in points], [100 * (p["within_target"] or 0) for p in points]
            (line,) = axes.plot(x, y, marker="o", markersize=4, label=_mix(small))
            if all(ends := [p["within_target_interval"] for p in points]):
                low, high = ([100 * each[side] for each in ends] for side in (0, 1))
                axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        axes.axhline(100 * answer.share, color=GREY, linestyle="--", linewidth=1, label="Target")
        chosen = best[key], 100 * (best["within_target"] or 0)
        axes.plot(*chosen, "*", color=INK, markersize=12, label="Chosen, with its shifts")
        axes.set_xlabel(label)
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=5, integer=True)
        axes.grid(axis="y", alpha=0.3)
    panels[0].set_ylabel(f"Calls reached within {result.settings.target_minutes:g} min, %")
    panels[-1].legend(frameon=False, loc="lower right")
    basis = f"simulated; travel times {result.travel_times}, demand {result.demand}"
    drawing.suptitle(plain(f"{city} ({basis})"), fontsize=10)
    save_figure(drawing, path)


def _document(option: Option) -> dict[str, Any]:
    fleet, shifts = (
        option.result.fleet,
        zip(option.scenario.shifts, option.crews or (), strict=False),
    )
    return {
        "outposts": len(option.result.plan.outposts),
        "ambulances": len(fleet),
        "vans": fleet.vehicle.count(Vehicle.VAN),
        "small_ambulances": fleet.vehicle.count(Vehicle.SMALL),
        "shifts": [{"start": f"{s.start:%H:%M}", "hours": s.hours, "crews": n} for s, n in shifts],
        "mean_on_duty": option.mean_on_duty,
        "cost": option.cost,
        "overloaded": option.result.overloaded,
        **figure_document("within_target", option.result.within_target),
    }


def _mix(small_share: float) -> str:
    return {0.0: "Vans", 1.0: "Small"}.get(small_share, f"Up to {small_share:.0%} small")


def _share(point: dict[str, Any]) -> str:
    value, interval = point["within_target"] or 0, point["within_target_interval"]
    spread = f" ± {50 * (interval[1] - interval[0]):.1f}" if interval else ""
    return f"{'overloaded: ' * point['overloaded']}{100 * value:.1f}{spread}%"


def _cost(point: dict[str, Any]) -> str:
    return f"{point['cost'] or 0:,.{0 if (point['cost'] or 0) >= 1000 else 2}f}"
