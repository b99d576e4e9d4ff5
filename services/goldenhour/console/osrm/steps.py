"""A leg's turn-by-turn steps. A step's duration is its share of the leg's, by length."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from pyproj import Geod

from goldenhour.api.v1 import routing_pb2
from goldenhour.base.arrays import Floats
from goldenhour.city.network import Network
from goldenhour.runtime.shapes import line_coordinates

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
    line, cuts, names = line_coordinates(route.geometry), [0], []
    for name, edges in groupby(route.edges, network.edge_name):
        head = network.graph.head[list(edges)[-1]]
        junction = network.node_lon[head], network.node_lat[head]
        cuts.append(cuts[-1] + int(np.abs(line[cuts[-1] :] - junction).sum(axis=1).argmin()))
        names.append(name)
    cuts[-1] = len(line) - 1
    bearing, _, meters = _EARTH.inv(*line[:-1].T, *line[1:].T)
    bearings, share = np.rint(bearing).astype(int) % 360, meters / (meters.sum() or 1)
    steps: list[dict[str, Any]] = []
    for name, (first, last) in zip([*names, names[-1]], pairwise([*cuts, cuts[-1]]), strict=True):
        is_last = len(steps) == len(names)
        before = int(bearings[max(first - 1, 0)]) if steps else 0
        after = 0 if is_last else int(bearings[min(first, len(bearings) - 1)])
        maneuver = {
            "location": line[first].tolist(),
            "bearing_before": before,
            "bearing_after": after,
        }
        if steps and not is_last:
            modifier = _MODIFIERS[round((after - before) / 45) % 8]
            maneuver |= {
                "type": "new name" if modifier == "straight" else "turn",
                "modifier": modifier,
            }
        else:
            maneuver["type"] = "arrive" if is_last else "depart"
        part = float(share[first:last].sum())
        steps.append(
            {
                "name": name,
                "mode": "driving",
                "distance": round(part * route.meters, 1),
                "duration": round(part * route.seconds, 1),
                "weight": round(part * route.seconds, 1),
                "geometry": encode(line[[first, *range(first + 1, last), last]]),
                "maneuver": maneuver,
                "intersections": [
                    {
                        "location": line[first].tolist(),
                        "bearings": [before if is_last else after],
                        "entry": [True],
                    }
                ],
            }
        )
    return steps
