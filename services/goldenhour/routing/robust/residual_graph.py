"""The residual graph of some edge-disjoint routes, and the search for one more.

Searches run toward the anchor of a `OneToMany`, so against the traffic if that is the origin.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Bools, Floats, Graph, Ints, Records, inner, pop, push, wide
from goldenhour.routing.contraction_hierarchy.contraction import Indices
from goldenhour.routing.contraction_hierarchy.customisation import Metric
from goldenhour.routing.contraction_hierarchy.one_to_many import UNKNOWN, OneToMany, learn
from goldenhour.routing.contraction_hierarchy.partial_edges import End, time_via

FLOOD_NODES = 96
"""How far around the anchor to look for a cut that is full."""

CLEAN, LIFTED, CARRYING = range(3)

_SETTLED = -np.inf
_NODE = np.dtype(
    [
        ("label", "f8"),  # Infinite between searches.
        ("settled_at", "f8"),
        ("lift", "f8"),  # What earlier searches showed must be added to the anchor's time.
        ("edge", "i4"),  # The edge by which the search came, or -1 where it started.
        ("before", "i4"),
        ("state", "i4"),
        ("position", "i4"),  # Along the route whose detours are sought, from 1; else 0.
    ]
)


class RankedGraph(NamedTuple):
    """The graph by rank. Each array's first row is for entering edges, and its second for leaving.

    So row `side` leads toward an anchor on that side.
    """

    first: Indices
    far: Indices
    edge: Indices

    @classmethod
    def of(cls, graph: Graph, rank: Ints) -> "RankedGraph":
        ranked = Graph.from_edges(graph.node_count, rank[graph.tail], rank[graph.head])
        rows = zip(ranked.entering, ranked.leaving, strict=True)
        first, edge, far = (np.array(pair, dtype=np.uint32) for pair in rows)
        return cls(first, far, edge)


class Residual(NamedTuple):
    """One thread's flow and search labels. Each list of nodes has its length in its last place."""

    nodes: Records
    used: Bools
    labelled: Ints
    changed: Ints
    """The nodes that are not `CLEAN`."""
    flooded: Ints
    wet: Bools
    keys: Floats
    items: Ints

    @classmethod
    def sized(cls, graph: Graph) -> "Residual":
        nodes = np.zeros(graph.node_count, _NODE)
        nodes["label"] = np.inf
        used, wet = np.zeros(graph.edge_count, np.bool_), np.zeros(graph.node_count, np.bool_)
        labelled, changed, flooded = np.zeros((3, graph.node_count + 1), np.int32)
        pushes = 2 * (graph.edge_count + graph.node_count) + 4
        keys, items = np.empty(pushes), np.empty(pushes, np.int32)
        return cls(nodes, used, labelled, changed, flooded, wet, keys, items)


class Work(NamedTuple):
    streets: RankedGraph
    field: OneToMany
    """Undelayed times to the anchor, which guide the searches."""
    residual: Residual


@inner
def clear_routes(work: Work) -> None:
    streets, changed = work.streets, work.residual.changed
    for index in range(changed[-1]):
        node = changed[index]
        record = work.residual.nodes[node]
        if record["state"] == CARRYING:
            for slot in range(streets.first[0, node], streets.first[0, node + 1]):
                work.residual.used[streets.edge[0, slot]] = False
        record["state"], record["lift"] = CLEAN, 0.0
    changed[-1] = 0


@inner
def clear_labels(residual: Residual) -> None:
    for index in range(residual.labelled[-1]):
        residual.nodes[residual.labelled[index]]["label"] = np.inf
    residual.labelled[-1] = 0


@inner
def set_label(residual: Residual, node: int, label: float) -> None:
    if residual.nodes[node]["label"] == np.inf:
        residual.labelled[residual.labelled[-1]] = node
        residual.labelled[-1] += 1
    residual.nodes[node]["label"] = label


@inner
def search(
    metric: Metric, work: Work, side: int, ends: tuple[End, End], limit: float
) -> tuple[float, int]:
    """What the cheapest further route adds, and its last node; -1 if none adds under `limit`.

    This is A*. The time to the anchor plus the lift never overstates what is left, in the residual
    graph too, so a node leaves the heap with its final label.
    """
    streets, times, residual = work
    nodes, keys, items = residual.nodes, residual.keys, residual.items
    (source, target), size, last = ends, 0, -1
    clear_labels(residual)
    for seed in (source.node, source.twin_node):
        label = time_via(source, seed)[0]
        if label < nodes[seed]["label"]:
            learn(metric, times, side, seed)
            set_label(residual, seed, label)
            nodes[seed]["edge"] = -1
            size = push(keys, items, size, label + times.seconds[seed] + nodes[seed]["lift"], seed)
    while size and keys[0] < limit:
        _, item, size = pop(keys, items, size)
        node = wide(item)
        here = nodes[node]["label"]
        if here == _SETTLED:
            continue
        nodes[node]["label"], nodes[node]["settled_at"] = _SETTLED, here
        if here + time_via(target, node)[0] < limit:
            limit, last = here + time_via(target, node)[0], node
        for undoing in range(2 if nodes[node]["state"] == CARRYING else 1):
            row, sign = side ^ undoing, 1 - 2 * undoing
            for slot in range(streets.first[row, node], streets.first[row, node + 1]):
                edge, far = streets.edge[row, slot], wide(streets.far[row, slot])
                label = here + sign * metric.edge_seconds[edge]
                if label < nodes[far]["label"] and residual.used[edge] == undoing:
                    if times.seconds[far] == UNKNOWN:
                        learn(metric, times, side, far)
                    key = label + times.seconds[far] + nodes[far]["lift"]
                    if key < limit:
                        set_label(residual, far, label)
                        nodes[far]["edge"], nodes[far]["before"] = edge, node
                        size = push(keys, items, size, key, far)
    return limit, last


@inner
def add_route(work: Work, seconds: float, last: int) -> int:
    """Take the route that the last search found, and return its first node."""
    _, times, residual = work
    nodes, changed = residual.nodes, residual.changed
    for index in range(residual.labelled[-1]):
        node = residual.labelled[index]
        record = nodes[node]
        if record["label"] == _SETTLED:
            record["lift"] = seconds - record["settled_at"] - times.seconds[node]
            if record["state"] == CLEAN:
                record["state"], changed[changed[-1]] = LIFTED, node
                changed[-1] += 1
    nodes[last]["state"] = CARRYING
    while nodes[last]["edge"] >= 0:
        edge = nodes[last]["edge"]
        residual.used[edge] = not residual.used[edge]
        last = nodes[last]["before"]
        nodes[last]["state"] = CARRYING
    return last


@inner
def has_full_cut(metric: Metric, work: Work, side: int, ends: tuple[End, End]) -> bool:
    """Whether a small flood fill from the anchor finds a full cut, so that no route can be added.

    Most trips into side streets end behind such a cut, which a search would find only after it had
    tried every other road.
    """
    streets, _, residual = work
    (source, target), flooded, wet = ends, residual.flooded, residual.wet
    flooded[0], flooded[1] = target.node, target.twin_node
    wet[target.node] = wet[target.twin_node] = True
    done, size = 0, 1 + (target.node != target.twin_node)
    while done < size <= FLOOD_NODES:
        node = flooded[done]
        if node == source.node or node == source.twin_node:
            break
        done += 1
        for undoing in range(2):
            row = 1 - (side ^ undoing)
            for slot in range(streets.first[row, node], streets.first[row, node + 1]):
                edge, far = streets.edge[row, slot], streets.far[row, slot]
                passable = residual.used[edge] == undoing and metric.edge_seconds[edge] < np.inf
                if passable and not wet[far]:
                    wet[far], flooded[size] = True, far
                    size += 1
    for index in range(size):
        wet[flooded[index]] = False
    return done == size
