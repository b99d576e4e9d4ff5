"""Scores every swap of a plan on the graph itself, with no node-by-node table.

A node's time after a swap is the least of the new site's and its nearest remaining outpost's. So a
search from the new site need go no further than where a second-nearest outpost is as near.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Adjacency, Floats, Ints, kernel, pop, push, step


class Nearest(NamedTuple):
    """Each node's times from its nearest and second-nearest outposts."""

    first: Floats
    second: Floats
    """From another outpost. Infinite if no other reaches the node."""
    slot: Ints
    """The nearest outpost's position in the plan, or -1."""


class Flood(NamedTuple):
    """Working memory for `flood`."""

    seconds: Floats
    reached: Ints
    keys: Floats
    items: Ints

    @classmethod
    def sized(cls, leaving: Adjacency) -> "Flood":
        nodes, pushes = len(leaving.start) - 1, len(leaving.edge) + len(leaving.start)
        lists = np.empty(nodes, np.int32), np.empty(pushes), np.empty(pushes, np.int32)
        return cls(np.full(nodes, np.inf), *lists)


@kernel
def two_nearest(leaving: Adjacency, seconds: Floats, outposts: Ints) -> Nearest:
    """Dijkstra's search from all outposts, in which each node is settled by two different ones."""
    count = len(leaving.start) - 1
    times, slot = np.full((2, count), np.inf), np.full(count, -1, np.int32)
    keys = np.empty(2 * len(seconds) + len(outposts))
    items, labels = np.empty(len(keys), np.int32), np.empty((len(keys), 2), np.int32)
    size = used = 0
    for index, node in enumerate(outposts):
        labels[used, 0], labels[used, 1] = node, index
        size, used = push(keys, items, size, 0.0, used), used + 1
    while size:
        time, label, size = pop(keys, items, size)
        node, source = labels[label, 0], labels[label, 1]
        if slot[node] == source or times[1, node] < np.inf:
            continue
        if slot[node] < 0:
            times[0, node], slot[node] = time, source
        else:
            times[1, node] = time
        for place in range(leaving.start[node], leaving.start[node + 1]):
            far, arrival = leaving.node[place], time + seconds[leaving.edge[place]]
            if times[1, far] == np.inf and slot[far] != source and arrival < np.inf:
                labels[used, 0], labels[used, 1] = far, source
                size, used = push(keys, items, size, arrival, used), used + 1
    return Nearest(times[0], times[1], slot)


@step
def flood(
    leaving: Adjacency, seconds: Floats, sources: Ints, start: float, within: Floats, work: Flood
) -> int:
    """A bounded Dijkstra search: time the nodes reached in less than `within`, and count them.

    `within` must rise no faster than the times along any edge. The caller resets `work.seconds`.
    """
    times, reached, keys, items = work
    size = count = 0
    for node in sources:
        if start < within[node]:
            times[node] = start
            size = push(keys, items, size, start, node)
    while size:
        time, node, size = pop(keys, items, size)
        if time == times[node]:
            reached[count] = node
            count += 1
            for place in range(leaving.start[node], leaving.start[node + 1]):
                far, arrival = leaving.node[place], time + seconds[leaving.edge[place]]
                if arrival < within[far] and arrival < times[far]:
                    times[far] = arrival
                    size = push(keys, items, size, arrival, far)
    return count


@kernel
def score_swaps(
    leaving: Adjacency,
    seconds: Floats,
    demand: Floats,
    nearest: Nearest,
    sites: Ints,
    slots: int,
    work: Flood,
) -> tuple[Floats, Floats]:
    """For each site and each slot that it replaces: the change in cost, and the site's load.

    The nearest times must be finite.
    """
    first, second, slot = nearest
    loss = np.zeros(slots)
    for node in range(len(demand)):
        loss[slot[node]] += demand[node] * (second[node] - first[node])
    change, load = np.zeros((len(sites), slots)), np.zeros((len(sites), slots))
    for row in range(len(sites)):
        gain = taken = 0.0
        for index in range(flood(leaving, seconds, sites[row : row + 1], 0.0, second, work)):
            node = work.reached[index]
            time, work.seconds[node] = work.seconds[node], np.inf
            change[row, slot[node]] -= demand[node] * (second[node] - max(time, first[node]))
            if time < first[node]:
                gain, taken = gain + demand[node] * (first[node] - time), taken + demand[node]
            else:
                load[row, slot[node]] += demand[node]
        for column in range(slots):
            change[row, column] += loss[column] - gain
            load[row, column] += taken
    return change, load
