"""The fastest route: both ends climb the elimination tree, and the best meeting is unpacked."""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, inner, step
from goldenhour.routing.contraction_hierarchy.contraction import DOWN, UP
from goldenhour.routing.contraction_hierarchy.customisation import Metric
from goldenhour.routing.contraction_hierarchy.partial_edges import (
    ARRIVING,
    LEAVING,
    End,
    along_one_edge,
    begin_path,
    end_of,
    finish_path,
    time_via,
)
from goldenhour.routing.snapping.waypoints import Place


class OneToOne(NamedTuple):
    """One thread's scratch arrays for a query. `seconds` is infinite between queries."""

    seconds: Floats
    """A row for the origin's search, which moves `UP`, and one for the destination's."""
    arc: Ints
    """The arc by which each search reached a node, or -1 where it started."""
    moves: Ints
    edges: Ints

    @classmethod
    def sized(cls, node_count: int) -> "OneToOne":
        moves, edges = np.empty((2, 2 * node_count + 4), np.int32)
        arc = np.empty((2, node_count), np.int32)
        return cls(np.full((2, node_count), np.inf), arc, moves, edges)


@step
def find_fastest(
    metric: Metric, climb: OneToOne, origin: Place, destination: Place
) -> tuple[int, float, float, float, float]:
    """The fields of a `Path` whose edges are in `climb.edges`. Its time is infinite if none."""
    source, target = end_of(metric, origin, LEAVING), end_of(metric, destination, ARRIVING)
    climb.edges[0], path = along_one_edge(metric, origin, destination)
    top = _meet(metric, climb, source, target, path.seconds)
    if top >= 0:
        pending, first, last = _stack_moves(metric, climb, top)
        by_twin = time_via(source, first)[1], time_via(target, last)[1]
        stop = _unpack(metric, climb, pending, begin_path(climb.edges, 0, origin, by_twin[0]))
        path = finish_path(metric, climb.edges, (0, stop), (origin, destination), by_twin)
    return path.stop, path.seconds, path.meters, path.start_fraction, path.end_fraction


@inner
def _meet(metric: Metric, climb: OneToOne, source: End, target: End, best: float) -> int:
    """The highest node of the fastest route, or -1 if none takes less than `best`."""
    first, head, parent = metric.first, metric.head, metric.parent
    for side in range(2):
        end = source if side == UP else target
        for start in (end.node, end.twin_node):
            climb.seconds[side, start], climb.arc[side, start] = time_via(end, start)[0], -1
    a, b, c, d = source.node, source.twin_node, target.node, target.twin_node
    top = -1
    while min(a, b, c, d) < len(parent):
        node = min(a, b, c, d)
        if climb.seconds[UP, node] + climb.seconds[DOWN, node] < best:
            best, top = climb.seconds[UP, node] + climb.seconds[DOWN, node], node
        for side in range(2):
            seconds = climb.seconds[side]
            came_by = climb.arc[side]
            weight = metric.arc_seconds[side]
            here, seconds[node] = seconds[node], np.inf
            if here < best:
                for arc in range(first[node], first[node + 1]):
                    if here + weight[arc] < seconds[head[arc]]:
                        seconds[head[arc]], came_by[head[arc]] = here + weight[arc], arc
        above = parent[node]
        a, b = above if a == node else a, above if b == node else b
        c, d = above if c == node else c, above if d == node else d
    return top


@inner
def _stack_moves(metric: Metric, climb: OneToOne, top: int) -> tuple[int, int, int]:
    """Stack the route's moves, the first on top. Return their number and the two end nodes."""
    moves, size, first, last = climb.moves, 0, top, top
    while climb.arc[DOWN, last] >= 0:
        arc = climb.arc[DOWN, last]
        moves[size], last = 2 * arc + DOWN, metric.tail[arc]
        size += 1
    for index in range(size // 2):
        moves[index], moves[size - 1 - index] = moves[size - 1 - index], moves[index]
    while climb.arc[UP, first] >= 0:
        arc = climb.arc[UP, first]
        moves[size], first = 2 * arc + UP, metric.tail[arc]
        size += 1
    return size, first, last


@inner
def _unpack(metric: Metric, climb: OneToOne, pending: int, stop: int) -> int:
    """Write the edges of the stacked moves from `stop` on, and return where they end."""
    halves, moves, edges = metric.halves, climb.moves, climb.edges
    while pending:
        pending -= 1
        move = np.uint32(moves[pending])
        while halves[move, 1] >= 0:
            moves[pending], move = halves[move, 1], np.uint32(halves[move, 0])
            pending += 1
        if stop + 1 >= len(edges):
            raise ValueError("the edge times differ too widely to be added")
        edges[stop] = halves[move, 0]
        stop += halves[move, 0] >= 0
    return stop
