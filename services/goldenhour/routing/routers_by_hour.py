"""A city's routers, for any vehicle and hour."""

import hashlib
import threading
from collections import OrderedDict
from typing import TypeAlias

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, InputError, Provenance, Vehicle
from goldenhour.city import City
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.router import Router
from goldenhour.routing.snapping.connected_components import component_sizes
from goldenhour.traveltime import TravelTimes, start_up_seconds

_Key: TypeAlias = tuple[Vehicle, int | bytes, bool]


class Routers:
    """A cache of routers, made on demand. Hours with equal times share one."""

    def __init__(self, city: City, times: TravelTimes, max_bytes: int = 256 * 2**20) -> None:
        self.city, self.times = city, times
        self._max_bytes = max_bytes
        self._prepared_networks = {
            vehicle: PreparedNetwork(network) for vehicle, network in city.networks.items()
        }
        self._by_hour: dict[_Key, Router] = {}
        self._by_times: OrderedDict[_Key, Router] = OrderedDict()
        self._making = threading.Lock()

    @property
    def provenance(self) -> Provenance:
        return self.times.provenance

    def prepared(self, vehicle: Vehicle) -> PreparedNetwork:
        return self._prepared_networks[vehicle]

    atlas = prepared
    """A public alias of `prepared`."""

    def at(self, vehicle: Vehicle, hour: int, obey_turns: bool = True) -> Router:
        """The router for departures in an hour of the week."""
        if router := self._by_hour.get((vehicle, hour, obey_turns)):
            return router
        if not 0 <= hour < HOURS_PER_WEEK:
            raise InputError(f"the hours of the week run from 0 to 167, so there is no {hour}")
        seconds = self.times.edge_seconds(vehicle, hour)
        start_up = start_up_seconds(self.times, hour)
        key = vehicle, hashlib.sha256(np.append(seconds, start_up).tobytes()).digest(), obey_turns
        with self._making:
            router = self._by_times.pop(key, None)
            router = router or Router(self.prepared(vehicle), seconds, obey_turns, start_up)
            self._by_times[key] = self._by_hour[vehicle, hour, obey_turns] = router
            self._drop_oldest()
        return router

    def _drop_oldest(self) -> None:
        held = sum(router.memory_bytes for router in self._by_times.values())
        while held > self._max_bytes and len(self._by_times) > len(Vehicle):
            _, oldest = self._by_times.popitem(last=False)
            held -= oldest.memory_bytes
            self._by_hour = {key: each for key, each in self._by_hour.items() if each is not oldest}


def with_times(routers: Routers, times: TravelTimes) -> Routers:
    """Routers for other times, which share the prepared networks of these."""
    other = Routers(routers.city, times)
    other._prepared_networks = routers._prepared_networks
    return other


def warm_up_routing(prepared: PreparedNetwork) -> None:
    """Build the hierarchy and load every kernel, so that no later request waits for them."""
    network = prepared.network
    router = Router(prepared, network.meters)
    waypoints = prepared.snapper.snap_many(network.node_lat[:2], network.node_lon[:2])
    origin, destination = waypoints[0], waypoints[-1]
    # So small a budget leaves one route, whose detours are then sought.
    if answer := router.robust(origin, destination, 1e-9):
        answer.no_detour()
        answer.fastest.coordinates()
        router.waypoint_after(answer.fastest, 0)
    router.rank(waypoints, destination, 1, 1)
    router.reach(waypoints, 1)
    component_sizes(network.graph, network.meters >= 0)
