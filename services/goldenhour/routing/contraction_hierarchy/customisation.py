"""Customisation: giving a hierarchy's arcs their weights, from one set of edge times."""

from typing import NamedTuple, TypeVar

import numpy as np

from goldenhour.base import Floats, Ints, inner, step
from goldenhour.routing.contraction_hierarchy.contraction import DOWN, UP, Hierarchy, Indices

Seconds = TypeVar("Seconds", float, Floats)

_ROUNDER = 2.0**16


class Metric(NamedTuple):
    """A hierarchy with its weights. A *move* is an arc in one direction: `2 * arc + direction`."""

    first: Indices
    head: Indices
    tail: Ints
    parent: Ints
    doors: Ints
    arc_seconds: Floats
    """A row for `UP` and one for `DOWN`."""
    halves: Ints
    """For each move, the two moves that it stands for; or its edge, if any, and -1."""
    edge_seconds: Floats
    edge_meters: Floats


@inner
def rounded(seconds: Seconds) -> Seconds:
    """Round to a multiple of 2 ** -36, which moves a time by less than 1e-11 s.

    Sums of such times are exact up to 36 hours. So the order of adding does not matter: a matrix,
    a ranking and a route give the same number, and ties are true ties.
    """
    return (seconds + _ROUNDER) - _ROUNDER


def customise(hierarchy: Hierarchy, edge_seconds: Floats, edge_meters: Floats) -> Metric:
    first, head, tail, parent = hierarchy[:4]
    seconds, halves = np.full((2, len(head)), np.inf), np.empty((2 * len(head), 2), np.int32)
    _weigh_links(hierarchy.links, edge_seconds, seconds, halves)
    _weigh_shortcuts(hierarchy, seconds, halves, np.empty(len(parent), np.uint32))
    doors = hierarchy.doors
    return Metric(first, head, tail, parent, doors, seconds, halves, edge_seconds, edge_meters)


@step
def _weigh_links(links: Ints, edge_seconds: Floats, seconds: Floats, halves: Ints) -> None:
    """Weigh the arcs that are edges of the graph. Of parallel edges, the fastest counts."""
    for link in range(len(links)):
        arc, direction, edge = links[link, 0], links[link, 1], links[link, 2]
        time = edge_seconds[edge] if edge >= 0 else 0.0
        if time < seconds[direction, arc]:
            seconds[direction, arc] = time
            halves[2 * arc + direction, 0], halves[2 * arc + direction, 1] = edge, -1


@step
def _weigh_shortcuts(hierarchy: Hierarchy, seconds: Floats, halves: Ints, arc_to: Indices) -> None:
    """Try each arc's ways through one lower node, whose own arcs are final by then.

    The lowest of equal ways is kept, so no way holds a loop of zero time.
    """
    first, head, up, down = hierarchy.first, hierarchy.head, seconds[UP], seconds[DOWN]
    for node in range(len(arc_to)):
        for arc in range(first[node], first[node + 1]):
            arc_to[head[arc]] = arc
        for slot in range(hierarchy.below_first[node], hierarchy.below_first[node + 1]):
            near = hierarchy.below[slot]
            descent, ascent = down[near], up[near]
            for far in range(np.uint32(near + 1), first[hierarchy.tail[near] + 1]):
                arc = arc_to[head[far]]
                if descent + up[far] < up[arc]:
                    up[arc] = descent + up[far]
                    halves[2 * arc + UP, 0], halves[2 * arc + UP, 1] = 2 * near + DOWN, 2 * far + UP
                if down[far] + ascent < down[arc]:
                    down[arc] = down[far] + ascent
                    move = 2 * arc + DOWN
                    halves[move, 0], halves[move, 1] = 2 * far + DOWN, 2 * near + UP
