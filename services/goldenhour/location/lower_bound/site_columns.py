"""The sparse table of times that the lower bound works on: each site's times to nearby clients.

`exit_columns` has a time by each exit, or edge that leaves the site. `plain_columns` gives a site a
single exit of no limit. On a large graph it merges neighbouring candidates into one site that is as
near as any of them, which can only lower the bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Adjacency, Floats, Graph, Ints, kernel, offsets_of, shortest_path_forest
from goldenhour.location.problem.problem import FREE, Rules
from goldenhour.location.solvers.swap_search.swap_scores import Flood, flood

MAX_ENTRIES = 36_000_000


class Columns(NamedTuple):
    """Site `s` has the clients `client[first[s]:first[s + 1]]`, and the exits `exits[s:s + 2]`."""

    role: Ints
    own: Ints
    """The node that a site serves at no cost and by no exit, or -1."""
    first: Ints
    client: Ints
    exits: Ints
    cell: Ints
    """Where each site's times start in `seconds`: a row for each client, a column for each exit."""
    seconds: NDArray[np.float32]
    """Rounded down."""


def plain_columns(
    graph: Graph, seconds: Floats, demand: Floats, within: Floats, rules: Rules, most_entries: int
) -> Columns:
    nodes, work = rules.candidates, Flood.sized(graph.leaving)
    group = np.arange(len(nodes))
    while True:
        order = np.argsort(group, kind="stable")
        starts = offsets_of(np.unique(group, return_counts=True)[1].astype(np.int32))
        sites = np.split(nodes[order], starts[1:-1])
        sample = sites[:: max(len(sites) // 200, 1)]
        reached = [_reach(graph.leaving, seconds, demand, within, each, work) for each in sample]
        size = np.mean([len(clients) for clients, _ in reached])
        free = nodes[rules.role[nodes] == FREE]
        wanted = max(int(0.9 * most_entries / max(float(size), 1)), 1)
        if size * len(sites) <= most_entries or len(sites) - (len(nodes) - len(free)) <= wanted:
            break
        centres = np.random.default_rng(0).permutation(free)[:wanted]
        nearest = shortest_path_forest(graph, seconds, centres).source[nodes]
        group = np.where(rules.role[nodes] == FREE, nearest, len(centres) + np.arange(len(nodes)))
        if len(np.unique(group)) >= len(sites):
            break
    found = [_reach(graph.leaving, seconds, demand, within, each, work) for each in sites]
    role = rules.role[[each[0] for each in sites]]
    return _joined(role, np.full(len(sites), -1, np.int32), found)


def exit_columns(
    graph: Graph, seconds: Floats, demand: Floats, within: Floats, rules: Rules
) -> Columns:
    nodes, work = rules.candidates, Flood.sized(graph.leaving)
    row = np.full(graph.node_count, -1, np.int32)
    found = [_by_exit(graph.leaving, seconds, demand, within, node, work, row) for node in nodes]
    return _joined(rules.role[nodes], nodes, found)


def _joined(role: Ints, own: Ints, found: list[tuple[Ints, NDArray[np.float32]]]) -> Columns:
    def offsets(counts: list[int]) -> Ints:
        return offsets_of(np.array(counts, np.int32))

    return Columns(
        role,
        own,
        offsets([len(clients) for clients, _ in found]),
        np.concatenate([clients for clients, _ in found]),
        offsets([times.shape[1] for _, times in found]),
        offsets([times.size for _, times in found]),
        np.concatenate([times.ravel() for _, times in found]),
    )


@kernel
def _reach(
    leaving: Adjacency, seconds: Floats, demand: Floats, within: Floats, nodes: Ints, work: Flood
) -> tuple[Ints, NDArray[np.float32]]:
    count, size = flood(leaving, seconds, nodes, 0.0, within, work), 0
    clients, times = np.empty(count, np.int32), np.empty((count, 1), np.float32)
    for node in work.reached[:count]:
        clients[size], times[size, 0] = node, _rounded_down(work.seconds[node])
        size += demand[node] > 0
        work.seconds[node] = np.inf
    return clients[:size], times[:size]


@kernel
def _by_exit(
    leaving: Adjacency,
    seconds: Floats,
    demand: Floats,
    within: Floats,
    site: int,
    work: Flood,
    row: Ints,
) -> tuple[Ints, NDArray[np.float32]]:
    clients = _reach(leaving, seconds, demand, within, np.full(1, site, np.int32), work)[0]
    clients = clients[clients != site]
    first, last = leaving.start[site], leaving.start[site + 1]
    times = np.full((len(clients), last - first), np.inf, np.float32)
    for index, node in enumerate(clients):
        row[node] = index
    limit, within[site] = within[site], 0.0  # No trip comes back through its own outpost.
    for place in range(first, last):
        heads, start = leaving.node[place : place + 1], seconds[leaving.edge[place]]
        for node in work.reached[: flood(leaving, seconds, heads, start, within, work)]:
            if row[node] >= 0:
                times[row[node], place - first] = _rounded_down(work.seconds[node])
            work.seconds[node] = np.inf
    within[site] = limit
    for node in clients:
        row[node] = -1
    return clients, times


@kernel
def _rounded_down(seconds: float) -> np.float32:
    near = np.float32(seconds)
    return near if near <= seconds else np.float32(seconds * (1 - 2.0**-23))
