"""Hakimi's p-centre problem: make the longest drive to any demand as short as possible.

It bisects on that drive. Each step asks if P sites can cover a few critical clients, and adds the
clients that the answer leaves furthest out (Chen and Chen, 2009). So it needs no whole table.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from goldenhour.base import Bools, Floats, Ints, shortest_path_forest
from goldenhour.location.problem.problem import EXISTING, FIXED, Problem, Rules

_INFEASIBLE = 2
_SLICE_SECONDS = 10.0
"""HiGHS cannot be interrupted, so no one model gets longer than this."""


def drives_from(problem: Problem, start_ups: Sequence[float], sites: Ints) -> Floats:
    """The seconds to each node (a column) in each period (a row), from the nearest site."""
    pairs = zip(problem.periods, start_ups, strict=True)
    return np.array([shortest_path_forest(problem.graph, p.seconds, sites, s)[0] for p, s in pairs])


def minimise_longest_drive(
    problem: Problem,
    start_ups: Sequence[float],
    rules: Rules,
    seconds_left: Callable[[], float],
    on_better: Callable[[Ints], None] = lambda _: None,
) -> tuple[Ints, float]:
    """The best sites found, and a drive that no plan's longest is below."""
    wanted = np.array([each.mean_demand > 0 for each in problem.periods])
    backward, candidates = problem.graph.reversed(), rules.candidates
    critical: dict[tuple[int, int], Floats] = {}

    def longest(sites: Ints, beyond: float = np.inf) -> float:
        """A plan's longest drive. Each outpost's furthest client beyond a time becomes critical."""
        drives = np.where(wanted, drives_from(problem, start_ups, sites), 0)
        period = int(drives.max(axis=1).argmax())
        seconds, far = problem.periods[period].seconds, np.flatnonzero(drives[period] > beyond)
        far = far[np.argsort(-drives[period, far], kind="stable")]
        owner = shortest_path_forest(problem.graph, seconds, sites).source[far]
        for node in far[np.unique(owner, return_index=True)[1]].tolist():
            found = shortest_path_forest(backward, seconds, node, start_ups[period])
            critical[period, node] = found.seconds[candidates]
        return float(drives.max())

    best = rules.best_by(np.zeros(len(rules.role)))
    low, high = longest(candidates), longest(best, 0)
    while low < high * (1 - 1e-9) and seconds_left():
        radius = min((low + high) / 2, 2 * low + 60)
        while seconds_left():
            table = np.array(list(critical.values()))
            chosen = _cover(table <= radius, rules, min(seconds_left(), _SLICE_SECONDS))
            if chosen is None:
                return best, low
            if not len(chosen):
                low = float(table[table > radius].min())
                break
            sites = _filled(chosen, table, rules)
            if (found := longest(sites, radius * (1 + 1e-12))) < high:
                best, high = sites, found
                on_better(best)
            if found <= radius * (1 + 1e-12):
                break
    return best, min(low, high)


def _cover(covers: Bools, rules: Rules, seconds: float) -> Ints | None:
    """At most P candidates that cover every row: empty if none can, and None if out of time."""
    role = rules.role[rules.candidates]
    usable = np.union1d(undominated(covers), np.flatnonzero(role >= EXISTING))
    role, ones = role[usable], np.ones(len(usable))
    constraints = (
        LinearConstraint(sparse.csr_array(covers[:, usable], dtype=float), 1),
        LinearConstraint(np.array([ones, role == EXISTING]), [1, rules.min_kept], np.inf),
        LinearConstraint(ones, 1, rules.outposts),
    )
    limits, options = Bounds(role == FIXED, 1), {"time_limit": seconds, "mip_rel_gap": np.inf}
    found = milp(ones, constraints=constraints, integrality=ones, bounds=limits, options=options)
    if found.x is None:
        return np.empty(0, np.int32) if found.status == _INFEASIBLE else None
    return np.compress(found.x > 0.5, usable)


def undominated(covers: Bools) -> Ints:
    """Columns such that every other covers only rows that one of them does."""
    first = np.unique(np.packbits(covers, axis=0), axis=1, return_index=True)[1]
    kinds = covers[:, first].astype(np.float32)
    kept, order = np.empty(0, np.int64), np.argsort(-kinds.sum(axis=0), kind="stable")
    for part in np.array_split(order, len(order) // 500 + 1):
        both = np.r_[kept, part]
        holders = (kinds[:, part].T @ (1 - kinds[:, both]) == 0).sum(axis=1)
        kept = np.r_[kept, part[holders == 1]]
    columns: Ints = first[kept]
    return columns


def _filled(chosen: Ints, table: Floats, rules: Rules) -> Ints:
    """Make up the number of outposts, each next to the critical client that is then furthest."""
    while len(chosen) < rules.outposts:
        others = np.setdiff1d(np.arange(table.shape[1]), chosen)
        furthest = table[:, chosen].min(axis=1).argmax()
        chosen = np.append(chosen, others[table[furthest, others].argmin()])
    return rules.candidates[chosen]
