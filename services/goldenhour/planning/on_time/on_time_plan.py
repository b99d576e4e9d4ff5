"""Plans for `on-time`: searches on one sample of calls, then simulates the answer on others."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from goldenhour.base import DEFAULT_AMBULANCES_PER_OUTPOST, Progress, in_threads
from goldenhour.location import (
    Assumptions,
    Effort,
    Ending,
    Goal,
    Incumbent,
    Plan,
    Planner,
    Question,
    Run,
    Siting,
)
from goldenhour.planning.on_time.judge import Layout
from goldenhour.planning.on_time.search import Search
from goldenhour.planning.on_time.trials import Trials, vehicles_of
from goldenhour.simulation import Settings

_CALLS_PER_OUTPOST, _FEWEST_CALLS, _MOST_CALLS = 15_000, 50_000, 300_000
_STARTS, _GENERATIONS, _PARENTS, _CHILDREN, _REPLAYS_PER_OUTPOST = 12, 3, 10, 8, 20
_SEARCH_SHARE = 0.8
"""The search's share of a time limit. The final simulation is never cut short."""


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
