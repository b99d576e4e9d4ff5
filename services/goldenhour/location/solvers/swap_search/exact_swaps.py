"""Swap search on the exact robust cost.

The current plan's worst delays are open to the adversary after any swap too. So a swap's cost under
those delays bounds its robust cost from below, and most swaps need no pricing.
"""

import math
from functools import cache

import numpy as np

from goldenhour.base import Bools, Floats, Ints
from goldenhour.location.problem.problem import EXISTING, FIXED, FORBIDDEN, Problem, Rules, may_swap
from goldenhour.location.robust_cost.worst_scenario import PricedPlan, price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.swap_search.swap_scores import (
    Flood,
    Nearest,
    score_swaps,
    two_nearest,
)

_NEARBY_SITES = 12
_MISSES = 25
"""A sweep ends after this many promising swaps in a row have failed."""
_SITES_AT_ONCE = 256
_SHORTLISTED = 10
"""A wide sweep leaves this many sites an outpost for the narrow ones to try again."""


class ExactSearch:
    """Improves a plan by swapping one outpost at a time. A slot is an outpost's place in the plan.

    `work` counts the nodes visited, so that effort is the same on any machine.
    """

    def __init__(self, problem: Problem, rules: Rules, incumbent: Incumbent) -> None:
        self._problem, self._rules, self._incumbent = problem, rules, incumbent
        self._flood = Flood.sized(problem.graph.leaving)
        self._exits = np.maximum(np.diff(problem.graph.leaving.start), 1)
        self._floors: dict[bytes, float] = {}
        self._shortlisted = np.zeros(problem.graph.node_count, bool)
        nodes, edges = problem.graph.node_count, problem.graph.edge_count
        self._work_a_pass = (nodes + edges // 8) * len(problem.periods)
        self.work = 0

    def price(self, outposts: Ints, to_beat: PricedPlan | None = None) -> PricedPlan:
        self.work += 2 * self._work_a_pass + 300
        return price(self._problem, outposts, to_beat)

    def descend(
        self, plan: PricedPlan, nearby: int = _NEARBY_SITES, slots: Ints | None = None
    ) -> PricedPlan:
        """Swap until no gain, trying the `nearby` sites of `slots` and of outposts that moved."""
        slots = np.arange(len(plan.outposts), dtype=np.int32) if slots is None else slots
        while plan.objective < math.inf and not self._incumbent.over:
            better = self._sweep(plan, nearby, slots)
            if better is plan:
                break
            slots = np.union1d(slots, np.flatnonzero(better.outposts != plan.outposts))
            plan = better
            self._incumbent.offer(plan)
        return plan

    def kick(
        self, plan: PricedPlan, guide: Ints, random: np.random.Generator
    ) -> tuple[PricedPlan, Ints]:
        """Move a few neighbouring outposts, to `guide`'s sites or at random. Give their slots."""
        graph, outposts = self._problem.graph, plan.outposts.copy()
        seconds, role = self._problem.periods[0].seconds, self._rules.role
        loose = np.flatnonzero(role[outposts] != FIXED).astype(np.int32)
        around = two_nearest(graph.leaving, seconds, random.choice(outposts[loose], 1)).first
        order = np.argsort(around, kind="stable").astype(np.int32)
        slots = loose[np.argsort(around[outposts[loose]], kind="stable")]
        moving, sites = slots[: random.integers(1, 4)], order[role[order] != FORBIDDEN]
        if len(new := np.setdiff1d(guide, outposts)) and random.random() < 0.4:
            moving = slots[~np.isin(outposts[slots], guide)][: random.integers(1, len(new) + 1)]
            sites = order[np.isin(order, new)]
        else:
            sites = sites[: len(moving) * len(sites) // len(loose) + 4]
            appeal = self._exits[sites] ** 2 * (1 + self._shortlisted[sites])
            sites = sites[np.argsort(-random.random(len(sites)) * appeal)]
        for slot, site in zip(moving, sites, strict=False):
            if self._allows(outposts, slot, site):
                outposts[slot] = site
        self.work += 2 * self._work_a_pass
        return self.price(outposts), np.union1d(moving, slots[: len(moving) + 3])

    def _sweep(self, plan: PricedPlan, nearby: int, slots: Ints) -> PricedPlan:
        sites, bound, estimate = self._scores(plan, nearby, slots)
        if nearby > _NEARBY_SITES:
            self._shortlisted[sites[np.argsort(estimate[:, slots], axis=0)[:_SHORTLISTED]]] = True
        role = self._rules.role
        by_role = _swaps_allowed(self._has_spare(plan.outposts))
        allowed = by_role[role[sites]][:, role[plan.outposts]]
        rows, columns = np.nonzero(allowed & (bound < -1e-10 * plan.objective))
        moved, misses = set(), 0
        for index in np.argsort(estimate[rows, columns], kind="stable").tolist():
            site, slot = int(sites[rows[index]]), int(columns[index])
            if slot in moved or not self._allows(plan.outposts, slot, site):
                continue
            outposts = plan.outposts.copy()
            outposts[slot] = site
            key, misses = np.sort(outposts).tobytes(), misses + 1
            if self._floors.get(key, 0.0) < plan.objective:
                trial = self.price(outposts, plan)
                self._floors[key] = trial.objective
                if trial.objective < plan.objective * (1 - 1e-12):
                    plan, misses = trial, 0
                    moved.add(slot)
            if misses >= max(_MISSES, 2 * nearby) or self._incumbent.over:
                break
        return plan

    def _scores(self, plan: PricedPlan, nearby: int, slots: Ints) -> tuple[Ints, Floats, Floats]:
        """Some sites, and for each of their swaps a bound on the change in cost, and a guess.

        The guess moves the delays around the closing outpost onto the opening one's edges.
        """
        graph, count = self._problem.graph, len(plan.outposts)
        sites: Ints = np.zeros(0, np.int32)
        bounds, guesses = list[Floats](), list[Floats]()
        for period, worst in zip(self._problem.periods, plan.worst, strict=True):
            seconds, demand = period.seconds.copy(), period.demand[:, worst.scenario].copy()
            seconds[worst.delayed_edges] += np.maximum(worst.delay_seconds, 0)
            nearest = _finite(two_nearest(graph.leaving, seconds, plan.outposts), seconds)
            sites = sites if bounds else self._sites_near(nearest, plan.outposts, nearby, slots)
            change, load = np.zeros((2, len(sites), count))
            for first in range(0, len(sites), _SITES_AT_ONCE):
                if not self._incumbent.over:
                    part = slice(first, first + _SITES_AT_ONCE)
                    change[part], load[part] = score_swaps(
                        graph.leaving, seconds, demand, nearest, sites[part], count, self._flood
                    )
            owner = nearest.slot[graph.tail[worst.delayed_edges]]
            freed = np.bincount(owner, worst.delay_seconds, count)
            flow = load / self._exits[sites, None]
            excess = np.maximum(flow - worst.largest_flow, 0) * self._problem.budget_seconds / 4
            bounds.append(period.weight * change)
            guesses.append(period.weight * (change + freed * flow + excess))
        self.work += self._work_a_pass * (3 + min(3 * len(sites) // count, len(sites))) + 2000
        return sites, np.sum(bounds, axis=0), np.sum(guesses, axis=0)

    def _sites_near(self, nearest: Nearest, outposts: Ints, nearby: int, slots: Ints) -> Ints:
        sites = np.setdiff1d(self._rules.candidates, outposts, assume_unique=True)
        sites = sites[np.isin(nearest.slot[sites], slots)]
        # A junction of many roads is worth trying from further off.
        sites = sites[np.lexsort((nearest.first[sites] / self._exits[sites], nearest.slot[sites]))]
        owner = nearest.slot[sites]
        is_near = np.arange(len(sites)) - np.searchsorted(owner, owner) < nearby
        return sites[is_near | self._shortlisted[sites]]

    def _allows(self, outposts: Ints, slot: int, site: int) -> bool:
        role = self._rules.role
        allowed = _swaps_allowed(self._has_spare(outposts))[role[site], role[outposts[slot]]]
        return bool(allowed) and site not in outposts

    def _has_spare(self, outposts: Ints) -> bool:
        return int((self._rules.role[outposts] == EXISTING).sum()) > self._rules.min_kept


@cache
def _swaps_allowed(has_spare: bool) -> Bools:
    """A row for the role of the site that opens, and a column for that of the one that closes."""
    roles, spare = range(FIXED + 1), int(has_spare)
    return np.array([[may_swap(shut, opened, spare) for shut in roles] for opened in roles])


def _finite(nearest: Nearest, seconds: Floats) -> Nearest:
    """With a time longer than any route's in place of infinity."""
    far = float(seconds[seconds < math.inf].sum()) + 1
    first, second = np.minimum(nearest[:2], far)
    return Nearest(first, second, np.maximum(nearest.slot, 0))
