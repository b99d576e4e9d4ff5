"""The partly driven edges at the ends of a trip, which seldom starts or stops at a node."""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Ints, Records, inner
from goldenhour.routing.contraction_hierarchy.customisation import Metric, rounded
from goldenhour.routing.contraction_hierarchy.turn_bans import (
    AFTER_EDGE,
    AT_TAIL,
    BEFORE_EDGE,
    TO_TAIL,
)
from goldenhour.routing.snapping.waypoints import Place

LEAVING, ARRIVING = range(2)

_SAME_FRACTION = 1e-12


class End(NamedTuple):
    """The nodes where a trip joins or leaves the graph, by its edge and by the twin, with times.

    A way that cannot be driven takes an infinite time.
    """

    node: int
    seconds: float
    twin_node: int
    twin_seconds: float


class Path(NamedTuple):
    """A route whose edges end at `stop` in a buffer."""

    stop: int
    seconds: float
    meters: float
    start_fraction: float
    end_fraction: float


@inner
def place_at(waypoints: Records, position: int) -> Place:
    waypoint = waypoints[position]
    return waypoint["edge"], waypoint["twin"], waypoint["fraction"]


@inner
def end_of(metric: Metric, place: Place, side: int) -> End:
    """The `End` of a trip at a place. `side` is `LEAVING` or `ARRIVING`."""
    edge, twin, fraction = place
    if max(edge, twin) >= len(metric.edge_seconds) or not 0 <= fraction <= 1:
        raise ValueError("the waypoint is not on this network")
    node = twin_node = 0
    seconds = twin_seconds = np.inf
    if edge >= 0 and fraction == 0:
        node = twin_node = metric.doors[edge, AT_TAIL if side == LEAVING else TO_TAIL]
        seconds = 0.0
    elif edge >= 0:
        column = AFTER_EDGE if side == LEAVING else BEFORE_EDGE
        ahead, behind = (1 - fraction, fraction) if side == LEAVING else (fraction, 1 - fraction)
        node = twin_node = metric.doors[edge, column]
        seconds = _part_seconds(metric.edge_seconds[edge], ahead)
        if twin >= 0:
            twin_node = metric.doors[twin, column]
            twin_seconds = _part_seconds(metric.edge_seconds[twin], behind)
    return End(node, seconds, twin_node, twin_seconds)


@inner
def time_via(end: End, node: int) -> tuple[float, bool]:
    """A place's time to or from a node (infinite if no end node), and whether it uses the twin."""
    seconds = end.seconds if node == end.node else np.inf
    if node == end.twin_node and end.twin_seconds < seconds:
        return end.twin_seconds, True
    return seconds, False


@inner
def along_one_edge(metric: Metric, origin: Place, destination: Place) -> tuple[int, Path]:
    """The edge and the path between places on the same road, which passes no node."""
    best_edge, best = -1, Path(1, np.inf, 0.0, 0.0, 0.0)
    for by_twin in range(2):
        edge, start = _facing(origin, by_twin > 0)
        last_edge, end = _facing(destination, edge != destination[0])
        if edge >= 0 and edge == last_edge and end > start - _SAME_FRACTION:
            share = end - start if end > start + _SAME_FRACTION else 0.0
            seconds = _part_seconds(metric.edge_seconds[edge], share)
            if seconds < best.seconds:
                meters = share * metric.edge_meters[edge]
                best_edge, best = edge, Path(1, seconds, meters, start, max(start, end))
    return best_edge, best


@inner
def begin_path(edges: Ints, start: int, origin: Place, by_twin: bool) -> int:
    """Write the first part-edge at `start`, if there is one, and return the next free position."""
    edges[start], _ = _facing(origin, by_twin)
    return start + (origin[2] > 0)


@inner
def finish_path(
    metric: Metric,
    edges: Ints,
    span: tuple[int, int],
    places: tuple[Place, Place],
    by_twin: tuple[bool, bool],
) -> Path:
    """Add the last part-edge to the path in `edges[span[0]:span[1]]`, and measure it."""
    (start, stop), (origin, destination) = span, places
    seconds = meters = 0.0
    for index in range(start + (origin[2] > 0), stop):
        seconds += metric.edge_seconds[edges[index]]
        meters += metric.edge_meters[edges[index]]
    edge, start_fraction = _facing(origin, by_twin[0])
    if origin[2] > 0:
        share = origin[2] if by_twin[0] else 1 - origin[2]
        seconds += _part_seconds(metric.edge_seconds[edge], share)
        meters += share * metric.edge_meters[edge]
    if destination[2] == 0 and stop > start:
        return Path(stop, seconds, meters, start_fraction, 1.0)
    edge, share = _facing(destination, by_twin[1])
    edges[stop] = edge
    seconds += _part_seconds(metric.edge_seconds[edge], share)
    return Path(stop + 1, seconds, meters + share * metric.edge_meters[edge], start_fraction, share)


@inner
def _facing(place: Place, by_twin: bool) -> tuple[int, float]:
    return (place[1], 1 - place[2]) if by_twin else (place[0], place[2])


@inner
def _part_seconds(edge_seconds: float, share: float) -> float:
    return rounded(edge_seconds * share) if share > 0 else 0.0
