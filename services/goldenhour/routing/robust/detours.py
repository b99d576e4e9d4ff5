"""How much longer a trip takes without each edge of its fastest route (replacement paths)."""

import numpy as np

from goldenhour.base import Floats, Ints, inner, pop, push, step, wide
from goldenhour.routing.contraction_hierarchy.customisation import Metric
from goldenhour.routing.contraction_hierarchy.one_to_many import UNKNOWN, anchor_at, learn
from goldenhour.routing.contraction_hierarchy.partial_edges import (
    ARRIVING,
    LEAVING,
    End,
    end_of,
    time_via,
)
from goldenhour.routing.contraction_hierarchy.turn_bans import AFTER_EDGE, AT_TAIL
from goldenhour.routing.robust.residual_graph import (
    Work,
    clear_labels,
    clear_routes,
    has_full_cut,
    set_label,
)
from goldenhour.routing.snapping.waypoints import Place

_NEAR_THE_END = 24
"""For this many last edges, a full cut near the destination is looked for before a search."""


@step
def find_detours(
    metric: Metric,
    work: Work,
    origin: Place,
    destination: Place,
    budget: float,
    route: Ints,
    detours: Floats,
) -> None:
    """Fill in the extra seconds of a chain of ways round the whole edges of a fastest route.

    Each is the best way round the first edge that the one before did not pass. It is written at
    that edge, as infinity if it would cost the budget. Other places in `detours` are left alone.

    A node's label is the extra time of a trip that leaves the route before that edge, and passes
    the node. Labels only fall as the edge moves on, so one search serves them all.
    """
    residual, nodes = work.residual, work.residual.nodes
    source, target = ends = end_of(metric, origin, LEAVING), end_of(metric, destination, ARRIVING)
    anchor_at(metric, work.field, target, ARRIVING)
    clear_routes(work)
    clear_labels(residual)
    for index in range(len(route)):
        nodes[metric.doors[route[index], AFTER_EDGE]]["position"] = index + 1
    learn(metric, work.field, ARRIVING, source.node)
    learn(metric, work.field, ARRIVING, source.twin_node)
    by_edge = source.seconds + work.field.seconds[source.node]
    by_twin = source.twin_seconds + work.field.seconds[source.twin_node]
    size = _relax(work, 0, source.node, by_edge - min(by_edge, by_twin))
    size = _relax(work, size, source.twin_node, by_twin - min(by_edge, by_twin))
    passed = 0
    for index in range(len(route)):
        size = _relax(work, size, wide(metric.doors[route[index], AT_TAIL]), 0.0)
        if index < passed:
            continue
        residual.used[route[index]] = True
        if len(route) - index <= _NEAR_THE_END and has_full_cut(metric, work, ARRIVING, ends):
            detours[index] = np.inf
        else:
            detours[index], passed, size = _go_round(metric, work, target, index, budget, size)
        residual.used[route[index]] = False
    for index in range(len(route)):
        nodes[metric.doors[route[index], AFTER_EDGE]]["position"] = 0


@inner
def _go_round(
    metric: Metric, work: Work, target: End, index: int, budget: float, size: int
) -> tuple[float, int, int]:
    """The least extra time to rejoin after an edge, the position there, and the heap's size."""
    streets, times, residual = work
    nodes, keys, items = residual.nodes, residual.keys, residual.items
    best, position = budget, -1
    while size and keys[0] < best:
        if nodes[items[0]]["position"] > index:
            return keys[0], nodes[items[0]]["position"], size
        extra, item, size = pop(keys, items, size)
        node = wide(item)
        if extra > nodes[node]["label"]:
            continue
        spent = extra - times.seconds[node]
        if spent + time_via(target, node)[0] < best:
            best, position = spent + time_via(target, node)[0], len(nodes)
        for slot in range(streets.first[ARRIVING, node], streets.first[ARRIVING, node + 1]):
            edge, far = streets.edge[ARRIVING, slot], wide(streets.far[ARRIVING, slot])
            if times.seconds[far] == UNKNOWN:
                learn(metric, times, ARRIVING, far)
            label = max(spent + metric.edge_seconds[edge] + times.seconds[far], extra)
            if label < budget and not residual.used[edge]:
                size = _relax(work, size, far, label)
    return best if position >= 0 else np.inf, position, size


@inner
def _relax(work: Work, size: int, node: int, label: float) -> int:
    """Lower a node's label, and return the heap's size. A full heap drops its outdated entries."""
    residual = work.residual
    nodes, keys, items = residual.nodes, residual.keys, residual.items
    if not label < nodes[node]["label"]:
        return size
    if size == len(keys):
        size = 0
        for index in range(len(keys)):
            if keys[index] == nodes[items[index]]["label"]:
                size = push(keys, items, size, keys[index], wide(items[index]))
    set_label(residual, node, label)
    return push(keys, items, size, label, node)
