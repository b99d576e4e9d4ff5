"""The gRPC handlers of TravelTimeService: predictions, edge times and road conditions."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from grpc import ServicerContext
from prometheus_client import Gauge

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import traveltime_pb2 as pb
from goldenhour.base import HOURS_PER_WEEK, Point, Vehicle, hour_of_week
from goldenhour.runtime import (
    POLL_SECONDS,
    Broadcast,
    Migrations,
    ReloadingModel,
    RpcKind,
    Runtime,
    Service,
    UnavailableError,
    current_caller,
    fields,
    rpc_kind,
)
from goldenhour.traveltime.conditions.areas import Circle, RoadFinder
from goldenhour.traveltime.conditions.effects import edge_factors, slowed
from goldenhour.traveltime.load import CityTimes, travel_time_models
from goldenhour.traveltime.model.intervals import DEFAULT_LEVEL, MAX_LEVEL, MIN_LEVEL
from goldenhour.traveltime.service.conditions import checked_id, completed, effects_of
from goldenhour.traveltime.service.store import ConditionStore
from goldenhour.traveltime.trip_prediction import predict_trip

HEARTBEAT_SECONDS = 1.0
_DATABASE_POLL_SECONDS = 0.2
_EDGES_A_MESSAGE = 400_000

CONDITIONS = Gauge("goldenhour_road_conditions", "Closures and slowdowns that have not expired.")


@dataclass(frozen=True)
class _State:
    conditions: tuple[pb.Condition, ...] = ()
    revision: int = -1
    model_version: int = 0
    stale: bool = False


class TravelTimeService(Service):
    descriptor = pb.DESCRIPTOR.services_by_name["TravelTimeService"]
    migrations = Migrations("traveltime", Path(__file__).with_name("migrations"))

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._city, self._finder = runtime.city, RoadFinder(runtime.city)
        self._store = ConditionStore(runtime.database, runtime.city.fingerprint)
        self._state, self._refreshing = Broadcast(_State()), threading.Lock()

    def warm(self) -> None:
        self._models = ReloadingModel(travel_time_models(self._city), self._load)
        self._refresh()
        self._finder.arcs(Circle(self._any_place(Vehicle.VAN)))
        self.runtime.every(POLL_SECONDS, "travel time model", self._models.refresh)
        self.runtime.every(_DATABASE_POLL_SECONDS, "conditions", self._refresh)

    def drain(self) -> None:
        self._state.close()

    def PredictTrip(
        self, request: pb.PredictTripRequest, _: ServicerContext
    ) -> pb.PredictTripResponse:
        start = fields.point_of(request.origin, "origin")
        end = fields.point_of(request.destination, "destination")
        asked_level = fields.given(request, "level", DEFAULT_LEVEL)
        level = fields.in_range("level", asked_level, MIN_LEVEL, MAX_LEVEL)
        hour = self._hour(fields.instant_of(request, "departure_time"))
        times = self._models.get()[1]
        found = predict_trip(times, start, end, fields.vehicle_of(request.vehicle), hour, level)
        figures = {name: value for name, value in vars(found).items() if name != "provenance"}
        return pb.PredictTripResponse(**figures, basis=_basis(times))

    @rpc_kind(RpcKind.BULK)
    def StreamEdgeTimes(
        self, request: pb.StreamEdgeTimesRequest, _: ServicerContext
    ) -> Iterator[pb.StreamEdgeTimesResponse]:
        vehicle, now = fields.vehicle_of(request.vehicle), datetime.now(UTC)
        fields.at_most("hours_of_week", len(request.hours_of_week), HOURS_PER_WEEK)
        hours = [fields.hour_of(each, "hours_of_week") for each in request.hours_of_week]
        times = self._models.get(fields.given(request, "model_version"))[1]
        state = self._state.value if request.with_conditions else None
        effects = effects_of(state.conditions, self._finder) if state else ()
        in_force = [each for each in effects if each.holds_at(now)]
        factors = edge_factors(self._city.networks[vehicle], in_force)
        for hour in hours or [self._hour(now)]:
            seconds = slowed(times.edge_seconds(vehicle, hour), factors)
            for first in range(0, len(seconds), _EDGES_A_MESSAGE):
                yield pb.StreamEdgeTimesResponse(
                    hour_of_week=hour,
                    first_edge=first,
                    edge_count=len(seconds),
                    seconds=seconds[first : first + _EDGES_A_MESSAGE].tolist(),
                    basis=_basis(times, state),
                    start_up_seconds=times.start_up_seconds(hour),
                )

    def GetModel(self, request: pb.GetModelRequest, _: ServicerContext) -> pb.GetModelResponse:
        times = self._models.get()[1]
        budget = times.suggested_budget_seconds
        response = pb.GetModelResponse(basis=_basis(times), suggested_budget_seconds=budget)
        if times.card:
            response.card.update(times.card)
        return response

    def SetCondition(
        self, request: pb.SetConditionRequest, _: ServicerContext
    ) -> pb.SetConditionResponse:
        with fields.Naming("condition"):
            author = current_caller().name
            condition = completed(request.condition, self._finder, self._city.roads, author)
        revision = self._store.put(condition)
        self._refresh()
        return pb.SetConditionResponse(condition=condition, conditions_revision=revision)

    def DeleteCondition(
        self, request: pb.DeleteConditionRequest, _: ServicerContext
    ) -> pb.DeleteConditionResponse:
        revision = self._store.delete(checked_id(request.id, "id"))
        self._refresh()
        return pb.DeleteConditionResponse(conditions_revision=revision)

    def ListConditions(
        self, request: pb.ListConditionsRequest, _: ServicerContext
    ) -> pb.ListConditionsResponse:
        state = self._state.value
        basis = _basis(self._models.get()[1], state)
        return pb.ListConditionsResponse(conditions=state.conditions, basis=basis)

    @rpc_kind(RpcKind.WATCH)
    def WatchConditions(
        self, request: pb.WatchConditionsRequest, context: ServicerContext
    ) -> Iterator[pb.WatchConditionsResponse]:
        sent = None
        for state in self._state.follow(context, HEARTBEAT_SECONDS):
            yield pb.WatchConditionsResponse(
                heartbeat=state is sent,
                conditions=() if state is sent else state.conditions,
                basis=_basis(self._models.get()[1], state),
            )
            sent = state

    def _load(self, version: int) -> CityTimes:
        stored = travel_time_models(self._city).open(version) if version else None
        times = CityTimes(self._city, stored)
        for vehicle in Vehicle:
            place = self._any_place(vehicle)
            predict_trip(times, place, place, vehicle, self._hour(None))
        return times

    def _any_place(self, vehicle: Vehicle) -> Point:
        network = self._city.networks[vehicle]
        return Point(network.node_lat[0], network.node_lon[0])

    def _refresh(self) -> None:
        """Reread the conditions. With no database, keep the last ones and mark them stale."""
        with self._refreshing:
            state, now = self._state.value, datetime.now(UTC)
            try:
                revision = self._store.revision()
                known = state.conditions if revision == state.revision else self._store.conditions()
            except UnavailableError:
                self._publish(replace(state, stale=True))
                raise
            lasting = tuple(each for each in known if each.expire_time.ToDatetime(UTC) > now)
            self._publish(_State(lasting, revision, self._models.version))

    def _publish(self, state: _State) -> None:
        if state != self._state.value:
            CONDITIONS.set(len(state.conditions))
            self._state.set(state)

    def _hour(self, moment: datetime | None) -> int:
        return hour_of_week(moment or datetime.now(UTC), self._city.timezone)


def _basis(times: CityTimes, state: _State | None = None) -> common.TimesBasis:
    return common.TimesBasis(
        provenance=fields.PROVENANCE_CODES[times.provenance],
        model_version=times.version or 0,
        conditions_revision=state.revision if state else 0,
        stale=bool(state and state.stale),
    )
