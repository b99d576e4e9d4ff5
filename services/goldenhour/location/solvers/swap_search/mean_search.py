"""The swap search for the least mean cost over the scenarios.

With no delays that is the cost at their mean demand. With delays it is more, since a surge in one
place loads its roads. So the search runs on the mean demand, and then moves outposts to nearby
sites on the exact mean.
"""

import math
from dataclasses import replace

import numpy as np

from goldenhour.base import Floats, Ints, shortest_path_forest
from goldenhour.location.problem.problem import FORBIDDEN, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.swap_search.search import search

_FIRST_SHARE = 0.6
"""Of a time limit, for the mean demand."""
_NEARBY_SITES = 8
_SCENARIOS_A_BLOCK = 10
_MOST_BEHIND = 2
"""A move is dropped once it has lost in this many more blocks of scenarios than it has won."""
_MOST_WORK = 200_000_000
"""In nodes times scenarios priced."""


def mean_search(
    problem: Problem,
    rules: Rules,
    incumbent: Incumbent,
    seed: int,
    workers: int | None,
    thoroughness: float,
) -> None:
    assert incumbent.best is not None
    pooled = problem.at_mean_demand()
    first = Incumbent(incumbent.progress, _FIRST_SHARE * incumbent.seconds_left)
    first.offer(price(pooled, incumbent.best.outposts))
    search(pooled, rules, first, seed, workers, thoroughness)
    assert first.best is not None
    incumbent.was_cut |= first.over
    incumbent.offer(price(problem, first.best.outposts))
    if problem.budget_seconds and incumbent.best.objective < math.inf and not incumbent.over:
        _Descent(problem, rules, incumbent).run(thoroughness * _MOST_WORK)


class _Descent:
    """Moves the best plan's outposts in turn, until none gains by it."""

    def __init__(self, problem: Problem, rules: Rules, incumbent: Incumbent) -> None:
        assert incumbent.best is not None
        self._problem, self._rules, self._incumbent = problem, rules, incumbent
        self._pooled, apart = problem.at_mean_demand(), problem.scenarios_apart()
        count = max(len(apart.periods) // _SCENARIOS_A_BLOCK, 1)
        self._blocks = [replace(apart, periods=apart.periods[at::count]) for at in range(count)]
        self._outposts, self._work = np.sort(incumbent.best.outposts), 0
        self._costs = np.array([price(each, self._outposts).objective for each in self._blocks])

    def run(self, most_work: float) -> None:
        slot = idle = 0
        while idle < self._rules.outposts and self._work < most_work and not self._incumbent.over:
            self._incumbent.progress.report("Refining on every scenario")
            for site in self._sites_near(slot):
                moved = self._outposts.copy()
                moved[slot] = site
                if self._rules.allows(moved) and (costs := self._if_better(moved)) is not None:
                    self._outposts, self._costs, idle = moved, costs, -1
                    self._incumbent.offer(price(self._problem, moved))
            slot, idle = (slot + 1) % self._rules.outposts, idle + 1

    def _sites_near(self, slot: int) -> Ints:
        graph, seconds = self._problem.graph, self._problem.periods[0].seconds
        away = shortest_path_forest(graph, seconds, self._outposts[[slot]]).seconds
        sites = np.setdiff1d(np.flatnonzero(self._rules.role != FORBIDDEN), self._outposts)
        return sites[np.argsort(away[sites], kind="stable")[:_NEARBY_SITES]].astype(np.int32)

    def _if_better(self, outposts: Ints) -> Floats | None:
        """Each block's cost. The mean demand's is a lower bound, which rules out many moves."""
        to_beat = self._costs.sum() * (1 - 1e-12)
        if self._priced(self._pooled, outposts) >= to_beat:
            return None
        costs, behind = np.zeros(len(self._blocks)), 0
        for index, block in enumerate(self._blocks):
            if behind >= _MOST_BEHIND or self._incumbent.over:
                return None
            costs[index] = self._priced(block, outposts)
            behind += 1 if costs[index] >= self._costs[index] else -1
        return costs if costs.sum() < to_beat else None

    def _priced(self, problem: Problem, outposts: Ints) -> float:
        self._work += problem.graph.node_count * len(problem.periods)
        return price(problem, outposts).objective
