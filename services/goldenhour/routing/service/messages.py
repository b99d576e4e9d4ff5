"""Conversions between routing's gRPC messages and its waypoints and routes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import routing_pb2 as pb
from goldenhour.base import InputError
from goldenhour.routing.router import Router
from goldenhour.routing.routes import Route
from goldenhour.routing.snapping.snapper import Snapper
from goldenhour.routing.snapping.waypoints import Waypoint, Waypoints
from goldenhour.runtime import fields, fill_line

MAX_PLACES = 10_000


def heading_of(message: Any, field: str = "heading_degrees") -> float | None:
    if not message.HasField("heading_degrees"):
        return None
    return fields.in_range(field, float(message.heading_degrees), 0, 360)


def snap(
    snapper: Snapper, point: common.Point, field: str, heading: float | None = None
) -> Waypoint:
    place = fields.point_of(point, field)
    try:
        return snapper.snap(place, heading)
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def snap_all(
    snapper: Snapper, points: Sequence[common.Point], field: str, skip_off_map: bool = False
) -> Waypoints:
    fields.in_range(f"{field} (how many)", len(points), 1, MAX_PLACES)
    waypoints = snapper.snap_many(
        [each.lat or math.nan for each in points], [each.lon or math.nan for each in points]
    )
    if skip_off_map:
        return waypoints.take(waypoints.on_map)
    for index in np.flatnonzero(~waypoints.on_map).tolist():
        waypoints[index] = snap(snapper, points[index], f"{field}[{index}]")
    return waypoints


def fill_waypoint(message: pb.Waypoint, waypoint: Waypoint) -> None:
    point = message.point
    point.lat, point.lon = waypoint.lat, waypoint.lon
    message.snap_meters, message.access_seconds = waypoint.meters, waypoint.access_seconds
    message.edge, message.moved = waypoint.edge, waypoint.moved


def fill_route(message: pb.Route, route: Route | None, geometry: bool = True) -> None:
    if route is not None:
        message.SetInParent()
        message.seconds, message.meters = route.seconds, route.meters
        if geometry:
            fill_line(message.geometry, route.coordinates())


def fill_edges(message: pb.Route, route: Route, router: Router) -> None:
    shares = route.edge_shares()
    seconds = np.where(shares > 0, router.edge_seconds[route.edges], 0)  # It may end at a closure.
    seconds *= shares
    if router.start_up_seconds and seconds.any():
        # The start-up time is shared out, so that the edges add up to the route.
        seconds *= route.seconds / seconds.sum()
    message.edges.extend(route.edges.tolist())
    message.edge_seconds.extend(seconds.tolist())
    message.edge_meters.extend((shares * router.prepared.network.meters[route.edges]).tolist())
