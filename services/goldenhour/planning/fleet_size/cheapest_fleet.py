"""Answers how large a fleet the target takes: a curve for each mix of vehicles, and the cheapest."""

from dataclasses import dataclass, replace
from datetime import time

import numpy as np

from goldenhour.base import InputError, Progress, Vehicle, in_threads
from goldenhour.location import (
    Assumptions,
    Effort,
    Goal,
    Plan,
    Planner,
    Question,
    Siting,
    shares_listed,
)
from goldenhour.planning.fleet_size.growth import MAX_OUTPOSTS, Design, Growth
from goldenhour.planning.fleet_size.prices import Prices
from goldenhour.planning.on_time.judge import Judge, Verdict
from goldenhour.planning.on_time.on_time_plan import Trials, vehicles_of
from goldenhour.planning.on_time.search import Search
from goldenhour.simulation import Result, Settings, Shift

_SIZING_CALLS, _POINTS, _ATTEMPTS, _REPLAYS = 100_000, 6, 4, 80
_REPLICATIONS, _LONGER = 3, 4
"""Unless the scenario says, a point of the curve has that many, and the answer runs that much longer."""
_ALL_DAY = (Shift(start=time(0), hours=24),)


@dataclass(frozen=True, eq=False)
class Option:
    """A fleet, and how it did on calls that the search never saw."""

    result: Result
    scenario: Settings
    """The rules under which `simulate` gives that result."""
    small_share: float
    mean_on_duty: float
    cost: float | None
    crews: tuple[int, ...] | None
    """On duty in each of the scenario's shifts, if they were chosen."""


@dataclass(frozen=True, eq=False)
class FleetAnswer:
    share: float
    curve: tuple[Option, ...]
    plan: Plan
    cheapest: Option


@dataclass(frozen=True, eq=False)
class _Mix:
    small_share: float
    siting: Siting
    growth: Growth


def find_cheapest_fleet(
    planner: Planner,
    goal: Goal,
    share: float,
    prices: Prices,
    max_small_share: float,
    question: Question,
    assumptions: Assumptions,
    effort: Effort,
    settings: Settings,
    progress: Progress,
) -> FleetAnswer:
    """The cheapest found that reaches `share` of calls in time. With no prices, the smallest."""
    if not 0 < share < 1:
        raise InputError(f"--share is between 0 and 1, like 0.9, not {share:g}")
    if settings.small_share is not None:
        raise InputError("the mix is what this finds: take small_share out of the scenario")
    has_shifts, longer = bool(settings.shifts), 1 if settings.days else _LONGER
    is_asked = "replications" in settings.given
    settings = settings if has_shifts else settings.but(shifts=_ALL_DAY)
    trials = Trials(planner, goal, settings, assumptions.vehicle, effort)
    may_open = prices.outpost is not None and question.outposts is None and not question.add

    def mix_of(small: float) -> _Mix:
        vehicle = Vehicle.SMALL if small == 1 else Vehicle.VAN
        asked = replace(assumptions, vehicle=vehicle, patients=assumptions.vehicle)
        one = may_open and not question.existing
        siting = Siting(planner, replace(question, outposts=1) if one else question, asked)
        vehicles, rules = vehicles_of(vehicle, small), siting.rules
        judge = trials.judge(vehicles, rules, _SIZING_CALLS, progress, small_share=small)
        search = Search(
            judge, rules.among(judge.sample.sites), lambda: progress.stopped, 1, progress
        )
        return _Mix(small, siting, Growth(search, prices, share, may_open))

    def simulated(mix: _Mix, design: Design, is_answer: bool = False) -> Option:
        progress.check()
        (sites, counts), growth = design.layout.arrays, mix.growth
        sample = growth.search.judge.sample
        outposts = mix.siting.outposts(sample.sites[sites], counts)
        scenario = trials.settings.but(
            days=(longer if is_answer else 1) * (trials.settings.days or 0),
            replications=trials.settings.replications if is_answer or is_asked else _REPLICATIONS,
            shifts=design.shifts or trials.settings.shifts,
            small_share=mix.small_share if len(sample.vehicles) > 1 else None,
        )
        plan = Plan(planner.city.fingerprint, sample.vehicles[0], outposts)
        result = trials.simulate(plan, progress, scenario)
        cost = growth.cost(design) if prices.are_given else None
        on_duty = growth.mean_on_duty(design)
        return Option(result, scenario, mix.small_share, on_duty, cost, design.crews)

    mixes = list(map(mix_of, prices.small_shares(assumptions.vehicle, max_small_share)))
    reach = _Reach(planner, share, trials.settings.target_minutes)
    reach.check_ceiling([each.growth.search.judge for each in mixes])
    frontiers = in_threads(lambda mix: mix.growth.frontier(effort.seed), mixes, effort.workers)
    enough = [
        (mix, next(design for design, verdict in frontier if mix.growth.meets(verdict)))
        for mix, frontier in zip(mixes, frontiers, strict=True)
        if any(mix.growth.meets(verdict) for _, verdict in frontier)
    ]
    if not enough:
        raise reach.refusal([each[-1] for each in frontiers], may_open, goal.floor)
    progress.report("Cutting the cost")
    cheaper = in_threads(lambda e: (e[0], e[0].growth.cheapen(e[1])), enough, effort.workers)
    mix, design = min(cheaper, key=lambda each: each[0].growth.cost(each[1]))
    growth = replace(mix.growth, search=replace(mix.growth.search, workers=effort.workers))
    layout = growth.search.settle(design.layout, effort.thoroughness * _REPLAYS)
    for _ in range(
        _ATTEMPTS
    ):  # The replay may flatter a fleet, so the simulator has the last word.
        progress.report("Choosing shifts")
        design = growth.just_enough(layout) or design._replace(crews=None)
        design = design if has_shifts else growth.with_shifts(design)
        cheapest = simulated(mix, design, is_answer=True)
        if (short := share - (cheapest.result.within_target.value or 0)) <= 0:
            break
        growth = replace(growth, share=growth.verdict(design).in_time + short + 0.001)
    sites, counts = design.layout.arrays
    judge = replace(growth.search.judge, shifts=design.shifts)
    plan = mix.siting.plan(judge.sample.sites[sites], counts)
    plan = trials.scored(plan, cheapest.result, judge, design.layout)
    if short > 0:
        missed = f"The simulation puts this fleet {100 * short:.1f} points short of {share:.1%}."
        plan = replace(plan, warnings=(*plan.warnings, missed))
    curve = (
        simulated(each, design)
        for each, frontier in zip(mixes, frontiers, strict=True)
        for design in _spread(frontier, share)
    )
    return FleetAnswer(share, tuple(curve), plan, cheapest)


def _spread(frontier: list[tuple[Design, Verdict]], share: float) -> list[Design]:
    """A few designs, from the last that is far too small."""
    first = max(sum(verdict.in_time < share / 2 for _, verdict in frontier) - 1, 0)
    places = np.unique(np.linspace(first, len(frontier) - 1, _POINTS).round().astype(int))
    return [frontier[each][0] for each in places]


@dataclass(frozen=True)
class _Reach:
    """Says why a target cannot be met."""

    planner: Planner
    share: float
    minutes: float

    def check_ceiling(self, judges: list[Judge]) -> None:
        best = max((each.ceiling for each in judges), key=lambda verdict: verdict.in_time)
        if best.in_time < self.share:
            raise InputError(
                f"no fleet can reach {self._target}: with a free ambulance at every candidate "
                f"site, {best.in_time:.1%} would be. {self._zones(best)} "
                "Raise --target, lower --share, or allow more sites or small ambulances"
            )

    def refusal(
        self, last: list[tuple[Design, Verdict]], may_open: bool, floor: float
    ) -> InputError:
        design, best = max(last, key=lambda each: each[1].in_time)
        outposts, for_floor = len(design.layout.sites), best.in_time >= self.share
        limit = (
            f"No more than {MAX_OUTPOSTS} outposts are tried" if may_open else "Raise --outposts"
        )
        return InputError(
            f"no fleet was found that reaches {self._target}{' and meets --floor' * for_floor}: "
            f"{design.ambulances:,} ambulances at {outposts:,} outposts reach {best.in_time:.1%}, "
            f"and more add next to nothing. {self._zones(best, floor if for_floor else None)} {limit}"
        )

    @property
    def _target(self) -> str:
        return f"{100 * self.share:g}% of calls within {self.minutes:g} min"

    def _zones(self, verdict: Verdict, floor: float | None = None) -> str:
        shares, ids = verdict.zones[:-1], self.planner.demand.zone_ids
        below = [
            each
            for each in np.argsort(shares, kind="stable")
            if shares[each] < (floor or self.share)
        ]
        return f"Zones out of reach: {shares_listed([(ids[z], shares[z]) for z in below])}."
