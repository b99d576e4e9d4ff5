"""Plans for `on-time`: searches on one sample of calls, then simulates the answer on others."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from goldenhour.base import DEFAULT_AMBULANCES_PER_OUTPOST, Progress, Vehicle, in_threads
from goldenhour.location import (
    Assumptions,
    Effort,
    Ending,
    Goal,
    Incumbent,
    Plan,
    Planner,
    Question,
    Rules,
    Run,
    Score,
    Siting,
    zones_below,
)
from goldenhour.planning.on_time.call_sample import sample_calls, weekly_calls
from goldenhour.planning.on_time.judge import Judge, Layout
from goldenhour.planning.on_time.queueing import screen_of
from goldenhour.planning.on_time.search import Search
from goldenhour.simulation import Result, Settings, Simulator, Travel

_CALLS_PER_OUTPOST, _FEWEST_CALLS, _MOST_CALLS = 15_000, 50_000, 300_000
_STARTS, _GENERATIONS, _PARENTS, _CHILDREN, _REPLAYS_PER_OUTPOST = 12, 3, 10, 8, 20
_CALLS_REPORTED = 3000
"""In each replication of the final simulation, unless the scenario gives its days."""
_SEARCH_SHARE = 0.8
"""The search's share of a time limit. The final simulation is never cut short."""


class Trials:
    """One scenario's rules, for both the search's replays and the simulations that are reported."""

    def __init__(
        self, planner: Planner, goal: Goal, settings: Settings, patients: Vehicle, effort: Effort
    ) -> None:
        usual = {"travel": Travel.SAMPLED, "patients": patients.value, "seed": effort.seed}
        settings = settings.but(**{k: v for k, v in usual.items() if k not in settings.given})
        settings = settings.but(ambulances_per_outpost=None, vehicle=None)
        if goal.target_minutes:
            settings = settings.but(target_minutes=goal.target_minutes)
        weeks = math.ceil(_CALLS_REPORTED / weekly_calls(planner, settings))
        self.settings = settings.but(days=settings.days or 7 * min(weeks, 52))
        self._planner, self._goal, self._effort = planner, goal, effort
        self._simulator = Simulator(planner.city, planner.times, planner.demand)

    def judge(
        self,
        vehicles: tuple[Vehicle, ...],
        rules: Rules,
        calls: int,
        progress: Progress,
        **changes: object,
    ) -> Judge:
        settings, operations = self.settings.but(**changes), self._simulator.operations
        if operations and settings.calibrated:
            settings = operations.defaults_for(settings)
            operations = operations.under(settings)
        count = math.ceil(calls * min(self._effort.thoroughness, 2))
        learned, workers = operations if settings.calibrated else None, self._effort.workers
        sample = sample_calls(
            self._planner, settings, learned, vehicles, rules, count, progress, workers
        )
        return Judge(
            sample, screen_of(sample, len(self._planner.demand.zone_ids)), self._goal.floor
        )

    def simulate(self, plan: Plan, progress: Progress, settings: Settings | None = None) -> Result:
        """A stop does not end it, since a plan is not given without its figure."""
        shown = Progress()
        shown.report = progress.report  # type: ignore[method-assign]
        return self._simulator.run(plan, settings or self.settings, shown, self._effort.workers)

    def scored(self, plan: Plan, result: Result, judge: Judge, layout: Layout) -> Plan:
        """Zones have too few calls in the simulation, so theirs are the shares in the replay."""
        share, settings, floor = result.within_target, result.settings, self._goal.floor
        has_calls = np.flatnonzero(judge.zone_calls[:-1])
        zone_ids = [self._planner.demand.zone_ids[each] for each in has_calls]
        zones, ceilings = judge.replay(layout).zones[has_calls], judge.ceiling.zones[has_calls]
        below, warnings = zones_below(floor, zone_ids, zones, ceilings)
        measured = (
            f"Simulated on calls that the search never saw: {settings.replications} replications "
            f"of {result.period.days} days, with {settings.travel} travel and seed {settings.seed}."
        )
        within = share.value or 0.0
        interval = None if share.low is None or share.high is None else (share.low, share.high)
        target, objective = settings.target_minutes, self._goal.objective
        score = Score(objective, 1 - within, target, within, interval, floor, below, measured)
        warnings += result.warnings if result.overloaded else ()
        return replace(plan, score=score, warnings=tuple(dict.fromkeys(plan.warnings + warnings)))


def plan_on_time(
    planner: Planner,
    goal: Goal,
    question: Question,
    assumptions: Assumptions,
    effort: Effort,
    settings: Settings,
    progress: Progress,
    on_better: Callable[[Plan], None] | None,
) -> Plan:
    """The bound is the share that would be late with a free ambulance at every candidate site."""
    limit, siting = effort.time_limit_seconds, Siting(planner, question, assumptions)
    clock = Incumbent(progress, limit and _SEARCH_SHARE * limit)
    trials = Trials(planner, goal, settings, assumptions.patients or assumptions.vehicle, effort)
    vehicles = vehicles_of(assumptions.vehicle, settings.small_share)
    calls = min(max(_CALLS_PER_OUTPOST * siting.rules.outposts, _FEWEST_CALLS), _MOST_CALLS)
    judge = trials.judge(vehicles, siting.rules, calls, progress)
    rules = siting.rules.among(judge.sample.sites)
    search = Search(judge, rules, lambda: clock.over, effort.workers, progress)

    def plan_of(layout: Layout) -> Plan:
        sites, counts = layout.arrays
        return siting.plan(judge.sample.sites[sites], counts)

    report = (lambda layout: on_better(plan_of(layout))) if on_better else None
    layout = best_layout(search, _fleet_size(question, siting), effort, report)
    was_cut, plan = clock.over, plan_of(layout)
    plan = trials.scored(plan, trials.simulate(plan, progress), judge, layout)
    assert plan.score is not None
    ending, bound = Ending.of(progress.stopped, was_cut), 1 - judge.ceiling.in_time
    run = Run.of(effort.method, effort.seed, plan.score.value, bound, ending, clock.elapsed_seconds)
    return replace(plan, run=replace(run, optimal=False))  # A simulation proves nothing.


def vehicles_of(vehicle: Vehicle, small_share: float | None) -> tuple[Vehicle, ...]:
    """The plan's own vehicle, whose junctions the sites are, and any other in the fleet."""
    is_mixed = small_share is not None and small_share != (vehicle is Vehicle.SMALL)
    return (vehicle, *(each for each in Vehicle if is_mixed and each is not vehicle))


def best_layout(
    search: Search, ambulances: int, effort: Effort, on_better: Callable[[Layout], None] | None
) -> Layout:
    scores, starts = dict[Layout, float](), math.ceil(effort.thoroughness * _STARTS)
    generations = math.ceil(effort.thoroughness * _GENERATIONS)

    def ranked() -> list[Layout]:
        return sorted(scores, key=scores.__getitem__, reverse=True)

    def breed(generation: int, parents: list[Layout], number: int) -> tuple[Layout, float]:
        random = np.random.default_rng([effort.seed, generation, number])
        if len(parents) < 2:
            layout = search.descend(search.start(ambulances, random), 3)
        else:
            one, other = random.choice(len(parents), 2, replace=False)
            layout = search.descend(search.cross(parents[one], parents[other], random), 2)
        return layout, search.judge.replay(layout).score

    for generation, size in enumerate([1, starts, *[_CHILDREN] * generations]):
        search.progress.report("Screening plans", generation, generations + 2)
        if not (scores and search.is_over()):
            job = partial(breed, generation, ranked()[: max(_PARENTS - generation, 4)])
            scores.update(in_threads(job, range(size), effort.workers))
            if on_better:
                on_better(ranked()[0])
    search, layout = search.lift_zones(ranked()[0])
    replays = effort.thoroughness * _REPLAYS_PER_OUTPOST * min(max(len(layout.sites), 5), 40)
    return search.settle(layout, replays, on_better)


def _fleet_size(question: Question, siting: Siting) -> int:
    """As many as asked for, or else the existing ones and the usual number for each outpost more."""
    if question.ambulances is not None:
        return question.ambulances
    outposts, existing = siting.rules.outposts, siting.existing.values()
    more = DEFAULT_AMBULANCES_PER_OUTPOST * max(outposts - len(existing), 0)
    return max(sum(each.ambulances for each in existing) + more, outposts)
