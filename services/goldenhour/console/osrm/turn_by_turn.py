"""A route leg's turn-by-turn steps and per-segment annotation, in OSRM's format."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from pyproj import Geod

from goldenhour.api.v1 import routing_pb2
from goldenhour.base import Floats, Ints
from goldenhour.city import Network
from goldenhour.runtime import line_coordinates

ANNOTATIONS = ("distance", "duration", "weight", "speed", "datasources")
"""OSRM also has `nodes`, which are OpenStreetMap's ids. A city does not keep those."""
_EARTH = Geod(ellps="WGS84")
_MODIFIERS = (
    "straight",
    "slight right",
    "right",
    "sharp right",
    "uturn",
    "sharp left",
    "left",
    "slight left",
)


def steps_of(
    route: routing_pb2.Route, network: Network, encode: Callable[[Floats], object]
) -> list[dict[str, Any]]:
    line, cuts, names, edges = line_coordinates(route.geometry), [0], [], 0
    bearings, meters, seconds = _segments(route)
    at_vertex, after_edge = np.r_[0, meters.cumsum()], np.cumsum(route.edge_meters)
    for name, street in groupby(route.edges, network.edge_name):
        edges += len(list(street))
        cuts.append(int(np.abs(at_vertex - after_edge[edges - 1]).argmin()))
        names.append(name)
    cuts[-1] = len(line) - 1
    steps: list[dict[str, Any]] = []
    for name, (first, last) in zip([*names, names[-1]], pairwise([*cuts, cuts[-1]]), strict=True):
        is_last = len(steps) == len(names)
        before = int(bearings[max(first - 1, 0)]) if steps else 0
        after = 0 if is_last else int(bearings[min(first, len(bearings) - 1)])
        location = line[first].tolist()
        maneuver = {"location": location, "bearing_before": before, "bearing_after": after}
        if steps and not is_last:
            modifier = _MODIFIERS[round((after - before) / 45) % 8]
            maneuver["type"] = "new name" if modifier == "straight" else "turn"
            maneuver["modifier"] = modifier
        else:
            maneuver["type"] = "arrive" if is_last else "depart"
        bearing = before if is_last else after
        duration = round(float(seconds[first:last].sum()), 1)
        steps.append(
            {
                "name": name,
                "mode": "driving",
                "distance": round(float(meters[first:last].sum()), 1),
                "duration": duration,
                "weight": duration,
                "geometry": encode(line[[first, *range(first + 1, last), last]]),
                "maneuver": maneuver,
                "intersections": [{"location": location, "bearings": [bearing], "entry": [True]}],
            }
        )
    return steps


def annotation_of(route: routing_pb2.Route, wanted: Sequence[str]) -> dict[str, list[float]]:
    """A value for each segment of the leg's full line."""
    _, meters, seconds = _segments(route)
    values = {
        "distance": meters.round(3),
        "duration": seconds.round(3),
        "weight": seconds.round(3),
        "speed": (meters / np.maximum(seconds, 1e-9)).round(1),
        "datasources": np.zeros(len(meters), int),
    }
    return {name: values[name].tolist() for name in wanted}


def _segments(route: routing_pb2.Route) -> tuple[Ints, Floats, Floats]:
    """The bearing in degrees, meters and seconds of each straight segment of the route's line."""
    line = line_coordinates(route.geometry)
    bearing, _, meters = _EARTH.inv(*line[:-1].T, *line[1:].T)
    meters *= route.meters / (meters.sum() or 1)
    passed = np.cumsum([0, *route.edge_meters]), np.cumsum([0, *route.edge_seconds])
    seconds = np.diff(np.interp(np.r_[0, meters.cumsum()], *passed))
    return np.rint(bearing).astype(np.int32) % 360, meters, seconds
