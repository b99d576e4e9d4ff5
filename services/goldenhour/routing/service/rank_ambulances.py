"""The RankAmbulances RPC: ambulances of either vehicle class, ranked for one call."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from goldenhour.api.v1 import routing_pb2 as pb
from goldenhour.api.v1.common_pb2 import VEHICLE_VAN
from goldenhour.base import Floats, InputError, Vehicle
from goldenhour.routing.near_ties import soonest_first
from goldenhour.routing.router import Router
from goldenhour.routing.routes import Ranked
from goldenhour.routing.service.live_routers import LiveRouters
from goldenhour.routing.service.messages import MAX_PLACES, fill_route, heading_of, snap
from goldenhour.routing.snapping.waypoints import Waypoint
from goldenhour.runtime import fields

MAX_ROUTES = 100
_FIELDS = attrgetter("position.lat", "position.lon", "vehicle", "delay_seconds", "heading_degrees")


class _Trip(NamedTuple):
    worst_case_total: float
    ambulance: int
    expected_total: float
    drive: Ranked
    router: Router
    start: Waypoint
    end: Waypoint


def count_of(count: int, with_routes: bool) -> int:
    return fields.in_range("count", count, 0, MAX_ROUTES if with_routes else MAX_PLACES) or 5


def rank_ambulances(
    routers: LiveRouters, request: pb.RankAmbulancesRequest
) -> pb.RankAmbulancesResponse:
    """Rank the fleet. The call is refused only if it is off the map for every class in it."""
    count = count_of(request.count, request.include_routes)
    budget = fields.budget_of(request.budget_seconds)
    moment, fleet = fields.instant_of(request, "departure_time"), list(request.ambulances)
    lat, lon, code, delay, heading = _columns(fleet)
    response, found, refusals = pb.RankAmbulancesResponse(), [], []
    code = np.maximum(code, VEHICLE_VAN)
    present = [each for each in Vehicle if (code == fields.VEHICLE_CODES[each]).any()]
    classes = present or list(Vehicle)
    for vehicle in classes:
        router, basis = routers.at(vehicle, moment)
        response.basis.MergeFrom(basis)
        snapper = router.prepared.snapper
        own = np.flatnonzero(code == fields.VEHICLE_CODES[vehicle])
        waypoints = snapper.snap_many(lat[own], lon[own], heading[own])
        for index in own[~waypoints.on_map].tolist():
            if not request.skip_off_map:
                snap(snapper, fleet[index].position, f"ambulances[{index}].position")
            response.off_map.append(index)
        try:
            call = router.approach(snap(snapper, request.call, "call"))
        except InputError as error:
            refusals.append(error)
            continue
        waypoints = router.approach_many(waypoints)
        extra = delay[own] + waypoints.access_seconds
        rank = router.soonest if request.by_expected else router.rank
        best = rank(waypoints, call, count, budget, extra)
        if not best:
            call = router.approach(call, also_cut_off=True)
            best = rank(waypoints, call, count, budget, extra)
        for each in best:
            worst, expected = (
                seconds + extra.item(each.position) + call.access_seconds
                for seconds in (each.worst_case_seconds, each.seconds)
            )
            index, waypoint = own.item(each.position), waypoints[each.position]
            found.append(_Trip(worst, index, expected, each, router, waypoint, call))
    if len(refusals) == len(classes):
        raise refusals[0]
    found.sort()
    if request.by_expected:
        found = soonest_first(found, attrgetter("expected_total"), attrgetter("worst_case_total"))
    for place, (total, index, _, each, router, waypoint, call) in enumerate(found[:count]):
        entry = response.ambulances.add(
            id=fleet[index].id,
            index=index,
            seconds=each.seconds,
            worst_case_seconds=each.worst_case_seconds,
            access_seconds=waypoint.access_seconds + call.access_seconds,
            response_seconds=total,
            moved=waypoint.moved or call.moved,
        )
        if request.include_routes and not (place and request.best_route_only):
            fill_route(entry.route, router.fastest(waypoint, call))
    return response


def _columns(fleet: Sequence[pb.Ambulance]) -> Floats:
    """The fleet as checked columns. Only rows that look odd are checked one by one."""
    fields.at_most("ambulances", len(fleet), MAX_PLACES)
    rows = np.array([value for each in fleet for value in _FIELDS(each)], np.float64).reshape(-1, 5)
    lat, lon, code, delay, heading = columns = rows.T
    usual = np.isfinite(rows).all(axis=1) & (lat * lon != 0) & (delay >= 0)
    usual &= (code >= 0) & (code < len(fields.VEHICLES)) & (heading >= 0) & (heading <= 360)
    for index in np.flatnonzero(~usual).tolist():
        each, name = fleet[index], f"ambulances[{index}]"
        fields.point_of(each.position, f"{name}.position")
        fields.vehicle_of(each.vehicle, f"{name}.vehicle")
        fields.budget_of(each.delay_seconds, f"{name}.delay_seconds")
        heading_of(each, f"{name}.heading_degrees")
    heading[[not each.HasField("heading_degrees") for each in fleet]] = math.nan
    return columns
