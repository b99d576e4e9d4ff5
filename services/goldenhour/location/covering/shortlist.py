"""A shortlist of candidate sites, for a network too large to time from every one."""

import numpy as np

from goldenhour.base import Floats, Graph, Ints, shortest_path_forest
from goldenhour.location.problem.problem import EXISTING

_ROUNDS = 20


def shortlist(graph: Graph, seconds: Floats, demand: Floats, role: Ints, count: int) -> Ints:
    """About `count` candidates and every existing site, spread out, and denser where demand is.

    Each round adds, in the catchments that are served worst, the candidate that is served worst.
    """
    candidates = np.flatnonzero(role).astype(np.int32)
    if len(candidates) <= count:
        return candidates
    chosen = np.union1d(np.flatnonzero(role >= EXISTING), candidates[:1])
    wanted = count + len(chosen) - 1
    while len(chosen) < wanted and len(rest := np.setdiff1d(candidates, chosen)):
        forest = shortest_path_forest(graph, seconds, chosen)
        catchment = forest.source[rest] + 1
        load = np.bincount(forest.source + 1, demand + demand.mean(), len(chosen) + 1)
        need = forest.seconds[rest] * np.sqrt(load[catchment])
        order = np.argsort(-need, kind="stable")
        firsts = np.sort(np.unique(catchment[order], return_index=True)[1])
        more = min(wanted - len(chosen), count // _ROUNDS + 1)
        chosen = np.union1d(chosen, rest[order[firsts[:more]]])
    return chosen.astype(np.int32)
