"""Matrices from the routing service. A failure here never makes a call go by straight line."""

import math
from collections.abc import Sequence
from functools import lru_cache

import grpc
import numpy as np

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import routing_pb2
from goldenhour.api.v1.routing_pb2_grpc import RoutingServiceStub
from goldenhour.base import Floats, Point, Vehicle
from goldenhour.dispatch.core.rules import Rules
from goldenhour.runtime import VEHICLE_CODES, UnavailableError

_ROUTING_SECONDS = 3.0


class MatrixClient:
    def __init__(self, routing: grpc.Channel, rules: Rules) -> None:
        self._routing, self._off_map = RoutingServiceStub(routing), lru_cache(4096)(rules.off_map)

    def seconds(
        self, vehicle: Vehicle, origins: Sequence[Point], ends: Sequence[Point]
    ) -> tuple[Floats, common.TimesBasis | None]:
        """Trips with the walk at the far end. Infinite with no route, or off the class's map."""
        seconds = np.full((len(origins), len(ends)), math.inf)
        rows, columns = (
            [n for n, each in enumerate(points) if not self._off_map(each, vehicle)]
            for points in (origins, ends)
        )
        if not (rows and columns):
            return seconds, None
        request = routing_pb2.MatrixRequest(
            origins=[common.Point(**origins[n]._asdict()) for n in rows],
            destinations=[common.Point(**ends[n]._asdict()) for n in columns],
            vehicle=VEHICLE_CODES[vehicle],
        )
        try:
            parts = list(self._routing.Matrix(request, timeout=_ROUTING_SECONDS))
        except grpc.RpcError as error:
            raise UnavailableError(f"routing did not answer ({error.code().name})") from None
        drives = np.array([row.seconds[:] for part in parts for row in part.rows])
        walks = [each.access_seconds for each in parts[0].destinations]
        seconds[np.ix_(rows, columns)] = np.where(np.isnan(drives), math.inf, drives + walks)
        return seconds, parts[0].basis
