"""The demand service: a city's rates, scenarios, forecasts and random calls over gRPC."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import shapely
from grpc import ServicerContext
from prometheus_client import Counter

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import demand_pb2 as pb
from goldenhour.base import (
    DEFAULT_SCENARIOS,
    HOURS_PER_WEEK,
    InputError,
    Vehicle,
    hour_of_week,
    local_time,
)
from goldenhour.demand.interface import DEFAULT_LEVEL, Demand
from goldenhour.demand.load import demand_models, demand_of
from goldenhour.demand.models.forecast_intervals import hours_from
from goldenhour.runtime import (
    POLL_SECONDS,
    ReloadingModel,
    RpcKind,
    Service,
    StateError,
    fields,
    rpc_kind,
)

MAX_SCENARIOS = 10_000
MAX_FORECAST_HOURS = 8784
_ROWS_A_MESSAGE = 50_000
_ZONE_BYTES_A_MESSAGE = 1_000_000

CALLS_GENERATED = Counter("goldenhour_demand_calls_generated", "Calls drawn by GenerateCalls.")


class DemandService(Service):
    descriptor = pb.DESCRIPTOR.services_by_name["DemandService"]

    def warm(self) -> None:
        self._models = ReloadingModel(demand_models(self.runtime.city), self._load)
        self.runtime.every(POLL_SECONDS, "demand model", self._models.refresh)

    def GetModel(self, request: pb.GetModelRequest, _: ServicerContext) -> pb.GetModelResponse:
        demand, basis = self._demand(None)
        response = pb.GetModelResponse(basis=basis, warnings=demand.warnings)
        if basis.model_version:
            response.card.update(self._models.store.open(basis.model_version).card)
        return response

    @rpc_kind(RpcKind.BULK)
    def ListZones(
        self, request: pb.ListZonesRequest, _: ServicerContext
    ) -> Iterator[pb.ListZonesResponse]:
        demand, basis = self._demand(request)
        response, size = pb.ListZonesResponse(basis=basis), 0
        for name, shape in zip(demand.zone_ids, demand.zones.shapes, strict=True):
            zone = response.zones.add(id=name, geometry_geojson=shapely.to_geojson(shape))
            size += len(zone.geometry_geojson)
            if size > _ZONE_BYTES_A_MESSAGE:
                yield response
                response, size = pb.ListZonesResponse(basis=basis), 0
        yield response

    def GetRates(self, request: pb.GetRatesRequest, _: ServicerContext) -> pb.GetRatesResponse:
        (demand, basis), patients = self._demand(request), _patients(request.vehicle)
        return pb.GetRatesResponse(
            zone_ids=demand.zone_ids,
            trips_per_year=demand.rates(patients, _hour(request)).tolist(),
            basis=basis,
            hourly_calls=demand.hourly_calls(patients).tolist(),
        )

    @rpc_kind(RpcKind.BULK)
    def GetSpread(
        self, request: pb.GetSpreadRequest, _: ServicerContext
    ) -> Iterator[pb.GetSpreadResponse]:
        demand = self._demand(request)[0]
        table = demand.spread(fields.vehicle_of(request.network, "network")).tocoo()
        for part in _message_slices(table.nnz):
            zone, node, share = (each[part].tolist() for each in (table.row, table.col, table.data))
            yield pb.GetSpreadResponse(zone_index=zone, node=node, share=share)

    @rpc_kind(RpcKind.BULK)
    def DrawScenarios(
        self, request: pb.DrawScenariosRequest, _: ServicerContext
    ) -> Iterator[pb.DrawScenariosResponse]:
        demand, basis = self._demand(request)
        count = fields.in_range("count", request.count, 0, MAX_SCENARIOS) or DEFAULT_SCENARIOS
        patients, hour = _patients(request.vehicle), _hour(request)
        for row in demand.scenarios(patients, hour, count=count, seed=request.seed):
            yield pb.DrawScenariosResponse(trips_per_year=row.tolist(), basis=basis)

    @rpc_kind(RpcKind.BULK)
    def Forecast(
        self, request: pb.ForecastRequest, _: ServicerContext
    ) -> Iterator[pb.ForecastResponse]:
        (demand, basis), zone = self._demand(request), self.runtime.city.timezone
        count = fields.in_range("hours", request.hours, 0, MAX_FORECAST_HOURS) or 24
        first = fields.instant_of(request, "start_time") or datetime.now(UTC)
        starts = hours_from(first, count, zone)
        level = fields.given(request, "level", DEFAULT_LEVEL)
        hours = [hour_of_week(each, zone) for each in starts]
        distinct = sorted(set(hours))
        found = demand.forecast(_patients(request.vehicle), distinct, level=level)
        for start, row in zip(starts, map(distinct.index, hours), strict=True):
            response = pb.ForecastResponse(
                mean_calls=found.mean[row].tolist(),
                low_calls=found.low[row].tolist(),
                high_calls=found.high[row].tolist(),
                total_mean_calls=found.total_mean[row],
                total_low_calls=found.total_low[row],
                total_high_calls=found.total_high[row],
                basis=basis,
            )
            response.start_time.FromDatetime(start)
            yield response

    @rpc_kind(RpcKind.BULK)
    def GenerateCalls(
        self, request: pb.GenerateCallsRequest, _: ServicerContext
    ) -> Iterator[pb.GenerateCallsResponse]:
        (demand, basis), zone = self._demand(request), self.runtime.city.timezone
        if (duration := fields.duration_of(request, "duration")) is None:
            raise InputError("duration: is missing")
        start = local_time(fields.instant_of(request, "start_time") or datetime.now(UTC), zone)
        hour = hour_of_week(start, zone) + start.minute / 60 + start.second / 3600
        hour = fields.given(request, "start_hour_of_week", hour)
        fields.in_range("start_hour_of_week", hour, 0, HOURS_PER_WEEK)
        patients, hours = _patients(request.vehicle), duration.total_seconds() / 3600
        calls = demand.calls(patients, hours=hours, start_hour=hour, seed=request.seed)
        CALLS_GENERATED.inc(len(calls))
        for part in _message_slices(len(calls)):
            yield pb.GenerateCallsResponse(
                offset_seconds=calls.seconds[part].tolist(),
                lat=calls.lat[part].tolist(),
                lon=calls.lon[part].tolist(),
                zone_index=calls.zone[part].tolist(),
                priority=[] if calls.priority is None else calls.priority[part].tolist(),
                basis=basis,
            )

    def _load(self, version: int) -> Demand | str:
        """Load a model. A city with no demand can still route, so it gets the reason instead."""
        city = self.runtime.city
        stored = demand_models(city).open(version) if version else None
        try:
            demand = demand_of(city, stored)
            for vehicle in Vehicle:
                demand.spread(vehicle)
        except InputError as error:
            if version:
                raise
            return str(error)
        return demand

    def _demand(self, request: Any) -> tuple[Demand, common.DemandBasis]:
        version, demand = self._models.get(request and fields.given(request, "model_version"))
        if isinstance(demand, str):
            raise StateError(demand)
        provenance = fields.PROVENANCE_CODES[demand.provenance]
        return demand, common.DemandBasis(provenance=provenance, model_version=version)


def _patients(code: int) -> Vehicle | None:
    return fields.vehicle_of(code) if code else None


def _hour(request: Any) -> int | None:
    return fields.hour_of(request.hour_of_week) if request.HasField("hour_of_week") else None


def _message_slices(count: int) -> list[slice]:
    starts = range(0, count or 1, _ROWS_A_MESSAGE)
    return [slice(first, first + _ROWS_A_MESSAGE) for first in starts]
