"""OSRM's route, table and nearest endpoints. Durations are drives at this hour, with no walk."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import grpc
import numpy as np
import polyline
import shapely
from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import JSONResponse

from goldenhour.api.v1 import routing_pb2 as pb
from goldenhour.base import DEFAULT_BUDGET_SECONDS, Floats, straight_meters
from goldenhour.console.grpc_backend import SERVICES, Backend
from goldenhour.console.osrm.query import OsrmError, Query
from goldenhour.console.osrm.turn_by_turn import ANNOTATIONS, annotation_of, steps_of
from goldenhour.runtime import VEHICLE_CODES, line_coordinates

MAX_ROUTE_POINTS = 100
MAX_TABLE_CELLS = 1_000_000
_OPTIONS = {
    "route": {"alternatives", "steps", "annotations", "geometries", "overview"},
    "table": {
        "sources",
        "destinations",
        "annotations",
        "fallback_speed",
        "fallback_coordinate",
        "scale_factor",
    },
    "nearest": {"number"},
}


def osrm_routes(backend: Backend) -> APIRouter:
    router = APIRouter(tags=["osrm"])
    for service, options in _OPTIONS.items():
        description = f"OSRM's `{service}` service. Its options: {', '.join(sorted(options))}."
        path = f"/{service}/v1/{{profile}}/{{coordinates:path}}"
        router.get(path, name=service, description=description)(_handler(backend, service))
    return router


def _handler(backend: Backend, service: str) -> Callable[..., JSONResponse]:
    def handle(profile: str, coordinates: str, request: Request) -> JSONResponse:
        backend.admit(request)
        try:
            query = Query.read(profile, coordinates, request.query_params, _OPTIONS[service])
            answer = getattr(_OsrmServices(backend, request, query), service)()
            if query.choice("skip_waypoints", "false", "true") == "true":
                for key in ("waypoints", "sources", "destinations"):
                    answer.pop(key, None)
        except OsrmError as error:
            return JSONResponse({"code": error.code, "message": str(error)}, 400)
        return JSONResponse({"code": "Ok"} | answer)

    return handle


class _OsrmServices:
    """Answers one OSRM query from the routing service. It has a method for each endpoint."""

    def __init__(self, backend: Backend, request: Request, query: Query) -> None:
        self._backend, self._request, self._query = backend, request, query
        self._network = backend.runtime.city.networks[query.vehicle]
        self._vehicle = VEHICLE_CODES[query.vehicle]
        self._bearings = query.each_point("bearings", 360)
        self._radiuses = query.each_point("radiuses", math.inf)

    def route(self) -> dict[str, Any]:
        query = self._query
        if not 2 <= len(query.points) <= MAX_ROUTE_POINTS:
            code = "TooBig" if query.points[2:] else "InvalidOptions"
            raise OsrmError(code, f"A route needs from 2 to {MAX_ROUTE_POINTS} coordinates")
        alternatives = int(query.number("alternatives", 0, 100)) * (len(query.points) == 2)
        ask = partial(pb.RouteRequest, vehicle=self._vehicle, include_edges=True)
        budget = DEFAULT_BUDGET_SECONDS * bool(alternatives)
        legs = [
            self._call(
                "Route",
                ask(origin=a, destination=b, heading_degrees=bearing, budget_seconds=budget),
            )
            for (a, b), bearing in zip(pairwise(query.points), self._bearings, strict=False)
        ]
        stops = [legs[0].origin, *(leg.destination for leg in legs)]
        waypoints = self._waypoints(stops, range(len(query.points)))
        if not all(leg.HasField("fastest") for leg in legs):
            raise OsrmError("NoRoute", "Impossible route between points")
        others = [[each] for each in legs[0].disjoint_routes if each.edges != legs[0].fastest.edges]
        routes = [[leg.fastest for leg in legs], *others[:alternatives]]
        return {"routes": list(map(self._whole_route, routes)), "waypoints": waypoints}

    def table(self) -> dict[str, Any]:
        query = self._query
        rows, columns = query.indices("sources"), query.indices("destinations")
        wanted = query.choice(
            "annotations", "duration", "distance", "duration,distance", "distance,duration"
        )
        if len(rows) * len(columns) > MAX_TABLE_CELLS:
            raise OsrmError("TooBig", f"A table has at most {MAX_TABLE_CELLS:,} cells")
        origins, destinations = ([query.points[n] for n in each] for each in (rows, columns))
        request = pb.MatrixRequest(
            origins=origins,
            destinations=destinations,
            vehicle=self._vehicle,
            include_meters="distance" in wanted,
        )
        parts = self._call("Matrix", request)
        seconds, meters = (
            np.array([getattr(r, n) for p in parts for r in p.rows]) for n in ("seconds", "meters")
        )
        answer: dict[str, Any] = {
            "sources": self._waypoints(parts[0].origins, rows),
            "destinations": self._waypoints(parts[0].destinations, columns),
        }
        if speed := query.number("fallback_speed", 0, 1000):
            answer["fallback_speed_cells"] = np.argwhere(np.isnan(seconds)).tolist()
            if query.choice("fallback_coordinate", "input", "snapped") == "snapped":
                origins = [each.point for each in parts[0].origins]
                destinations = [each.point for each in parts[0].destinations]
            for row, column in answer["fallback_speed_cells"]:
                a, b = origins[row], destinations[column]
                straight = straight_meters(a.lat, a.lon, b.lat, b.lon)
                meters[row, column : column + 1] = straight
                seconds[row, column] = straight / speed
        durations = seconds * query.number("scale_factor", 1, 1e6)
        for name, values in (("duration", durations), ("distance", meters)):
            if name in wanted:
                cells = values.round(1).astype(object)
                cells[np.isnan(values)] = None
                answer[f"{name}s"] = cells.tolist()
        return answer

    def nearest(self) -> dict[str, Any]:
        query = self._query
        if len(query.points) != 1 or not (count := int(query.number("number", 1, 100))):
            raise OsrmError("InvalidOptions", "Give one coordinate, and a number of at least 1")
        request = pb.SnapRequest(
            point=query.points[0],
            vehicle=self._vehicle,
            heading_degrees=self._bearings[0],
            further=count - 1,
        )
        found, graph, radius = self._call("Snap", request), self._network.graph, self._radiuses[0]
        waypoints = [
            found.waypoint,
            *(each for each in found.further if radius is None or each.snap_meters <= radius),
        ]
        described = self._waypoints(waypoints, [0] * len(waypoints))
        for entry, each in zip(described, waypoints, strict=True):
            entry["nodes"] = [int(graph.tail[each.edge]), int(graph.head[each.edge])]
        return {"waypoints": described}

    def _whole_route(self, legs: Sequence[pb.Route]) -> dict[str, Any]:
        with_steps = self._query.choice("steps", "false", "true") == "true"
        annotated = self._query.some("annotations", ANNOTATIONS)
        described = [
            _totals([leg])
            | {
                "summary": "",
                "steps": steps_of(leg, self._network, self._encode) if with_steps else [],
            }
            | ({"annotation": annotation_of(leg, annotated)} if annotated else {})
            for leg in legs
        ]
        whole = _totals(legs) | {"weight_name": "duration", "legs": described}
        line = np.concatenate(
            [line_coordinates(leg.geometry)[bool(n) :] for n, leg in enumerate(legs)]
        )
        overview = self._query.choice("overview", "simplified", "full", "false")
        if overview == "simplified":
            tolerance = np.ptp(line, axis=0).max() / 500
            line = shapely.get_coordinates(shapely.LineString(line).simplify(tolerance))
        return whole if overview == "false" else whole | {"geometry": self._encode(line)}

    def _encode(self, line: Floats) -> object:
        kind = self._query.choice("geometries", "polyline", "polyline6", "geojson")
        if kind == "geojson":
            return {"type": "LineString", "coordinates": line.round(6).tolist()}
        return polyline.encode(line.tolist(), 6 if kind == "polyline6" else 5, geojson=True)

    def _waypoints(
        self, found: Sequence[pb.Waypoint], indices: Sequence[int]
    ) -> list[dict[str, Any]]:
        for each, index in zip(found, indices, strict=True):
            if (radius := self._radiuses[index]) is not None and each.snap_meters > radius:
                raise OsrmError(
                    "NoSegment", f"Could not find a matching segment for coordinate {index}"
                )
        return [
            {
                "name": self._network.edge_name(each.edge),
                "location": [round(each.point.lon, 6), round(each.point.lat, 6)],
                "distance": each.snap_meters,
                "hint": "",
            }
            for each in found
        ]

    def _call(self, name: str, message: Any) -> Any:
        method = SERVICES["routing"].methods_by_name[name]
        try:
            answer = self._backend.call(self._request, method, message)
            return list(answer) if method.server_streaming else answer
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.INVALID_ARGUMENT:
                raise
            details = error.details() or ""
            code = "NoSegment" if "off the map" in details else "TooBig"
            raise OsrmError(code, details) from None


def _totals(legs: Sequence[pb.Route]) -> dict[str, Any]:
    seconds = round(sum(each.seconds for each in legs), 1)
    meters = round(sum(each.meters for each in legs), 1)
    return {"distance": meters, "duration": seconds, "weight": seconds}
