"""The client of the demand service, for the planner and simulator in other processes."""

from collections.abc import Iterable
from datetime import timedelta
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from goldenhour.api.v1 import demand_pb2 as pb
from goldenhour.api.v1.demand_pb2_grpc import DemandServiceStub
from goldenhour.base import DEFAULT_SCENARIOS, Floats, Vehicle
from goldenhour.city import City
from goldenhour.demand.interface import Calls
from goldenhour.runtime import PROVENANCES, VEHICLE_CODES

_STREAM_SECONDS = 120


class RemoteDemand:
    """A `DemandSource` over gRPC. It keeps to the model that was in use when it was made."""

    def __init__(self, channel: grpc.Channel, city: City) -> None:
        self._stub, self._city = DemandServiceStub(channel), city
        model = self._stub.GetModel(pb.GetModelRequest())
        self.basis, self.warnings = model.basis, tuple(model.warnings)
        self.provenance = PROVENANCES[model.basis.provenance]
        self._spreads = lru_cache(None)(self._spread)

    @cached_property
    def zone_ids(self) -> tuple[str, ...]:
        return tuple(self._stub.GetRates(pb.GetRatesRequest(**self._common(None))).zone_ids)

    def spread(self, network: Vehicle) -> csr_array:
        return self._spreads(network)

    def hourly_calls(self, vehicle: Vehicle | None) -> Floats:
        request = pb.GetRatesRequest(**self._common(vehicle))
        return np.array(self._stub.GetRates(request).hourly_calls)

    def scenarios(
        self,
        vehicle: Vehicle | None,
        hour: int | None = None,
        *,
        count: int = DEFAULT_SCENARIOS,
        seed: int = 0,
    ) -> Floats:
        request = pb.DrawScenariosRequest(
            hour_of_week=hour, count=count, seed=seed, **self._common(vehicle)
        )
        rows = self._stub.DrawScenarios(request, timeout=_STREAM_SECONDS)
        return np.array([list(each.trips_per_year) for each in rows])

    def calls(
        self, vehicle: Vehicle | None, *, hours: float, start_hour: float = 0, seed: int = 0
    ) -> Calls:
        request = pb.GenerateCallsRequest(
            start_hour_of_week=start_hour, seed=seed, **self._common(vehicle)
        )
        request.duration.FromTimedelta(timedelta(hours=hours))
        parts = list(self._stub.GenerateCalls(request, timeout=_STREAM_SECONDS))
        seconds, lat, lon = (
            _joined(parts, name, float) for name in ("offset_seconds", "lat", "lon")
        )
        zone, priority = (_joined(parts, name, np.int32) for name in ("zone_index", "priority"))
        return Calls(seconds, lat, lon, zone, priority if len(priority) else None)

    def _spread(self, network: Vehicle) -> csr_array:
        version = self.basis.model_version
        request = pb.GetSpreadRequest(network=VEHICLE_CODES[network], model_version=version)
        parts = list(self._stub.GetSpread(request, timeout=_STREAM_SECONDS))
        places = _joined(parts, "zone_index", np.int32), _joined(parts, "node", np.int32)
        shape = len(self.zone_ids), self._city.networks[network].graph.node_count
        return csr_array((_joined(parts, "share", float), places), shape)

    def _common(self, vehicle: Vehicle | None) -> dict[str, Any]:
        code = vehicle and VEHICLE_CODES[vehicle]
        return {"vehicle": code, "model_version": self.basis.model_version}


def _joined(parts: Iterable[object], field: str, dtype: type) -> NDArray[Any]:
    return np.fromiter(chain.from_iterable(getattr(each, field) for each in parts), dtype)
