"""The places that calls come from, fetched from the demand service in the background."""

import threading
import time
from typing import NamedTuple

import grpc

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.base import Floats, GoldenhourError, Point, Vehicle
from goldenhour.demand.service import RemoteDemand
from goldenhour.dispatch.policies.demand_places import demand_places
from goldenhour.runtime import Runtime, UnavailableError, status_of

_RETRY_SECONDS, _CHECK_SECONDS = 2.0, 60.0
_FIRST_WAIT_SECONDS = 3.0


class KnownDemand(NamedTuple):
    places: list[Point]
    calls_per_hour: Floats
    """A row for each hour of the week."""
    basis: common.DemandBasis


class FollowedDemand:
    """It asks for nothing until it is first needed, and keeps the last model if the service fails."""

    def __init__(self, runtime: Runtime, patients: Vehicle) -> None:
        self._runtime, self._patients = runtime, patients
        self._known: KnownDemand | None = None
        self._problem, self._due = "it is still being fetched", 0.0
        self._once, self._tried = threading.Lock(), threading.Event()

    def latest(self) -> KnownDemand:
        if self._once.acquire(blocking=False):
            self._runtime.every(_RETRY_SECONDS, "demand for coverage", self._follow)
            self._tried.wait(_FIRST_WAIT_SECONDS)
        if self._known is None:
            raise UnavailableError(f"demand is not known: {self._problem}")
        return self._known

    def _follow(self) -> None:
        if time.monotonic() < self._due:
            return
        try:
            self._fetch()
        except (GoldenhourError, grpc.RpcError) as error:
            self._problem = status_of(error).details
            raise
        finally:
            self._tried.set()
        self._due = time.monotonic() + _CHECK_SECONDS

    def _fetch(self) -> None:
        source = RemoteDemand(self._runtime.peers.channel("demand"), self._runtime.city)
        if self._known is None or self._known.basis != source.basis:
            found = demand_places(source, self._patients)
            places = list(map(Point, found.lat.tolist(), found.lon.tolist()))
            self._known = KnownDemand(places, found.calls_per_hour, source.basis)
