"""A plan's robust cost: that of its worst demand scenario. Upper bounds rule most of them out."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from goldenhour.base import (
    Floats,
    Ints,
    ShortestPathForest,
    grow_forest,
    kernel,
    shortest_path_forest,
    wide,
)
from goldenhour.location.problem.problem import Problem
from goldenhour.location.robust_cost.dual_simplex import Arcs, robust_cost


class Worst(NamedTuple):
    """One period's worst scenario."""

    cost: float
    scenario: int
    largest_flow: float
    delayed_edges: Ints
    delay_seconds: Floats


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """A set of outpost nodes, with its robust cost and each period's worst scenario."""

    outposts: Ints
    objective: float
    """Infinite if some demand is out of reach. The mean, if the problem is `averaged`."""
    worst: tuple[Worst, ...]

    @property
    def key(self) -> tuple[float, list[int]]:
        """Orders plans by cost, and equal ones in the same way on every run."""
        return self.objective, sorted(self.outposts.tolist())


def price(problem: Problem, outposts: Ints, to_beat: PricedPlan | None = None) -> PricedPlan:
    """A plan's exact cost. If that is not below `to_beat`'s, it may be understated down to it."""
    if problem.averaged:
        return _price_mean(problem, outposts)
    graph, found, total = problem.graph, [], 0.0
    for index, period in enumerate(problem.periods):
        arcs = Arcs(graph.tail, graph.head, graph.leaving, graph.entering, period.seconds)
        hint = to_beat.worst[index].scenario if to_beat else -1
        is_last = index == len(problem.periods) - 1
        cutoff = (to_beat.objective - total) / period.weight if to_beat and is_last else math.inf
        budget = float(problem.budget_seconds)
        found.append(Worst(*_worst(arcs, outposts, period.demand, budget, hint, cutoff)))
        total += period.weight * found[-1].cost
    return PricedPlan(outposts, total, tuple(found))


def _price_mean(problem: Problem, outposts: Ints) -> PricedPlan:
    plan = price(replace(problem, averaged=False), outposts)
    if plan.objective == math.inf:
        return plan
    pairs = zip(problem.periods, scenario_costs(problem, outposts), strict=True)
    return replace(plan, objective=sum(each.weight * float(costs.mean()) for each, costs in pairs))


def scenario_costs(problem: Problem, outposts: Ints) -> list[Floats]:
    """For each period, a plan's exact cost in every scenario. It must reach all the demand."""
    graph, budget, rows = problem.graph, float(problem.budget_seconds), []
    for period in problem.periods:
        arcs = Arcs(graph.tail, graph.head, graph.leaving, graph.entering, period.seconds)
        forest = shortest_path_forest(graph, period.seconds, outposts)
        scenarios = np.ascontiguousarray(period.demand.T)
        rows.append([robust_cost(arcs, forest, trips, budget, -1.0)[0] for trips in scenarios])
    return [np.array(row) for row in rows]


def seconds_per_trip(problem: Problem, priced: PricedPlan) -> float:
    if problem.averaged:
        trips = sum(each.weight * each.mean_demand.sum() for each in problem.periods)
    else:
        pairs = zip(problem.periods, priced.worst, strict=True)
        trips = sum(each.weight * each.demand[:, worst.scenario].sum() for each, worst in pairs)
    return float(priced.objective / trips) if trips else 0.0


@kernel
def _worst(
    arcs: Arcs, outposts: Ints, demand: Floats, budget: float, hint: int, cutoff: float
) -> tuple[float, int, float, Ints, Floats]:
    """Solve the hinted scenario, then each other whose ceiling is above the worst so far."""
    grown = grow_forest(arcs.leaving, arcs.seconds, outposts, np.zeros(len(outposts)))
    forest = ShortestPathForest(grown[0], grown[1], grown[2], grown[3])
    best = (-1.0, 0, 0.0, np.zeros(0, np.int32), np.zeros(0))
    if len(forest.order) < len(demand):
        for node in range(len(demand)):
            if forest.source[node] < 0 and demand[node].any():
                return np.inf, 0, 0.0, best[3], best[4]
    if hint >= 0:
        cost, z, edges, delays = robust_cost(arcs, forest, demand[:, hint].copy(), budget, -1.0)
        best = (cost, hint, z, edges, delays)
        if cost >= cutoff or demand.shape[1] == 1:
            return best
    ceilings = _ceilings(arcs, forest, demand, budget)
    for _ in range(len(ceilings)):
        each = wide(ceilings.argmax())
        if ceilings[each] <= best[0] or best[0] >= cutoff:
            break
        ceilings[each] = -1.0
        if each != hint:
            trips = demand[:, each].copy()
            cost, z, edges, delays = robust_cost(arcs, forest, trips, budget, best[0])
            if cost > best[0]:
                best = (cost, each, z, edges, delays)
    return best


@kernel
def _ceilings(arcs: Arcs, forest: ShortestPathForest, demand: Floats, budget: float) -> Floats:
    """Each scenario's upper bound: the forest's cost, plus the budget times its largest flow."""
    branch, branches = np.full(len(demand), -1), 0  # The largest flow is on a first edge.
    for node in forest.order:
        edge = forest.parent_edge[node]
        if edge >= 0:
            branch[node] = branch[arcs.tail[edge]]
            if branch[node] < 0:
                branch[node], branches = branches, branches + 1
    count = demand.shape[1]
    costs, largest, loads = np.zeros(count), np.zeros(count), np.zeros((branches, count))
    for node in range(len(demand)):
        if branch[node] >= 0:
            trips, load, seconds = demand[node], loads[branch[node]], forest.seconds[node]
            for scenario in range(count):
                costs[scenario] += seconds * trips[scenario]
                load[scenario] += trips[scenario]
    for scenario in range(count):
        for each in range(branches):
            largest[scenario] = max(largest[scenario], loads[each, scenario])
        costs[scenario] += budget * largest[scenario]
    return costs
