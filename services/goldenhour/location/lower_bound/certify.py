"""A proven lower bound on the cost of every plan, which gives the best plan's optimality gap.

Any mixture of scenarios bounds the worst, and the periods' bounds add up. A plan whose largest flow
is `z` costs `B·z` plus its travel, so the bound is the least, over ranges of `z`, of the best dual.
"""

import math
from collections.abc import Callable

import numpy as np

from goldenhour.base import Floats, Ints
from goldenhour.location.lower_bound.lagrangian import Ascent, Dual
from goldenhour.location.lower_bound.site_columns import (
    MAX_ENTRIES,
    Columns,
    exit_columns,
    plain_columns,
)
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import PricedPlan, Worst, price
from goldenhour.location.solvers.swap_search.swap_scores import two_nearest

_MOST_EXIT_CELLS = 6_000_000
_ENTRY_VISITS = 6_000_000_000
_MIXTURES_TRIED = 8
_FIRST_SHARE = 0.4
_LIMITS_TRIED = 12
_STEPS_A_LIMIT = 130
_RANGES = 400


def prove_lower_bound(
    problem: Problem, rules: Rules, plan: PricedPlan, over: Callable[[], bool]
) -> float:
    """A cost that no plan can beat. If `over` cuts it short, it is weaker but still valid."""
    if problem.averaged:
        problem = problem.at_mean_demand()
        plan = price(problem, plan.outposts)
    return sum(
        period.weight * _OnePeriod(problem, period, rules, worst, over).bound(plan.outposts)
        for period, worst in zip(problem.periods, plan.worst, strict=True)
    )


class _OnePeriod:
    def __init__(
        self, problem: Problem, period: Period, rules: Rules, worst: Worst, over: Callable[[], bool]
    ) -> None:
        self._graph, self._budget, self._rules = problem.graph, problem.budget_seconds, rules
        self._period, self._worst, self._over = period, worst, over
        self._demand = period.demand[:, worst.scenario].copy()
        self._exits = np.diff(problem.graph.leaving.start)

    def bound(self, outposts: Ints) -> float:
        graph, seconds, rules = self._graph, self._period.seconds, self._rules
        plain = self._last_edges() + self._budget * self._least_z()
        if self._over() or not self._worst.cost:
            return plain
        first, second, _ = two_nearest(graph.leaving, seconds, outposts)
        furthest = first[np.isfinite(first)].max()
        within = np.minimum(np.minimum(second, first + furthest), 2 * furthest)
        clients = self._period.mean_demand
        columns = plain_columns(graph, seconds, clients, within, rules, MAX_ENTRIES)
        travel, worth = self._undelayed(columns, np.minimum(first, within), within)
        if not self._budget:
            return max(plain, self._rounded_up(travel))
        cells = len(columns.client) * self._exits[rules.candidates].mean()
        if len(columns.role) < len(rules.candidates) or cells > _MOST_EXIT_CELLS or self._over():
            return max(plain, travel + self._budget * self._least_z())
        within = within + 2 * self._budget / max(self._exits[outposts].sum(), 1)
        columns = exit_columns(graph, seconds, clients, within, rules)
        ascent = Ascent(columns, self._demand, within, rules)
        return max(plain, self._over_limits(ascent, worth, travel))

    def _undelayed(self, columns: Columns, first: Floats, within: Floats) -> tuple[float, Floats]:
        """The p-median bound and its multipliers. Demand is mixed toward the dual's worst case."""

        def climbed(demand: Floats, worth: Floats, steps: int) -> tuple[float, Floats, Floats]:
            ascent = Ascent(columns, demand, within, self._rules)
            tolls = np.zeros(len(columns.role))
            dual = ascent.climb(worth, tolls, 0, float(demand @ first), steps, self._over)
            return ascent.value(dual, 0), dual.worth, ascent.client_values(dual)

        steps = int(np.clip(_ENTRY_VISITS / (len(columns.client) + 1), 300, 1500))
        bound, worth, values = climbed(self._demand, first + 0.3 * (within - first), steps)
        scenarios, share = self._period.demand, _FIRST_SHARE
        is_mixable = scenarios.shape[1] > 1 and len(columns.client) < _MOST_EXIT_CELLS
        for _ in range(_MIXTURES_TRIED if is_mixable else 0):
            if self._over():
                break
            rival = scenarios[:, (values @ scenarios).argmax()]
            mixed = self._demand + share * (rival - self._demand)
            trial = climbed(mixed, worth, steps // 6)
            if trial[0] > bound:
                (bound, worth, values), self._demand = trial, mixed
            else:  # The ridge lies between, where the two solutions' values are about equal.
                share, values = share / 2, (values + trial[2]) / 2
        return bound, worth

    def _over_limits(self, ascent: Ascent, worth: Floats, travel: float) -> float:
        """The bound with delays: keep improving the dual for the range of `z` with least bound."""
        budget, cost, least_z = self._budget, self._worst.cost, self._least_z()
        limits = np.linspace(least_z, max((cost - travel) / budget, least_z), _RANGES + 1)
        bounds = travel + budget * limits[:-1]
        dual = Dual(worth, np.zeros(ascent.columns.exits[-1]), np.zeros(0))
        z, tried = self._worst.largest_flow, dict[float, Dual]()
        for turn in range(_LIMITS_TRIED):
            if self._over() or not z > 0:
                break
            dual = tried[min(tried, key=lambda each: abs(each - z))] if tried else dual
            target = cost - budget * z
            dual = tried[z] = ascent.climb(
                dual.worth, dual.tolls, z, target, _STEPS_A_LIMIT, self._over
            )
            ends = np.array([ascent.value(dual, each) for each in limits]) + budget * limits
            bounds = np.maximum(bounds, np.minimum(ends[:-1], ends[1:]))
            z = float(limits[bounds.argmin() :][:2].mean())
            if turn < _LIMITS_TRIED // 2:  # Halve the gap that the lowest range lies in.
                sides = [each for each in tried if each < z], [each for each in tried if each > z]
                z = (max(sides[0], default=least_z) + min(sides[1], default=z)) / 2
        return float(bounds.min())

    def _least_z(self) -> float:
        """A floor on the largest flow: demand not at an outpost must leave by outposts' edges."""
        carried = self._demand.sum() - self._demand[self._rules.best_by(self._demand)].sum()
        most_exits = self._exits[self._rules.best_by(self._exits.astype(float))].sum()
        return float(max(carried, 0) / max(most_exits, 1))

    def _last_edges(self) -> float:
        """A floor on travel: every trip drives an edge into its node, unless that is an outpost."""
        least = np.full(len(self._demand), np.inf)
        np.minimum.at(least, self._graph.head, self._period.seconds)
        costs = np.where(np.isfinite(least), least, 0) * self._demand
        return max(float(costs.sum() - costs[self._rules.best_by(costs)].sum()), 0.0)

    def _rounded_up(self, bound: float) -> float:
        """Round the bound up if times and demands are whole numbers, since the cost then is too."""
        finite = self._period.seconds[np.isfinite(self._period.seconds)]
        is_whole = not (finite % 1).any() and not (self._period.demand % 1).any()
        return max(float(math.ceil(bound * (1 - 1e-11) - 1e-9)), 0.0) if is_whole else bound
