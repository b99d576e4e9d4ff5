"""Late calls with redeployment, against static posts, on the same calls."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np

import goldenhour as gh
from benchmarks.harness import (
    DATA,
    dhaka,
    has_data,
    print_table,
    run_command,
    san_francisco,
    scratch,
)
from goldenhour.dispatch.policies.redeployment import Outlook, Posting
from goldenhour.location.planner import split_by_load
from goldenhour.location.plans.plan import Plan
from goldenhour.simulation.engine import redeployment
from goldenhour.simulation.results.confidence_intervals import Estimate
from goldenhour.simulation.results.paired_comparison import compare
from goldenhour.simulation.results.result import Result

USUAL = gh.Settings(days=7, warm_up_days=1, replications=8, seed=2, dispatch_returning=True)
"""The policy's defaults were chosen on seeds 1 and 100."""
NAIVE = "Naive dynamic MEXCLP"
CHANGES = {
    "Static, not sent while returning": {"dispatch_returning": False},
    "`move_up = true`": {"move_up": True},
    NAIVE: {"move_up": {"rule": "coverage"}},
    "Coverage": {"move_up": {"rule": "coverage"}},
}
_FOLDER = DATA / "san_francisco"
_FLEETS = {
    "engines": (8, "--unit-types", "ENGINE", "--stations", _FOLDER / "stations.csv"),
    "ambulances": (12, "--unit-types", "MEDIC,PRIVATE"),
}


@dataclass
class NaiveMexclp:
    """Only a freed unit is placed, where it adds most, however far. A place is covered or is not."""

    busy: float
    rest_seconds: float = 0.0

    def moves(self, outlook: Outlook) -> Iterator[Posting]:
        posts = len(outlook.posts)
        for freed in (each for each in outlook.free if each.row >= posts):
            covers = outlook.chances[:posts] >= 0.5
            depth = covers[[each.row for each in outlook.free if each is not freed]].sum(axis=0)
            gains = covers @ (outlook.calls_per_hour * (1 - self.busy) * self.busy**depth)
            post = int(np.lexsort((freed.drive_seconds, -gains))[0])
            yield Posting(freed.unit, post, freed.drive_seconds[post], gains[post], "")


def run() -> None:
    if has_data("dhaka"):
        city = dhaka()
        times, demand = gh.load_travel_times(city), gh.load_demand(city)
        planner = gh.Planner(city, times, demand)
        plan = planner.plan(gh.Question(outposts=20), gh.Assumptions(), gh.Effort(workers=1))
        simulator, loads = (
            gh.Simulator(city, times, demand),
            [o.trips_per_year for o in plan.outposts],
        )
        for vans in (40, 60, 140):
            counts = zip(plan.outposts, split_by_load(np.array(loads), vans), strict=True)
            sized = replace(plan, outposts=tuple(replace(o, ambulances=n) for o, n in counts))
            report(f"Dhaka, {vans} vans", simulator, sized, USUAL.but(travel="sampled"))
    if has_data("san_francisco"):
        for fleet, (minutes, *options) in _FLEETS.items():
            copy = shutil.copytree(str(san_francisco().folder), scratch() / "city")
            run_command("calibrate", copy, "--log", _FOLDER / "responses.csv.gz", *options)
            city = gh.open_city(copy)
            simulator = gh.Simulator(city, gh.load_travel_times(city), gh.load_demand(city))
            plan, settings = gh.load_plan("current", city), USUAL.but(target_minutes=minutes)
            report(f"San Francisco, {fleet}", simulator, plan, settings)


def report(title: str, simulator: gh.Simulator, plan: Plan, settings: gh.Settings) -> None:
    static = simulator.run(plan, settings, workers=1)
    busy = sum(log.on_call_seconds.sum() for log in static.logs)
    busy /= sum(log.duty_seconds.sum() for log in static.logs)
    print(
        f"{title}: {plan.ambulances} units, on a call {busy:.0%} of the time, {static.calls:,.0f} "
        f"calls a week. Late is over {settings.target_minutes:g} min.\n"
    )

    def rows() -> Iterator[tuple[object, ...]]:
        yield "Static", *_cells(static, static)
        for name, changes in CHANGES.items():
            with ExitStack() as patches:
                if name == NAIVE:
                    naive = {"Redeployment": lambda *_: NaiveMexclp(busy), "AT_POST_METERS": -1}
                    patches.enter_context(patch.multiple(redeployment, **naive))
                yield name, *_cells(static, simulator.run(plan, settings.but(**changes), workers=1))

    header = ("", "Late", "Change, points", "Of the late", "Mean response, s")
    print_table((*header, "Moves a unit-day", "Minutes to posts a unit-day"), rows())


def _cells(static: Result, result: Result) -> tuple[str, ...]:
    """A unit-day is 24 hours on duty. Intervals are 95%, and paired."""
    change, late = compare(static, result), 1 - static.within_target.value
    unit_days = np.mean([log.duty_seconds.sum() for log in result.logs]) / 86_400
    to_posts = np.mean([(log.busy_seconds - log.on_call_seconds).sum() for log in result.logs])
    changes = (
        _shown(change.within_target, -100, 2),
        _shown(change.within_target, -100 / late, 1) + "%",
        _shown(change.mean, 1, 0),
    )
    return (
        f"{1 - result.within_target.value:.1%}",
        *(("", "", f"{static.response.mean.value:.0f}") if result is static else changes),
        f"{result.moves / unit_days:.1f}",
        f"{to_posts / unit_days / 60:.0f}",
    )


def _shown(figure: Estimate, scale: float, places: int) -> str:
    return f"{scale * figure.value:+.{places}f} ± {abs(scale) * (figure.high - figure.value):.{places}f}"
