"""The client of the routing service, which gives the core its trip times by road."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import grpc
from prometheus_client import Counter

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import routing_pb2
from goldenhour.api.v1.routing_pb2_grpc import RoutingServiceStub
from goldenhour.base import Point, RankBy, Vehicle
from goldenhour.dispatch.core.advice.trip_times import Drives, Ranking, Routes
from goldenhour.dispatch.core.records import Trip, Unit
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.service.storage import from_messages
from goldenhour.runtime import VEHICLE_CODES, log

_ROUTING_SECONDS = 1.5
_BACKOFF_SECONDS = 2.0
"""After routing fails, it is left alone for this long, so that calls do not each wait for it."""
_MOST_HOSPITALS = 10_000

STRAIGHT_LINES = Counter("goldenhour_dispatch_straight_line", "Rankings made without routing.")


class RoutedRoads:
    def __init__(self, routing: grpc.Channel, rules: Rules, budget_seconds: float) -> None:
        self._routing, self._budget_seconds = RoutingServiceStub(routing), budget_seconds
        self._by_expected = rules.rank_by is RankBy.EXPECTED
        self._hospital_ids = dict(enumerate(rules.hospitals))
        self._retry_at = 0.0

    def rank(
        self, units: Sequence[Unit], delays: Sequence[float], to: Point, count: int, routes: Routes
    ) -> Ranking | None:
        request = routing_pb2.RankAmbulancesRequest(
            call=common.Point(lat=to.lat, lon=to.lon),
            count=count,
            budget_seconds=self._budget_seconds,
            by_expected=self._by_expected,
            include_routes=routes is not Routes.NONE,
            best_route_only=routes is Routes.BEST,
            skip_off_map=True,
        )
        for unit, delay in zip(units, delays, strict=True):
            ambulance = request.ambulances.add(
                vehicle=VEHICLE_CODES[unit.vehicle],
                heading_degrees=unit.heading_degrees,
                delay_seconds=delay,
            )
            if unit.position:
                position = ambulance.position
                position.lat, position.lon = unit.position
        if (response := self._ask(self._routing.RankAmbulances, request)) is None:
            return None
        trips = [
            Trip(
                units[each.index].id,
                each.seconds,
                each.worst_case_seconds,
                each.access_seconds,
                route=from_messages.route(each.route.geometry) if each.HasField("route") else None,
            )
            for each in response.ambulances
        ]
        return Ranking(trips, from_messages.basis(response.basis))

    def to_hospitals(self, start: Point, vehicle: Vehicle) -> Drives | None:
        if not self._hospital_ids:
            return None
        request = routing_pb2.NearestHospitalsRequest(
            origin=common.Point(lat=start.lat, lon=start.lon),
            vehicle=VEHICLE_CODES[vehicle],
            count=_MOST_HOSPITALS,
        )
        if (response := self._ask(self._routing.NearestHospitals, request)) is None:
            return None
        seconds = {
            name: (each.seconds, each.access_seconds)
            for each in response.hospitals
            if (name := self._hospital_ids.get(each.index))
        }
        return Drives(seconds, from_messages.basis(response.basis))

    def _ask(self, method: Callable[..., Any], request: object) -> Any:
        if time.monotonic() >= self._retry_at:
            try:
                return method(request, timeout=_ROUTING_SECONDS)
            except grpc.RpcError as error:
                if error.code() is not grpc.StatusCode.INVALID_ARGUMENT:
                    self._retry_at = time.monotonic() + _BACKOFF_SECONDS
                    log.warning("dispatching by straight line", code=error.code().name)
        STRAIGHT_LINES.inc()
        return None
