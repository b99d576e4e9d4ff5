"""Scenario generation: solve for a few scenarios, add the plan's worst, and solve again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from goldenhour.base.arrays import Ints
from goldenhour.location.cost import price
from goldenhour.location.problem import Problem
from goldenhour.location.watch import Watch


def generate_scenarios(
    problem: Problem, watch: Watch, solve_master: Callable[[Problem], Ints | None]
) -> None:
    """It starts from the scenario with most demand, and ends when the worst is already in hand."""
    chosen = [{int(period.demand.sum(axis=0).argmax())} for period in problem.periods]
    while not watch.over:
        periods = tuple(
            replace(period, demand=np.ascontiguousarray(period.demand[:, sorted(each)]))
            for period, each in zip(problem.periods, chosen, strict=True)
        )
        if (outposts := solve_master(replace(problem, periods=periods))) is None:
            return
        plan, before = price(problem, outposts), sum(map(len, chosen))
        watch.offer(plan)
        for each, period, worst in zip(chosen, problem.periods, plan.worst, strict=True):
            each.add(worst.scenario)
            if len(lost := problem.unreached(outposts)):
                each.add(int(period.demand[lost].sum(axis=0).argmax()))
        if sum(map(len, chosen)) == before:
            return
