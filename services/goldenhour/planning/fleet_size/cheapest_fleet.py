"""Answers how large a fleet the target takes: a curve for each mix of vehicles, and the cheapest."""

from dataclasses import dataclass, replace
from datetime import time

import numpy as np

from goldenhour.base import DEFAULT_OUTPOSTS, InputError, Progress, Vehicle, in_threads
from goldenhour.location import Assumptions, Effort, Goal, Plan, Planner, Question, Siting
from goldenhour.planning.fleet_size.growth import Design, Growth
from goldenhour.planning.fleet_size.out_of_reach import OutOfReach
from goldenhour.planning.fleet_size.prices import Prices
from goldenhour.planning.on_time.judge import Verdict
from goldenhour.planning.on_time.search import Search
from goldenhour.planning.on_time.trials import Trials, vehicles_of
from goldenhour.simulation import Result, Settings, Shift

MAX_OUTPOSTS = 200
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
    """One share of small ambulances."""

    small_share: float
    siting: Siting
    growth: Growth
    trials: Trials

    def plan(self, design: Design) -> Plan:
        sites, counts = design.layout.arrays
        return self.siting.plan(self.growth.search.judge.sample.sites[sites], counts)

    def simulated(self, design: Design, **length: int) -> Option:
        growth, usual = self.growth, self.trials.settings
        growth.search.progress.check()
        is_mixed, shifts = 0 < self.small_share < 1, design.shifts or usual.shifts
        scenario = usual.but(
            shifts=shifts,
            small_share=growth.search.judge.small_share(design.ambulances) if is_mixed else None,
            **length,
        )
        result = self.trials.simulate(self.plan(design), growth.search.progress, scenario)
        cost = growth.cost(design) if growth.prices.are_given else None
        on_duty = growth.mean_on_duty(design)
        return Option(result, scenario, self.small_share, on_duty, cost, design.crews)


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
        raise InputError(f"--share is above 0 and below 1, like 0.9, not {share:g}")
    if settings.small_share is not None:
        raise InputError("the mix is what this finds: take small_share out of the scenario")
    staffed = settings if settings.shifts else settings.but(shifts=_ALL_DAY)
    trials = Trials(planner, goal, staffed, assumptions.vehicle, effort)
    most = None
    if question.outposts is None and not question.add:
        unpriced = None if question.existing else DEFAULT_OUTPOSTS
        most = unpriced if prices.outpost is None else MAX_OUTPOSTS
        question = question if question.existing else replace(question, outposts=1)

    def mix_of(small: float) -> _Mix:
        vehicle = Vehicle.SMALL if small == 1 else Vehicle.VAN
        asked = replace(assumptions, vehicle=vehicle, patients=assumptions.vehicle)
        siting, vehicles = Siting(planner, question, asked), vehicles_of(vehicle, small)
        judge = trials.judge(vehicles, siting.rules, _SIZING_CALLS, progress, small_share=small)
        rules = siting.rules.among(judge.sample.sites)
        judge = replace(judge, caps_small_share=True)
        search = Search(judge, rules, lambda: progress.stopped, 1, progress)
        limit = most and min(most, len(rules.role))
        return _Mix(
            small, siting, Growth(search, prices, share, limit, bool(settings.shifts)), trials
        )

    mixes = list(map(mix_of, prices.small_shares(assumptions.vehicle, max_small_share)))
    judges = [each.growth.search.judge for each in mixes]
    out_of_reach = OutOfReach(planner, share, max(judges, key=lambda each: each.ceiling.in_time))
    out_of_reach.check_ceiling()
    grown = in_threads(lambda mix: _grow(mix, effort.seed), mixes, effort.workers)
    if not (enough := [(mix, design) for mix, _, design in grown if design]):
        raise out_of_reach.refusal([frontier[-1] for _, frontier, _ in grown], goal.floor)
    best = min(enough, key=lambda each: each[0].growth.cost(each[1]))
    plan, cheapest = _confirm(*best, settings, effort)
    fewer = {} if "replications" in settings.given else {"replications": _REPLICATIONS}
    curve = (m.simulated(d, **fewer) for m, frontier, _ in grown for d in _spread(frontier, share))
    return FleetAnswer(share, tuple(curve), plan, cheapest)


def _grow(mix: _Mix, seed: int) -> tuple[_Mix, list[tuple[Design, Verdict]], Design | None]:
    """A mix's curve, and its cheapest design that meets the target, if any does."""
    frontier = mix.growth.frontier(seed)
    first = next((design for design, verdict in frontier if mix.growth.meets(verdict)), None)
    return mix, frontier, first and mix.growth.cheapen(first)


def _confirm(mix: _Mix, design: Design, asked: Settings, effort: Effort) -> tuple[Plan, Option]:
    """Settle a design and choose its shifts. The replay may flatter it, so the simulator decides."""
    growth = replace(mix.growth, search=replace(mix.growth.search, workers=effort.workers))
    layout = growth.search.settle(design.layout, effort.thoroughness * _REPLAYS)
    share, days = growth.share, asked.days or _LONGER * (mix.trials.settings.days or 0)
    for _ in range(_ATTEMPTS):
        growth.search.progress.report("Choosing shifts")
        design = growth.just_enough(layout) or design._replace(crews=None)
        design = growth.with_shifts(design)
        option = mix.simulated(design, days=days)
        if (short := share - (option.result.within_target.value or 0)) <= 0:
            break
        growth = replace(growth, share=growth.verdict(design).in_time + short + 0.001)
    judge = replace(growth.search.judge, shifts=design.shifts)
    plan = mix.trials.scored(option.result.plan, option.result, judge, design.layout)
    warnings = list(plan.warnings)
    if short > 0:
        warnings.append(
            f"The simulation puts this fleet {100 * short:.1f} points short of {share:.1%}."
        )
    if design.ambulances == len(plan.outposts) > 1 and not growth.most_outposts:
        warnings.append(
            "Each outpost needs an ambulance, which sets this fleet: try fewer outposts."
        )
    return replace(plan, warnings=tuple(warnings)), option


def _spread(frontier: list[tuple[Design, Verdict]], share: float) -> list[Design]:
    """A few designs, from the last that is far too small."""
    first = max(sum(verdict.in_time < share / 2 for _, verdict in frontier) - 1, 0)
    places = np.unique(np.linspace(first, len(frontier) - 1, _POINTS).round().astype(int))
    return [frontier[each][0] for each in places]
