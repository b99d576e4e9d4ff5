"""Routers kept up to date from the travel time service. They go on, marked stale, without it."""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import TypeAlias

import grpc
from prometheus_client import Gauge

from goldenhour.api.v1 import traveltime_pb2
from goldenhour.api.v1.common_pb2 import TimesBasis
from goldenhour.api.v1.traveltime_pb2_grpc import TravelTimeServiceStub
from goldenhour.base import HOURS_PER_WEEK, Vehicle, hour_of_week
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.router import Router
from goldenhour.runtime import Runtime
from goldenhour.traveltime import Effect, RoadFinder, edge_factors, slowed
from goldenhour.traveltime.service import HourTimes, effects_of, fetch_hour_times

_SILENCE_SECONDS = 3.0
"""Without a heartbeat for this long, answers are stale."""
_FETCH_SECONDS = 10.0
_WATCH_SECONDS = 20.0
_ROUTER_BYTES = 200 * 2**20
_HOURS_AHEAD = 3
_Key: TypeAlias = tuple[Vehicle, int, tuple[Effect, ...], bool]

STALE = Gauge("goldenhour_routing_stale", "1 while answers rest on the last known times.")


@dataclass(frozen=True, eq=False)
class _Snapshot:
    basis: TimesBasis
    effects: tuple[Effect, ...]
    routers: OrderedDict[_Key, Router] = field(default_factory=OrderedDict)


class LiveRouters:
    """A cache of routers for the current model and road conditions, by vehicle and hour."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._city = runtime, runtime.city
        self.prepared_networks = {
            vehicle: PreparedNetwork(network) for vehicle, network in self._city.networks.items()
        }
        self._stub = TravelTimeServiceStub(runtime.peers.channel("traveltime"))
        self._finder = RoadFinder(self._city)
        self._view = _Snapshot(TimesBasis(), ())
        self._hours: dict[tuple[Vehicle, int], tuple[int, HourTimes]] = {}
        self._heard = -_SILENCE_SECONDS
        self._making = threading.Lock()

    def start(self) -> None:
        """Fetch the first times, and follow changes. It raises if the service does not answer."""
        first = self._stub.ListConditions(traveltime_pb2.ListConditionsRequest())
        self._adopt(first.basis, effects_of(first.conditions, self._finder))
        STALE.set_function(lambda: not self._is_heard() or self._view.basis.stale)
        self._runtime.every(0.1, "travel times", self._follow_changes)
        self._runtime.every(60, "coming hours", self._look_ahead)

    def at(
        self, vehicle: Vehicle, moment: datetime | None, obey_turns: bool = True
    ) -> tuple[Router, TimesBasis]:
        """The router for a departure. A past one has its hour's times, but current conditions."""
        view, now = self._view, datetime.now(UTC)
        effects = view.effects and tuple(
            e for e in view.effects if e.holds_at(max(moment or now, now))
        )
        key = vehicle, hour_of_week(moment or now, self._city.timezone), effects, obey_turns
        router, is_fresh = view.routers.get(key), self._is_heard()
        if router is None:
            router, is_own = self._make(view, key, is_fresh)
            is_fresh &= is_own
        if is_fresh:
            return router, view.basis
        stale = TimesBasis(stale=True)
        stale.MergeFrom(view.basis)
        return router, stale

    def _is_heard(self) -> bool:
        return time.monotonic() - self._heard < _SILENCE_SECONDS

    def _make(self, view: _Snapshot, key: _Key, may_fetch: bool) -> tuple[Router, bool]:
        """The router, and whether its times are that hour's own."""
        vehicle, hour, effects, obey_turns = key
        version = view.basis.model_version
        try:
            if may_fetch:
                self._fetch(vehicle, hour, version)
        except grpc.RpcError:
            pass
        known = [each for kind, each in list(self._hours) if kind is vehicle]
        nearest = min(
            known, key=lambda each: (min((each - hour) % 24, (hour - each) % 24), each != hour)
        )
        its_version, (seconds, start_up) = self._hours[vehicle, nearest]
        if effects:
            seconds = slowed(seconds, edge_factors(self._city.networks[vehicle], effects))
        with self._making:
            router = view.routers.get(key) or Router(
                self.prepared_networks[vehicle], seconds, obey_turns, start_up
            )
            if is_own := (nearest, its_version) == (hour, version):
                view.routers[key] = router
            kept = view.routers.values()
            while len(kept) > 2 and sum(each.memory_bytes for each in kept) > _ROUTER_BYTES:
                view.routers.popitem(last=False)
        return router, is_own

    def _fetch(self, vehicle: Vehicle, hour: int, version: int) -> None:
        if self._hours.get((vehicle, hour), (None,))[0] != version:
            times = fetch_hour_times(self._stub, vehicle, hour, version, _FETCH_SECONDS)
            self._hours[vehicle, hour] = version, times

    def _follow_changes(self) -> None:
        """Apply streamed conditions and models. A deadline guards against a frozen replica."""
        try:
            for news in self._stub.WatchConditions(
                traveltime_pb2.WatchConditionsRequest(), timeout=_WATCH_SECONDS
            ):
                self._heard, old = time.monotonic(), self._view.basis
                if news.basis.conditions_revision != old.conditions_revision and not news.heartbeat:
                    self._adopt(news.basis, effects_of(news.conditions, self._finder))
                elif news.basis.model_version != old.model_version:
                    self._adopt(news.basis, self._view.effects)
                elif news.basis != old:
                    self._view = replace(self._view, basis=news.basis)
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.DEADLINE_EXCEEDED or not self._is_heard():
                self._heard = -_SILENCE_SECONDS
                raise

    def _adopt(self, basis: TimesBasis, effects: tuple[Effect, ...]) -> None:
        """Switch to new times. The present hour is fetched first, so no request waits for it."""
        for vehicle in Vehicle:
            hour = hour_of_week(datetime.now(UTC), self._city.timezone)
            self._fetch(vehicle, hour, basis.model_version)
        self._view, self._heard = _Snapshot(basis, effects), time.monotonic()
        for vehicle in Vehicle:
            self.at(vehicle, None)

    def _look_ahead(self) -> None:
        for ahead in range(1, _HOURS_AHEAD + 1):
            hour = hour_of_week(datetime.now(UTC) + timedelta(hours=ahead), self._city.timezone)
            for vehicle in Vehicle:
                self._fetch(vehicle, hour % HOURS_PER_WEEK, self._view.basis.model_version)
