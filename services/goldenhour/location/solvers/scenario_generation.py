"""Scenario generation: solve for a few scenarios, add the plan's worst, and solve again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from goldenhour.base import Ints
from goldenhour.location.problem.problem import Problem
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers.incumbent import Incumbent


def generate_scenarios(
    problem: Problem, incumbent: Incumbent, solve_master: Callable[[Problem], Ints | None]
) -> None:
    """Start from the scenario with most demand, and end when the worst is already included."""
    chosen = [{int(period.demand.sum(axis=0).argmax())} for period in problem.periods]
    while not incumbent.over:
        periods = tuple(
            replace(period, demand=np.ascontiguousarray(period.demand[:, sorted(each)]))
            for period, each in zip(problem.periods, chosen, strict=True)
        )
        if (outposts := solve_master(replace(problem, periods=periods))) is None:
            return
        plan, before = price(problem, outposts), sum(map(len, chosen))
        incumbent.offer(plan)
        for each, period, worst in zip(chosen, problem.periods, plan.worst, strict=True):
            each.add(worst.scenario)
            if len(lost := problem.unreached(outposts)):
                each.add(int(period.demand[lost].sum(axis=0).argmax()))
        if sum(map(len, chosen)) == before:
            return
