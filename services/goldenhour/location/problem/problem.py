"""The location problem on a plain graph: its data, and the constraints that a plan must meet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Bools, Floats, Graph, InputError, Ints, shortest_path_forest, step
from goldenhour.tables import listed

FORBIDDEN, FREE, EXISTING, FIXED = range(4)
"""A node's role. At least `Rules.min_kept` of the existing ones stay open."""


@dataclass(frozen=True, eq=False)
class Period:
    """One hour's edge times and demand."""

    seconds: Floats
    demand: Floats
    """A row for each node, and a column for each scenario."""
    weight: float

    @classmethod
    def of(cls, seconds: ArrayLike, demand: ArrayLike, weight: float = 1.0) -> "Period":
        """Round both in their last digits, so that sums are exact and ties are true ties."""
        times, trips = np.asarray(seconds, np.float64), np.asarray(demand, np.float64)
        if not ((times >= 0).all() and (trips >= 0).all() and np.isfinite(trips).all()):
            raise InputError("edge times and demand must be numbers, and not negative")
        usual = times[(times > 0) & (times < math.inf)]
        trips = np.ascontiguousarray(trips.reshape(len(trips), -1))
        usual_seconds = float(np.median(usual)) if len(usual) else 1.0
        return cls(_rounded(times, usual_seconds, 36), _exact(trips), weight)

    @cached_property
    def mean_demand(self) -> Floats:
        mean: Floats = self.demand.mean(axis=1)
        return mean


def _exact(trips: Floats) -> Floats:
    return _rounded(trips, np.maximum(trips.sum(axis=0), 1e-200), 50)


def _rounded(values: Floats, scale: Floats | float, bits: int) -> Floats:
    unit = np.exp2(np.floor(np.log2(scale)) - bits)
    rounded: Floats = np.rint(values / unit) * unit
    return rounded


@dataclass(frozen=True, eq=False)
class Problem:
    """A graph, its times and demand in each period, and the budget of delay on its edges.

    A plan costs the weighted sum, over the periods, of its worst scenario in each.
    """

    graph: Graph
    periods: tuple[Period, ...]
    budget_seconds: float
    node_ids: Sequence[str] = ()
    averaged: bool = False
    """Take the mean of each period's scenarios' costs, in place of the worst."""

    def __post_init__(self) -> None:
        if not 0 <= self.budget_seconds < math.inf:
            raise InputError(f"the delay budget must be zero or more, not {self.budget_seconds}")
        sizes = self.graph.edge_count, self.graph.node_count
        if any((len(each.seconds), len(each.demand)) != sizes for each in self.periods):
            raise InputError("each edge needs one time, and each node one row of demand")

    @cached_property
    def has_demand(self) -> Bools:
        wanted: Bools = np.any([period.demand.any(axis=1) for period in self.periods], axis=0)
        return wanted

    def at_mean_demand(self) -> "Problem":
        """No plan costs more here than its mean over the scenarios, as cost is convex in demand."""
        periods = (replace(each, demand=_exact(each.mean_demand[:, None])) for each in self.periods)
        return replace(self, periods=tuple(periods), averaged=False)

    def scenarios_apart(self) -> "Problem":
        """With a period for each scenario, so that a plan costs its mean over the scenarios."""
        periods = (
            Period(each.seconds, trips[:, None].copy(), each.weight / each.demand.shape[1])
            for each in self.periods
            for trips in each.demand.T
        )
        return replace(self, periods=tuple(periods), averaged=False)

    def unreached(self, sources: ArrayLike) -> Ints:
        """The nodes with demand that no route from these joins in some period."""
        lost = np.zeros(self.graph.node_count, bool)
        for period in self.periods:
            seconds = shortest_path_forest(self.graph, period.seconds, sources).seconds
            lost |= np.isinf(seconds) & period.demand.any(axis=1)
        return np.flatnonzero(lost).astype(np.int32)

    def named(self, nodes: Ints) -> str:
        return listed([self.node_ids[node] if self.node_ids else str(node) for node in nodes], 10)


@dataclass(frozen=True, eq=False)
class Rules:
    """The constraints on a plan: the number of outposts, and each node's role."""

    outposts: int
    role: Ints
    min_kept: int = 0

    @classmethod
    def of(
        cls,
        node_count: int,
        outposts: int,
        *,
        candidates: ArrayLike | None = None,
        forbidden: ArrayLike = (),
        fixed: ArrayLike = (),
        existing: ArrayLike = (),
        max_moves: int | None = None,
    ) -> "Rules":
        """`fixed` nodes stay open, and at most `max_moves` of the `existing` ones close."""
        role = np.full(node_count, FREE if candidates is None else FORBIDDEN, np.int32)
        marks = (candidates, FREE), (existing, EXISTING), (forbidden, FORBIDDEN), (fixed, FIXED)
        for nodes, mark in marks:
            role[np.asarray(() if nodes is None else nodes, np.int32)] = mark
        if np.intersect1d(fixed, forbidden).size:
            raise InputError("a site cannot be both kept and forbidden")
        movable = len(np.setdiff1d(existing, fixed))
        min_kept = 0 if max_moves is None else max(movable - max_moves, 0)
        staying, usable = int((role == FIXED).sum()) + min_kept, int((role != FORBIDDEN).sum())
        if outposts < 1:
            raise InputError(f"--outposts must be at least 1, not {outposts}")
        if outposts > usable:
            raise InputError(
                f"--outposts is {outposts:,}, but there are only {usable:,} candidates"
            )
        if outposts < staying:
            raise InputError(f"--outposts is {outposts:,}, but {staying:,} sites must be kept")
        if min_kept > (role == EXISTING).sum():
            raise InputError(f"more than {max_moves} of the existing outposts are forbidden")
        return cls(outposts, role, min_kept)

    @cached_property
    def candidates(self) -> Ints:
        return np.flatnonzero(self.role != FORBIDDEN).astype(np.int32)

    def best_by(self, scores: Floats) -> Ints:
        """The plan whose nodes' scores have the greatest sum."""
        return choose(scores, self.role, self.outposts, self.min_kept)

    def among(self, nodes: Ints) -> "Rules":
        """The same rules on a list of candidates, which are numbered by their place in it."""
        return Rules(self.outposts, self.role[nodes], self.min_kept)

    def swaps(self, outposts: Ints, closing: int | slice = slice(None)) -> Bools:
        """Whether each of some outposts (a row) may move to each node, as `may_swap` says."""
        role = self.role[outposts]
        closed = role[closing][..., None]
        has_spare = (role == EXISTING).sum() > self.min_kept
        allowed: Bools = (closed != FIXED) & (self.role != FORBIDDEN)
        allowed &= (closed != EXISTING) | (self.role == EXISTING) | has_spare
        allowed[..., outposts] = False
        return allowed

    def allows(self, outposts: Ints) -> bool:
        role = self.role[outposts]
        return bool(
            len(set(outposts.tolist())) == self.outposts
            and role.min() != FORBIDDEN
            and (role == FIXED).sum() == (self.role == FIXED).sum()
            and (role == EXISTING).sum() >= self.min_kept
        )


def choose(scores: Floats, role: Ints, count: int, min_kept: int) -> Ints:
    """Pick `count` sites by score: fixed ones, existing ones that must stay, then the rest."""
    keys = np.where(role == FIXED, np.inf, np.where(role == FORBIDDEN, -np.inf, scores))
    if min_kept:
        existing = np.flatnonzero(role == EXISTING)
        keys[existing[np.argsort(-scores[existing], kind="stable")[:min_kept]]] = np.inf
    return np.argpartition(-keys, min(count, len(keys)) - 1)[:count].astype(np.int32)


@step
def may_swap(closing_role: int, opening_role: int, spare: int) -> bool:
    """Whether roles allow a swap. `spare` counts the existing outposts open beyond `min_kept`."""
    if closing_role == FIXED or opening_role == FORBIDDEN:
        return False
    return closing_role != EXISTING or opening_role == EXISTING or spare > 0
