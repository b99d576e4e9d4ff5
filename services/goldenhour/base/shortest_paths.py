"""Dijkstra's algorithm from several sources at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base.arrays import Floats, Ints
from goldenhour.base.graph import Adjacency, Graph
from goldenhour.base.heap import pop, push
from goldenhour.base.kernels import kernel


class ShortestPathForest(NamedTuple):
    """The fastest path to each node from its nearest source."""

    seconds: Floats
    """Infinite where no source reaches."""
    parent_edge: Ints
    """The last edge of the path; -1 at a source and where none reaches."""
    source: Ints
    """The nearest source's position in `sources`; -1 where none reaches."""
    order: Ints
    """The reached nodes, nearest first, so a parent comes before its children."""


def shortest_path_forest(
    graph: Graph, seconds: Floats, sources: ArrayLike, start_seconds: ArrayLike = 0.0
) -> ShortestPathForest:
    """Search from all `sources`. Edge times are not negative, and infinite on a closed edge."""
    nodes = np.array(sources, dtype=np.int32, ndmin=1)
    if len(seconds) != graph.edge_count or ((nodes < 0) | (nodes >= graph.node_count)).any():
        raise ValueError("the times or the sources are not this graph's")
    starts = np.broadcast_to(start_seconds, nodes.shape).astype(np.float64)
    return ShortestPathForest(*grow_forest(graph.leaving, seconds, nodes, starts))


@kernel
def grow_forest(
    leaving: Adjacency, seconds: Floats, sources: Ints, start_seconds: Floats
) -> tuple[Floats, Ints, Ints, Ints]:
    """Dijkstra's loop. A node leaves the heap with its final time, so each edge is relaxed once."""
    node_count = len(leaving.start) - 1
    best = np.full(node_count, np.inf)
    parent_edge = np.full(node_count, -1, np.int32)
    source = np.full(node_count, -1, np.int32)
    order = np.empty(node_count, np.int32)
    keys = np.empty(len(seconds) + len(sources))
    items = np.empty(len(keys), np.int32)
    size = reached = 0
    for index in range(len(sources)):
        if start_seconds[index] < best[sources[index]]:
            best[sources[index]], source[sources[index]] = start_seconds[index], index
            size = push(keys, items, size, start_seconds[index], sources[index])
    while size:
        time, node, size = pop(keys, items, size)
        if time > best[node]:
            continue
        order[reached] = node
        reached += 1
        for slot in range(leaving.start[node], leaving.start[node + 1]):
            edge, far = leaving.edge[slot], leaving.node[slot]
            arrival = time + seconds[edge]
            if arrival < best[far]:
                best[far], parent_edge[far], source[far] = arrival, edge, source[node]
                size = push(keys, items, size, arrival, far)
    return best, parent_edge, source, order[:reached]
