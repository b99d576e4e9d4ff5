"""One trip's predicted time, with its interval."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from goldenhour.base import (
    MAX_SNAP_METERS,
    Floats,
    InputError,
    Ints,
    Point,
    Provenance,
    Vehicle,
    row_of_each,
    shortest_path_forest,
)
from goldenhour.city import Network
from goldenhour.tables import swap_hint
from goldenhour.traveltime.load import CityTimes
from goldenhour.traveltime.model.forest_model import MIN_METERS
from goldenhour.traveltime.model.intervals import DEFAULT_LEVEL, MAX_LEVEL, MIN_LEVEL
from goldenhour.traveltime.model.stretches import Stretches

MIN_SHARE_FOR_INTERVAL = 0.25
"""Errors were measured where there is data, and say little about a trip with less than this."""

_EDGE_INDEXES: WeakKeyDictionary[Network, shapely.STRtree] = WeakKeyDictionary()


@dataclass(frozen=True)
class TripPrediction:
    seconds: float
    low_seconds: float | None
    high_seconds: float | None
    """The ends of the interval: None with no model, or where GPS data hardly covers the trip."""
    level: float
    meters: float
    learned_share: float
    provenance: Provenance


class _Leg(NamedTuple):
    """Part of an edge, between two shares of its length."""

    edge: int
    start: float
    end: float


def predict_trip(
    times: CityTimes,
    origin: Point,
    destination: Point,
    vehicle: Vehicle,
    hour: int,
    level: float = DEFAULT_LEVEL,
) -> TripPrediction:
    """Predict the fastest way between the nearest points of road, with no road closed."""
    if not MIN_LEVEL <= level <= MAX_LEVEL:
        raise InputError(f"level must be from {MIN_LEVEL} to {MAX_LEVEL}, not {level}")
    network, edge_seconds = times.city.networks[vehicle], times.edge_seconds(vehicle, hour)
    starts = _snap(network, origin, "origin")
    ends = _snap(network, destination, "destination")
    legs = _fastest_legs(network, edge_seconds, starts, ends)
    arcs, arc_meters = _arcs_along(network, legs)
    meters = float(arc_meters.sum())
    if times.model is None or not len(arcs):
        seconds = float(sum(edge_seconds[edge] * (end - start) for edge, start, end in legs))
        predicted = np.array([seconds + times.start_up_seconds(hour) * bool(len(arcs))])
        share = times.learned_share(vehicle, hour, [leg.edge for leg in legs]) * bool(len(arcs))
    else:
        trip = Stretches(arcs, arc_meters, *np.array([[0], [len(arcs)], [hour]], np.int32))
        predicted = times.model.trip_seconds(trip, times.model.summed_seconds(trip))
        share = float(times.model.learned_share(trip)[0])
    low = high = None
    if times.errors and share >= MIN_SHARE_FOR_INTERVAL:
        interval = times.errors.interval(np.array([meters]), predicted, level)
        low, high = (float(end[0]) for end in interval)
    return TripPrediction(float(predicted[0]), low, high, level, meters, share, times.provenance)


def _snap(network: Network, point: Point, name: str) -> dict[int, float]:
    """The nearest edge, and its twin, each with the share of its length before the point."""
    roads = network.roads
    if abs(point.lat) <= 90 and abs(point.lon) <= 180:
        place = shapely.Point(roads.plane.project(lat=point.lat, lon=point.lon))
        index = _edge_index(network)
        for edge in index.query_nearest(place, MAX_SNAP_METERS, all_matches=False).tolist():
            line, twin = index.geometries[edge], int(network.twin[edge])
            share = float(line.project(place) / max(line.length, MIN_METERS))
            return {edge: share} | ({twin: 1 - share} if twin >= 0 else {})
    raise InputError(
        f"the {name} ({point.lat}, {point.lon}) is more than {MAX_SNAP_METERS / 1000:g} km from "
        f"any road. The map covers {roads.bounds}.{swap_hint(*point, roads.bounds)}"
    )


def _edge_index(network: Network) -> shapely.STRtree:
    if network not in _EDGE_INDEXES:
        shapes = network.shapes
        xy = np.column_stack(network.roads.plane.project(lat=shapes.lat, lon=shapes.lon))
        lines = np.asarray(shapely.linestrings(xy, indices=row_of_each(shapes.offsets)))
        _EDGE_INDEXES[network] = shapely.STRtree(lines)
    return _EDGE_INDEXES[network]


def _fastest_legs(
    network: Network, seconds: Floats, starts: dict[int, float], ends: dict[int, float]
) -> list[_Leg]:
    graph = network.graph
    # A point at a junction may use any of its roads, whichever edge it was found on.
    leaving = [_Leg(edge, share, 1) for edge, share in starts.items()]
    leaving += [_Leg(edge, 0, 0) for edge, share in starts.items() if share < 1e-6]
    arriving = [_Leg(edge, 0, share) for edge, share in ends.items()]
    arriving += [_Leg(edge, 1, 1) for edge, share in ends.items() if share > 1 - 1e-6]

    def cost(*legs: _Leg) -> float:
        return float(sum(seconds[edge] * (end - start) for edge, start, end in legs))

    sources = [(graph.head if leg.end else graph.tail)[leg.edge] for leg in leaving]
    forest = shortest_path_forest(graph, seconds, sources, [cost(leg) for leg in leaving])
    ways = [
        [_Leg(edge, share, ends[edge])]
        for edge, share in starts.items()
        if share <= ends.get(edge, -1)
    ]
    for last in arriving:
        node, way = (graph.head if last.start else graph.tail)[last.edge], [last]
        while (edge := int(forest.parent_edge[node])) >= 0:
            way.append(_Leg(edge, 0, 1))
            node = graph.tail[edge]
        ways.append([leaving[forest.source[node]], *reversed(way)])
    return min(ways, key=lambda way: cost(*way))


def _arcs_along(network: Network, legs: list[_Leg]) -> tuple[Ints, Floats]:
    """The road arcs of some legs, and the metres driven on each."""
    every_arc, driven = [], []
    for edge, start, end in legs:
        arcs = network.arcs[network.arc_offsets[edge] : network.arc_offsets[edge + 1]]
        marks = np.concatenate([[0], network.roads.meters[arcs >> 1].cumsum()])
        every_arc.append(arcs)
        driven.append(np.diff(np.clip(marks, start * marks[-1], end * marks[-1])))
    meters = np.concatenate(driven)
    return np.concatenate(every_arc)[meters >= MIN_METERS], meters[meters >= MIN_METERS]
