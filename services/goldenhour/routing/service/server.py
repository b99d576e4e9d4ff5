"""The gRPC handlers of RoutingService: routes, matrices, rankings, isochrones and snapping."""

import math
from collections.abc import Iterator

import numpy as np
from grpc import ServicerContext
from prometheus_client import Counter

from goldenhour.api.v1 import routing_pb2 as pb
from goldenhour.base import Floats, InputError, Vehicle
from goldenhour.routing.router import Router
from goldenhour.routing.routers_by_hour import warm_up_routing
from goldenhour.routing.service.live_routers import LiveRouters
from goldenhour.routing.service.messages import (
    fill_edges,
    fill_route,
    fill_waypoint,
    heading_of,
    snap,
    snap_all,
)
from goldenhour.routing.service.rank_ambulances import MAX_ROUTES, count_of, rank_ambulances
from goldenhour.routing.snapping.edge_shapes import trace
from goldenhour.routing.snapping.waypoints import Waypoints
from goldenhour.runtime import RpcKind, Service, fields, fill_line, polygon_messages, rpc_kind

MAX_CELLS = 25_000_000
MAX_SLOW_CELLS = 250_000
"""For worst cases and for lengths, which are found pair by pair."""
_CELLS_A_MESSAGE = 100_000

UNREACHABLE = Counter("goldenhour_routes_unreachable", "Route requests that had no route.")


class RoutingService(Service):
    descriptor = pb.DESCRIPTOR.services_by_name["RoutingService"]
    needs = ("traveltime",)

    def warm(self) -> None:
        self._routers, hospitals = LiveRouters(self.runtime), self.runtime.city.hospitals
        self._hospitals: dict[Vehicle, Waypoints] = {}
        for vehicle, prepared in self._routers.prepared_networks.items():
            warm_up_routing(prepared)
            places = [each.lat for each in hospitals], [each.lon for each in hospitals]
            self._hospitals[vehicle] = prepared.snapper.snap_many(*places)
        self._routers.start()

    def Route(self, request: pb.RouteRequest, _: ServicerContext) -> pb.RouteResponse:
        budget = fields.budget_of(request.budget_seconds)
        moment = fields.instant_of(request, "departure_time")
        vehicle = fields.vehicle_of(request.vehicle)
        router, basis = self._routers.at(vehicle, moment, not request.ignore_turns)
        snapper = router.prepared.snapper
        start = router.approach(snap(snapper, request.origin, "origin", heading_of(request)))
        end = router.approach(snap(snapper, request.destination, "destination"))
        if (answer := router.robust(start, end, budget)) is None:
            start, end = (router.approach(each, also_cut_off=True) for each in (start, end))
            answer = router.robust(start, end, budget)
        access_seconds = start.access_seconds + end.access_seconds
        response = pb.RouteResponse(access_seconds=access_seconds, basis=basis)
        fill_waypoint(response.origin, start)
        fill_waypoint(response.destination, end)
        if answer is None:
            UNREACHABLE.inc()
            return response
        response.worst_case_seconds = answer.worst_case_seconds
        disjoint = answer.disjoint_routes if budget else ()
        others = [(response.disjoint_routes.add(), each) for each in disjoint]
        for message, route in [(response.fastest, answer.fastest), *others]:
            fill_route(message, route, not request.omit_geometry)
            if request.include_edges:
                fill_edges(message, route, router)
        for road in answer.no_detour():
            stretch = response.no_detour.add(name=road.name, meters=road.meters, edges=road.edges)
            if not request.omit_geometry:
                edges = np.array(road.edges, np.int32)
                fill_line(stretch.geometry, trace(snapper.shapes, edges, 0.0, 1.0))
        return response

    @rpc_kind(RpcKind.BULK)
    def Matrix(self, request: pb.MatrixRequest, _: ServicerContext) -> Iterator[pb.MatrixResponse]:
        budget = fields.budget_of(request.budget_seconds)
        moment = fields.instant_of(request, "departure_time")
        is_slow, width = bool(budget or request.include_meters), len(request.destinations)
        most_cells = MAX_SLOW_CELLS if is_slow else MAX_CELLS
        fields.at_most("origins times destinations", len(request.origins) * width, most_cells)
        router, basis = self._routers.at(fields.vehicle_of(request.vehicle), moment)
        snapper = router.prepared.snapper
        starts = router.approach_many(snap_all(snapper, request.origins, "origins"))
        ends = router.approach_many(snap_all(snapper, request.destinations, "destinations"))
        response = pb.MatrixResponse(basis=basis)
        height = max(_CELLS_A_MESSAGE // width // (1 + 19 * is_slow), 1)
        for messages, waypoints in ((response.origins, starts), (response.destinations, ends)):
            for waypoint in waypoints:
                fill_waypoint(messages.add(), waypoint)
        for first in range(0, len(starts), height):
            block = Waypoints(starts.records[first : first + height])
            seconds, meters = _cells(router, block, ends, budget, request.include_meters)
            for index, row in enumerate(seconds):
                lost = np.flatnonzero(np.isinf(row))
                row[lost] = math.nan
                response.rows.add(
                    origin=first + index,
                    seconds=row.tolist(),
                    unreachable=lost.tolist(),
                    meters=meters[index].tolist(),
                )
            yield response
            response = pb.MatrixResponse(basis=basis)

    def RankAmbulances(
        self, request: pb.RankAmbulancesRequest, _: ServicerContext
    ) -> pb.RankAmbulancesResponse:
        return rank_ambulances(self._routers, request)

    def NearestHospitals(
        self, request: pb.NearestHospitalsRequest, _: ServicerContext
    ) -> pb.NearestHospitalsResponse:
        count = count_of(request.count, request.include_routes)
        budget = fields.budget_of(request.budget_seconds)
        vehicle = fields.vehicle_of(request.vehicle)
        router, basis = self._routers.at(vehicle, fields.instant_of(request, "departure_time"))
        start = snap(router.prepared.snapper, request.origin, "origin", heading_of(request))
        ends = router.approach_many(self._hospitals[vehicle])
        for also_cut_off in (False, True):
            start = router.approach(start, also_cut_off)
            if best := router.nearest(start, ends, count, budget, ends.access_seconds):
                break
        response = pb.NearestHospitalsResponse(basis=basis)
        fill_waypoint(response.origin, start)
        for index, seconds, worst in best:
            hospital, end = self.runtime.city.hospitals[index], ends[index]
            entry = response.hospitals.add(
                name=hospital.name,
                index=index,
                point={"lat": hospital.lat, "lon": hospital.lon},
                seconds=seconds,
                worst_case_seconds=worst,
                access_seconds=start.access_seconds + end.access_seconds,
                moved=start.moved or end.moved,
            )
            if request.include_routes:
                fill_route(entry.route, router.fastest(start, end))
        return response

    @rpc_kind(RpcKind.BULK)
    def Reach(self, request: pb.ReachRequest, _: ServicerContext) -> pb.ReachResponse:
        if not 0 < request.limit_seconds <= 86_400:
            raise InputError("limit_seconds: must be above 0 and at most 86,400")
        vehicle = fields.vehicle_of(request.vehicle)
        moment = fields.instant_of(request, "departure_time")
        router, basis = self._routers.at(vehicle, moment)
        starts = snap_all(router.prepared.snapper, request.origins, "origins", request.skip_off_map)
        reach = router.reach(router.approach_many(starts), request.limit_seconds, request.inbound)
        areas = polygon_messages(reach.area())
        return pb.ReachResponse(areas=areas, road_meters=reach.meters, basis=basis)

    def Snap(self, request: pb.SnapRequest, _: ServicerContext) -> pb.SnapResponse:
        prepared = self._routers.prepared_networks[fields.vehicle_of(request.vehicle)]
        waypoint = snap(prepared.snapper, request.point, "point", heading_of(request))
        twin = int(prepared.network.twin[waypoint.edge])
        response = pb.SnapResponse(
            road_name=prepared.network.edge_name(waypoint.edge),
            fraction=waypoint.fraction,
            opposite_edge=twin if twin >= 0 else None,
        )
        fill_waypoint(response.waypoint, waypoint)
        further = fields.in_range("further", request.further, 0, MAX_ROUTES)
        for other in prepared.snapper.next_nearest(waypoint, further):
            fill_waypoint(response.further.add(), other)
        return response


def _cells(
    router: Router, starts: Waypoints, ends: Waypoints, budget: float, with_meters: bool
) -> tuple[Floats, Floats]:
    """A block's seconds and metres. A trip with no route is retried outside any cut-off pocket."""
    seconds = router.matrix(starts, ends, budget)
    lost, outside = np.isinf(seconds), (starts, ends)
    if lost.any():
        outside = router.approach_many(starts, True), router.approach_many(ends, True)
        seconds[lost] = router.matrix(*outside, budget)[lost]
    meters = np.full((len(starts), len(ends) * with_meters), math.nan)
    for row, column in np.ndindex(meters.shape):
        rows, columns = outside if lost[row, column] else (starts, ends)
        if route := router.fastest(rows[row], columns[column]):
            meters[row, column] = route.meters
    return seconds, meters
