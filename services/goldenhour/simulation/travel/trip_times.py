"""Trip times for the simulator, cached across replications and runs.

Every cached answer is a pure function of its arguments, so a result never depends on what was
asked before, nor on which thread asked first.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from goldenhour.base import Floats, Vehicle
from goldenhour.city import City
from goldenhour.routing import PreparedNetwork, Router, Waypoint, Waypoints
from goldenhour.simulation.travel.snapped_places import Sites
from goldenhour.traveltime import TravelTimes, start_up_seconds

Ranking: TypeAlias = tuple[tuple[int, float], ...]
"""Positions and their seconds, nearest first. Those with no route are left out."""

_CACHED_TRIPS = 200_000
_CACHED_EDGES = 1_500_000
"""Routers are kept until they hold about this many edges, which is some 150 MB."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """One set of edge times. All the hours that have those times share one of these."""

    vehicle: Vehicle
    hour: int
    closed_edges: frozenset[int]
    has_closures: bool


class TripTimes:
    """Times and ranks trips. Inside a closure, the way to an open road is at a walking pace."""

    def __init__(self, city: City, times: TravelTimes) -> None:
        self._times = times
        self._by_digest: dict[tuple[Vehicle, bytes], Traffic] = {}
        self.prepared = lru_cache(None)(lambda vehicle: PreparedNetwork(city.networks[vehicle]))
        self.traffic = lru_cache(None)(self._traffic)
        edges = max(network.graph.edge_count for network in city.networks.values())
        self.router = lru_cache(max(_CACHED_EDGES // edges, 8))(self._router)
        self.seconds = lru_cache(_CACHED_TRIPS)(self._seconds)
        self.from_sites = lru_cache(_CACHED_TRIPS)(self._from_sites)
        self.nearest_site = lru_cache(_CACHED_TRIPS)(self._nearest_site)
        self._site_ends = lru_cache(1024)(self._ends_of_sites)

    def approach(self, traffic: Traffic, waypoint: Waypoint) -> Waypoint:
        if not traffic.has_closures or waypoint.edge < 0:
            return waypoint
        return self.router(traffic).approach(waypoint, also_cut_off=True)

    def from_waypoints(
        self, traffic: Traffic, origins: Sequence[Waypoint], to: Waypoint, budget: float, count: int
    ) -> Ranking:
        """Rank origins by their time to a place. Not cached, as they seldom come again."""
        return self._rank(traffic, self._ends(traffic, origins), to, budget, count)

    def _traffic(self, vehicle: Vehicle, hour: int, closed_edges: frozenset[int]) -> Traffic:
        seconds = self._edge_seconds(vehicle, hour, closed_edges)
        traffic = Traffic(vehicle, hour, closed_edges, bool(np.isinf(seconds).any()))
        start_up = start_up_seconds(self._times, hour)
        digest = hashlib.sha256(np.append(seconds, start_up).tobytes()).digest()
        return self._by_digest.setdefault((vehicle, digest), traffic)

    def _edge_seconds(self, vehicle: Vehicle, hour: int, closed_edges: frozenset[int]) -> Floats:
        seconds = np.array(self._times.edge_seconds(vehicle, hour), dtype=np.float64)
        seconds[list(closed_edges)] = np.inf
        return seconds

    def _router(self, traffic: Traffic) -> Router:
        seconds = self._edge_seconds(traffic.vehicle, traffic.hour, traffic.closed_edges)
        start_up = start_up_seconds(self._times, traffic.hour)
        return Router(self.prepared(traffic.vehicle), seconds, start_up_seconds=start_up)

    def _seconds(self, traffic: Traffic, origin: Waypoint, to: Waypoint, budget: float) -> float:
        """The worst case of one trip, or its fastest time with no budget. Infinite if none."""
        if origin == to:
            return 0.0
        start, end = self.approach(traffic, origin), self.approach(traffic, to)
        seconds = self.router(traffic).worst_case_seconds(start, end, budget)
        return start.access_seconds + seconds + end.access_seconds

    def _from_sites(
        self, traffic: Traffic, sites: Sites, to: Waypoint, budget: float, count: int
    ) -> Ranking:
        return self._rank(traffic, self._site_ends(traffic, sites), to, budget, count)

    def _nearest_site(
        self, traffic: Traffic, origin: Waypoint, sites: Sites, budget: float
    ) -> Ranking:
        start = self.approach(traffic, origin)
        ends, extra = self._site_ends(traffic, sites)
        ranked = self.router(traffic).nearest(start, ends, 1, budget, extra)
        return tuple(
            (each.position, start.access_seconds + each.worst_case_seconds + extra.item(each[0]))
            for each in ranked
        )

    def _rank(
        self,
        traffic: Traffic,
        origins: tuple[Waypoints, Floats],
        to: Waypoint,
        budget: float,
        count: int,
    ) -> Ranking:
        end, (starts, extra) = self.approach(traffic, to), origins
        ranked = self.router(traffic).rank(starts, end, count, budget, extra)
        return tuple(
            (each.position, extra.item(each[0]) + each.worst_case_seconds + end.access_seconds)
            for each in ranked
        )

    def _ends_of_sites(self, traffic: Traffic, sites: Sites) -> tuple[Waypoints, Floats]:
        return self._ends(traffic, sites.waypoints)

    def _ends(self, traffic: Traffic, waypoints: Sequence[Waypoint]) -> tuple[Waypoints, Floats]:
        ends = Waypoints.of(waypoints)
        if traffic.has_closures:
            ends = self.router(traffic).approach_many(ends, also_cut_off=True)
        return ends, np.where(ends.on_map, ends.access_seconds, np.inf)
