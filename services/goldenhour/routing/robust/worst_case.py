"""The robust route of Boutilier and Chan: minimise `c·f + B·max(f)` over unit flows `f`.

With `C(k)` the least total time of `k` edge-disjoint routes, that is the least `(C(k) + B) / k`.
Routes are added by successive shortest paths while each costs less than the value so far. The
part-edges at the ends cannot be delayed, so routes may share them, and a route made only of them
caps the value.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, Records, inner, pop, push, step, wide
from goldenhour.routing.contraction_hierarchy.customisation import Metric
from goldenhour.routing.contraction_hierarchy.one_to_many import anchor_at
from goldenhour.routing.contraction_hierarchy.partial_edges import (
    ARRIVING,
    LEAVING,
    End,
    Path,
    along_one_edge,
    begin_path,
    end_of,
    finish_path,
    place_at,
    time_via,
)
from goldenhour.routing.robust.residual_graph import (
    RankedGraph,
    Work,
    add_route,
    clear_routes,
    has_full_cut,
    search,
)
from goldenhour.routing.snapping.waypoints import Place

_SLACK_SECONDS = 1e-6
"""Added to a cutoff, so that rounding cannot drop a candidate that ties."""


class _Flow(NamedTuple):
    worst_case_seconds: float
    routes: int
    """0 if no route exists, or if one that cannot be delayed is best."""
    from_twin: int
    """How many routes leave by the twin edge."""
    to_twin: int


@step
def find_robust(
    metric: Metric,
    work: Work,
    origin: Place,
    destination: Place,
    budget: float,
    edges: Ints,
    paths: Floats,
) -> tuple[float, int]:
    """The worst case and the number of disjoint routes, which is 0 for one that cannot be delayed.

    The routes are written to `edges`, with a `Path` for each in a row of `paths`.
    """
    places = origin, destination
    source, target = end_of(metric, origin, LEAVING), end_of(metric, destination, ARRIVING)
    anchor_at(metric, work.field, target, ARRIVING)
    flow = _solve(metric, work, ARRIVING, places, budget, np.inf)
    stop, to_twin = 0, flow.to_twin
    for route in range(flow.routes):
        from_twin = route < flow.from_twin
        node = source.twin_node if from_twin else source.node
        start, stop = stop, begin_path(edges, stop, origin, from_twin)
        while not (to_twin > 0 and node == target.twin_node):
            if node == target.node and flow.routes - route > to_twin:
                break
            edges[stop], node = _take_edge(work, node)
            stop += 1
        by_twin = to_twin > 0 and node == target.twin_node
        to_twin -= by_twin
        path = finish_path(metric, edges, (start, stop), places, (from_twin, by_twin))
        stop = _store_path(paths, route, path)
    if not flow.routes and flow.worst_case_seconds < np.inf:
        edges[0], path = along_one_edge(metric, origin, destination)
        seconds, node = _shared_end_node(source, target)
        if seconds < path.seconds:
            twins = time_via(source, node)[1], time_via(target, node)[1]
            stop = begin_path(edges, 0, origin, twins[0])
            path = finish_path(metric, edges, (0, stop), places, twins)
        _store_path(paths, 0, path)
    return flow.worst_case_seconds, flow.routes


@step
def fill_worst_cases(
    metric: Metric,
    work: Work,
    anchor: Place,
    others: Records,
    side: int,
    budget: float,
    order: Ints,
    extra: Floats,
    seconds: Floats,
    best: tuple[Floats, Ints],
) -> int:
    """Raise the fastest times in `seconds` to worst cases, and return how many of `order` were.

    `order` ascends by time plus `extra`. `best` is room for a heap of those wanted, and one more.
    The wanted ones are exact. The others are either left out or known to be worse.
    """
    keys, items = best
    anchor_at(metric, work.field, end_of(metric, anchor, side), side)
    size, cutoff, worst = 0, np.inf, np.inf
    previous = (-1, -1, 0.0), 0.0
    for done in range(len(order)):
        position = order[done]
        if not seconds[position] + extra[position] < cutoff:
            return done
        place = place_at(others, position)
        if (place, extra[position]) != previous:
            allowed = cutoff - extra[position]
            worst = _solve(metric, work, side, (place, anchor), budget, allowed).worst_case_seconds
            previous = place, extra[position]
        seconds[position] = max(seconds[position], worst)
        size = push(keys, items, size, -(seconds[position] + extra[position]), done)
        if size == len(keys):
            _, _, size = pop(keys, items, size)
        if size == len(keys) - 1:
            cutoff = _SLACK_SECONDS - keys[0]
    return len(order)


@inner
def _solve(
    metric: Metric, work: Work, side: int, places: tuple[Place, Place], budget: float, cutoff: float
) -> _Flow:
    """The best flow between a place and the anchor. A value above `cutoff` may be overstated."""
    place, anchor = places
    source, target = ends = end_of(metric, place, 1 - side), end_of(metric, anchor, side)
    origin, destination = (place, anchor) if side == ARRIVING else (anchor, place)
    sure = min(along_one_edge(metric, origin, destination)[1].seconds, _shared_end_node(*ends)[0])
    cutoff = min(cutoff, sure)
    streets = work.streets
    most = min(_max_routes(streets, side, source), _max_routes(streets, 1 - side, target))
    clear_routes(work)
    total, value, routes, from_twin, to_twin = budget, np.inf, 0, 0, 0
    while routes < most and not (routes and has_full_cut(metric, work, side, ends)):
        limit = min(value, cutoff)
        if value > cutoff:  # No later route costs less than the next, and `most` must do.
            limit -= (total - routes * cutoff) / (most - routes)
        seconds, last = search(metric, work, side, ends, limit)
        if last < 0:
            break
        from_twin += time_via(source, add_route(work, seconds, last))[1]
        to_twin += time_via(target, last)[1]
        total, routes = total + seconds, routes + 1
        value = total / routes
    return _Flow(value, routes, from_twin, to_twin) if value < sure else _Flow(sure, 0, 0, 0)


@inner
def _shared_end_node(source: End, target: End) -> tuple[float, int]:
    """The best time through a node that is an end node of both places, and that node."""
    by_edge = source.seconds + time_via(target, source.node)[0]
    by_twin = source.twin_seconds + time_via(target, source.twin_node)[0]
    return (by_twin, source.twin_node) if by_twin < by_edge else (by_edge, source.node)


@inner
def _max_routes(streets: RankedGraph, row: int, end: End) -> int:
    """At most this many disjoint routes pass a place's end nodes. None needs its road whole."""
    first = streets.first[row]
    ways: int = wide(first[end.node + 1]) - first[end.node]
    if end.twin_node != end.node:
        ways += wide(first[end.twin_node + 1]) - first[end.twin_node] - 2
    return ways


@inner
def _take_edge(work: Work, node: int) -> tuple[int, int]:
    """Remove from the flow an edge that leaves a node, and return it with its head."""
    streets, used = work.streets, work.residual.used
    slot = wide(streets.first[ARRIVING, node])
    while not used[streets.edge[ARRIVING, slot]]:
        slot += 1
    used[streets.edge[ARRIVING, slot]] = False
    return streets.edge[ARRIVING, slot], streets.far[ARRIVING, slot]


@inner
def _store_path(paths: Floats, row: int, path: Path) -> int:
    paths[row, 0], paths[row, 1], paths[row, 2], paths[row, 3], paths[row, 4] = path
    return path.stop
