"""Turn restrictions, built into a graph by splitting only the junctions that have one.

A *state* is a node together with the start of a banned run of edges that has just been driven. The
network's own nodes are the states in which no such run has begun.
"""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from goldenhour.base import Graph, Ints, shortest_path_forest
from goldenhour.city import Network
from goldenhour.routing.snapping.connected_components import component_sizes

Run: TypeAlias = tuple[int, ...]

AT_TAIL, AFTER_EDGE, TO_TAIL, BEFORE_EDGE = range(4)
"""The columns of `doors`: where trips start, from a node or an edge, and where they end."""


class States(NamedTuple):
    """The graph with its restricted junctions split. Its nodes are states, and its edges links."""

    graph: Graph
    node: Ints
    """The network's node for each state."""
    edge: Ints
    """The network's edge for each link between states, or -1 for a link that takes no time."""
    doors: Ints
    """For each of the network's edges, the four *end nodes*: states where trips start or stop."""


def banned_runs(network: Network) -> set[Run]:
    """The restrictions that concern a network, as runs of its edges."""
    is_junction = np.zeros(len(network.roads.node_lon), dtype=np.bool_)
    is_junction[network.road_node] = True
    runs = set()
    for arcs in network.roads.banned_turns:
        edges = network.edge_of_arc[list(arcs)].tolist()
        turns = is_junction[network.roads.arc_tail[list(arcs[1:])]].tolist()
        steps = list(zip(pairwise(edges), turns, strict=True))
        if min(edges) >= 0 and any(turns) and all(turn or a == b for (a, b), turn in steps):
            runs.add((edges[0], *(edge for (_, edge), turn in steps if turn)))
    return runs


def split_junctions(graph: Graph, runs: Collection[Run]) -> States:
    """The graph whose walks are those with no banned run.

    Restrictions that would cut a road off are lifted. They arise where the turn that remains leads
    off the map, or into a lane that the vehicle cannot use.
    """
    while True:
        states = _states(graph, runs)
        stranding = _stranding_runs(graph, states, runs) if runs else set()
        if not stranding:
            return states
        runs = set(runs) - stranding


def _states(graph: Graph, runs: Collection[Run]) -> States:
    starts = sorted({run[:length] for run in runs for length in range(1, len(run))})
    state_of = {start: graph.node_count + index for index, start in enumerate(starts)}
    node = list(range(graph.node_count)) + [int(graph.head[start[-1]]) for start in starts]
    doors = np.column_stack([graph.tail, graph.head, graph.tail, graph.tail])
    for start, state in state_of.items():
        if len(start) == 1:
            doors[start[0], AFTER_EDGE] = state
    links: list[tuple[int, int, int]] = []
    allowed: dict[int, list[int]] = {}
    present: dict[int, list[int]] = {}
    for start, state in state_of.items():
        present.setdefault(node[state], []).append(state)
        for edge in _leaving(graph, node[state]):
            endings = [(*start[skip:], edge) for skip in range(len(start) + 1)]
            if not any(ending in runs for ending in endings):
                longest = (state_of[ending] for ending in endings if ending in state_of)
                links.append((state, next(longest, int(graph.head[edge])), edge))
                allowed.setdefault(edge, []).append(state)
    for junction, states in present.items():
        exits: dict[tuple[int, ...], int] = {}
        for edge in _leaving(graph, junction):
            for column, sources in ((TO_TAIL, states), (BEFORE_EDGE, allowed.get(edge, []))):
                if (key := tuple(sources)) not in exits:
                    exits[key] = len(node)
                    links += [(source, len(node), -1) for source in (junction, *sources)]
                    node.append(junction)
                doors[edge, column] = exits[key]
    own = np.column_stack([graph.tail, doors[:, AFTER_EDGE], np.arange(graph.edge_count)])
    tail, head, edges = np.vstack([own, np.reshape(links, (-1, 3))]).T.astype(np.int32, order="C")
    return States(Graph.from_edges(len(node), tail, head), np.array(node, np.int32), edges, doors)


def _leaving(graph: Graph, node: int) -> list[int]:
    start, edge, _ = graph.leaving
    edges: list[int] = edge[start[node] : start[node + 1]].tolist()
    return edges


def _stranding_runs(graph: Graph, states: States, runs: Collection[Run]) -> set[Run]:
    """The runs that lead from an edge with no way on, or to an edge with no way in."""
    free = np.zeros(states.graph.edge_count)
    hub = int(component_sizes(states.graph, np.isfinite(free))[1].argmax())
    entered = np.isfinite(shortest_path_forest(states.graph, free, hub).seconds)
    left = np.isfinite(shortest_path_forest(states.graph.reversed(), free, hub).seconds)
    can_enter = entered[states.doors[:, BEFORE_EDGE]]
    can_leave = left[states.doors[:, AFTER_EDGE]]
    return {
        run
        for run in runs
        if (can_enter[run[0]] and not can_enter[run[-1]])
        or (can_leave[run[-1]] and not can_leave[run[0]])
    }
