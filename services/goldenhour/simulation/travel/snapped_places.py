"""Snaps calls, outposts and hospitals to a vehicle's roads."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Floats
from goldenhour.routing import Snapper, Waypoint
from goldenhour.simulation.scenario.settings import MeetAt


@dataclass(frozen=True)
class Sites:
    """Snapped outposts or hospitals. They are hashed by value, so equal ones share cached trips."""

    waypoints: tuple[Waypoint, ...]
    _hash: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash(self.waypoints))

    def __hash__(self) -> int:
        return self._hash


@dataclass(frozen=True, eq=False)
class SnappedPlaces:
    waypoints: tuple[Waypoint, ...]
    """Where a vehicle stops. The edge is -1 for a place that is off the map."""
    access_seconds: Floats
    """The walk between each place and its road."""


def place(snapper: Snapper, lat: ArrayLike, lon: ArrayLike, meet_at: MeetAt) -> SnappedPlaces:
    snapped = snapper.snap_many(lat, lon)
    if meet_at is MeetAt.ROAD:
        return SnappedPlaces(tuple(map(on_the_road, snapped)), snapped.access_seconds)
    nodes, which = np.unique(snapper.nearest_nodes(snapped), return_inverse=True)
    junctions = [_OFF_THE_MAP] * int((nodes < 0).sum()) + list(snapper.at_nodes(nodes[nodes >= 0]))
    return SnappedPlaces(tuple(junctions[each] for each in which.tolist()), snapped.access_seconds)


def on_the_road(waypoint: Waypoint) -> Waypoint:
    """The position on the road alone, without the point that it was snapped from."""
    if waypoint.edge < 0:
        return _OFF_THE_MAP
    lat, lon = waypoint.lat, waypoint.lon
    return Waypoint(waypoint.edge, waypoint.twin, waypoint.fraction, lat, lon, 0.0, lat, lon)


_OFF_THE_MAP = Waypoint(-1, -1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
