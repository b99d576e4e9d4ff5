"""One-to-many queries: the exact time between one place, the *anchor*, and any node, on demand.

The anchor climbs the elimination tree once. A node's time then follows from those of its higher
neighbours, so each costs a few additions (Strasser and Zeitz's lazy RPHAST).
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, Records, inner, step
from goldenhour.routing.contraction_hierarchy.customisation import Metric
from goldenhour.routing.contraction_hierarchy.partial_edges import (
    ARRIVING,
    End,
    along_one_edge,
    end_of,
    place_at,
    time_via,
)

UNKNOWN = -1.0


class OneToMany(NamedTuple):
    """One thread's table of times for an anchor. A node's ancestors are known whenever it is."""

    seconds: Floats
    """For each node, and then a zero for the roots' parent."""
    known: Ints
    """The nodes whose times are known, with their number in the last place."""

    @classmethod
    def sized(cls, node_count: int) -> "OneToMany":
        seconds = np.append(np.full(node_count, UNKNOWN), 0.0)
        return cls(seconds, np.zeros(node_count + 1, np.int32))


@inner
def anchor_at(metric: Metric, times: OneToMany, anchor: End, side: int) -> None:
    """Set a new anchor. Trips start at it if `side` is `LEAVING`, or else end at it."""
    seconds, known = times
    first, head, weight = metric.first, metric.head, metric.arc_seconds[side]
    for index in range(known[-1]):
        seconds[known[index]] = UNKNOWN
    size, one, other = 0, anchor.node, anchor.twin_node
    while min(one, other) < len(metric.parent):
        node = min(one, other)
        known[size], seconds[node] = node, time_via(anchor, node)[0]
        size += 1
        above = metric.parent[node]
        one, other = above if one == node else one, above if other == node else other
    for index in range(size):
        node = known[index]
        here = seconds[node]
        for arc in range(first[node], first[node + 1]):
            seconds[head[arc]] = min(seconds[head[arc]], here + weight[arc])
    known[-1] = size
    _descend(metric, times, side, 0)


@inner
def learn(metric: Metric, times: OneToMany, side: int, node: int) -> None:
    """Work out the times of a node and of its ancestors, if they are unknown."""
    seconds, known = times
    start = size = known[-1]
    while seconds[node] == UNKNOWN:
        known[size], seconds[node] = node, np.inf
        size += 1
        node = metric.parent[node]
    known[-1] = size
    _descend(metric, times, side, start)


@inner
def _descend(metric: Metric, times: OneToMany, side: int, start: int) -> None:
    seconds, known = times
    first, head, weight = metric.first, metric.head, metric.arc_seconds[1 - side]
    for index in range(known[-1] - 1, start - 1, -1):
        node = np.uint32(known[index])
        best = seconds[node]
        for arc in range(first[node], first[node + 1]):
            best = min(best, weight[arc] + seconds[head[arc]])
        seconds[node] = best


@step
def fill_matrix(
    metric: Metric, times: OneToMany, anchors: Records, others: Records, side: int, out: Floats
) -> None:
    """The fastest times, with a row for each anchor."""
    for row in range(len(anchors)):
        anchor = place_at(anchors, row)
        anchor_at(metric, times, end_of(metric, anchor, side), side)
        for column in range(len(others)):
            place = place_at(others, column)
            end = end_of(metric, place, 1 - side)
            learn(metric, times, side, end.node)
            learn(metric, times, side, end.twin_node)
            seconds = end.seconds + times.seconds[end.node]
            seconds = min(seconds, end.twin_seconds + times.seconds[end.twin_node])
            if place[0] == anchor[0] or place[0] == anchor[1] or place[1] == anchor[0]:
                origin, destination = (place, anchor) if side == ARRIVING else (anchor, place)
                seconds = min(seconds, along_one_edge(metric, origin, destination)[1].seconds)
            out[row, column] = seconds
