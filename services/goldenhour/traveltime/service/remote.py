"""The client with which other services fetch edge times from the travel time service."""

from functools import lru_cache
from typing import NamedTuple

import grpc
import numpy as np

from goldenhour.api.v1 import traveltime_pb2 as pb
from goldenhour.api.v1.traveltime_pb2_grpc import TravelTimeServiceStub
from goldenhour.base import HOURS_PER_WEEK, Floats, Vehicle
from goldenhour.runtime import PROVENANCES, VEHICLE_CODES


class HourTimes(NamedTuple):
    edge_seconds: Floats
    start_up_seconds: float


def fetch_hour_times(
    stub: "TravelTimeServiceStub", vehicle: Vehicle, hour: int, version: int, timeout_seconds: float
) -> HourTimes:
    request = pb.StreamEdgeTimesRequest(
        vehicle=VEHICLE_CODES[vehicle], hours_of_week=[hour], model_version=version
    )
    parts = list(stub.StreamEdgeTimes(request, timeout=timeout_seconds))
    seconds = np.concatenate([np.array(each.seconds) for each in parts])
    return HourTimes(seconds, parts[0].start_up_seconds)


class RemoteTimes:
    """`TravelTimes` over gRPC. It keeps the model that it began with, and ignores conditions."""

    def __init__(self, channel: grpc.Channel) -> None:
        self._stub = TravelTimeServiceStub(channel)
        self.basis = self._stub.GetModel(pb.GetModelRequest()).basis
        self.provenance = PROVENANCES[self.basis.provenance]
        self._fetch = lru_cache(2 * HOURS_PER_WEEK)(fetch_hour_times)

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        return self._fetch(self._stub, vehicle, hour, self.basis.model_version, 60).edge_seconds

    def start_up_seconds(self, hour: int) -> float:
        version = self.basis.model_version
        return self._fetch(self._stub, Vehicle.VAN, hour, version, 60).start_up_seconds
