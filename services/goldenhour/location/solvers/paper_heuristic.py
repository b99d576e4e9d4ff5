"""Boutilier and Chan's heuristic (HSGen), as the baseline.

Inside scenario generation, from each random start: random interchanges, then the robust 1-median of
each catchment until that is stable, and so on until no interchange is accepted.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from goldenhour.base import Floats, Graph, Ints, shortest_path_forest
from goldenhour.location.problem.problem import FORBIDDEN, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.scenario_generation import generate_scenarios

RANDOM_STARTS = 10
INTERCHANGES_AN_OUTPOST = 10

Cost: TypeAlias = Callable[[Problem, Ints], float]


def flow_cost(problem: Problem, outposts: Ints) -> float:
    return price(problem, outposts).objective


def paper_heuristic(
    problem: Problem, rules: Rules, incumbent: Incumbent, seed: int, cost: Cost = flow_cost
) -> None:
    """Run the heuristic. `cost` prices a plan, which the authors did with an LP solver."""
    random = np.random.default_rng(seed)

    def solve_master(master: Problem) -> Ints:
        found = []
        for start in range(RANDOM_STARTS):
            incumbent.progress.report("The paper's heuristic", start, RANDOM_STARTS)
            found.append(_RandomStart(master, rules, incumbent, random, cost).run())
            incumbent.offer(price(problem, found[-1][1]))
            if incumbent.over:
                break
        return min(found, key=lambda each: each[0])[1]

    generate_scenarios(problem, incumbent, solve_master)


class _RandomStart:
    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        incumbent: Incumbent,
        random: np.random.Generator,
        cost: Cost,
    ) -> None:
        self._problem, self._rules, self._incumbent = problem, rules, incumbent
        self._random, self._cost = random, cost
        self._outposts = rules.best_by(random.random(problem.graph.node_count))
        self._objective = cost(problem, self._outposts)

    def run(self) -> tuple[float, Ints]:
        self._interchange()
        while not self._incumbent.over:
            while self._objective < math.inf and self._accepts(self._alternated()):
                pass
            if not self._interchange():
                break
        return self._objective, self._outposts

    def _accepts(self, outposts: Ints) -> bool:
        if self._incumbent.over or not self._rules.allows(outposts):
            return False
        objective = self._cost(self._problem, outposts)
        if is_better := objective < self._objective * (1 - 1e-12):
            self._outposts, self._objective = outposts, objective
        return is_better

    def _interchange(self) -> bool:
        swapped = False
        for slot in np.repeat(np.arange(self._rules.outposts), INTERCHANGES_AN_OUTPOST):
            if len(closed := np.setdiff1d(self._rules.candidates, self._outposts)):
                outposts = self._outposts.copy()
                outposts[slot] = self._random.choice(closed)
                swapped |= self._accepts(outposts)
        return swapped

    def _alternated(self) -> Ints:
        problem, outposts = self._problem, self._outposts.copy()
        owner = shortest_path_forest(problem.graph, problem.periods[0].seconds, outposts).source
        for slot in range(len(outposts)):
            nodes = np.flatnonzero(owner == slot)
            if len(nodes) and not self._incumbent.over:
                moved = outposts.copy()
                moved[slot] = self._one_median(nodes) if outposts[slot] in nodes else moved[slot]
                outposts = moved if self._rules.allows(moved) else outposts
        return outposts

    def _one_median(self, nodes: Ints) -> int:
        """The best single site for `nodes`. Sites are tried by undelayed cost, a lower bound."""
        subproblem = _subproblem(self._problem, nodes)
        sites = np.flatnonzero(self._rules.role[nodes] != FORBIDDEN).astype(np.int32)
        undelayed = replace(subproblem, budget_seconds=0)
        floors: Floats = np.array([flow_cost(undelayed, site) for site in sites[:, None]])
        best, least = sites[floors.argmin()], math.inf
        for index in np.argsort(floors, kind="stable") if subproblem.budget_seconds else ():
            if floors[index] >= least or self._incumbent.over:
                break
            if (cost := self._cost(subproblem, sites[index : index + 1])) < least:
                best, least = sites[index], cost
        return int(nodes[best])


def _subproblem(problem: Problem, nodes: Ints) -> Problem:
    graph, number = problem.graph, np.full(problem.graph.node_count, -1)
    number[nodes] = np.arange(len(nodes))
    edges = (number[graph.tail] >= 0) & (number[graph.head] >= 0)
    periods = (
        replace(p, seconds=p.seconds[edges], demand=p.demand[nodes]) for p in problem.periods
    )
    subgraph = Graph.from_edges(len(nodes), number[graph.tail[edges]], number[graph.head[edges]])
    return Problem(subgraph, tuple(periods), problem.budget_seconds)
