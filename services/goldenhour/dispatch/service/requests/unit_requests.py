"""A unit's update, checked and made into the core's command."""

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import InputError, Point
from goldenhour.dispatch.core.commands import UpdateUnit
from goldenhour.dispatch.core.records import Status
from goldenhour.dispatch.service.requests.call_requests import checked_name
from goldenhour.dispatch.service.storage.from_messages import STATUSES, seconds_of
from goldenhour.runtime import fields


def update_unit(update: pb.UnitUpdate) -> UpdateUnit:
    checked_name(update.unit_id, "unit_id", 64)
    vehicle = fields.vehicle_of(update.vehicle) if update.vehicle else None
    position = _position(update) if update.HasField("position") else None
    fields.in_range("heading_degrees", update.heading_degrees, 0, 360)
    status = STATUSES.get(update.call_status)
    is_report = update.call_id and status and status is not Status.CANCELLED
    if (update.call_id or update.call_status) and not is_report:
        raise InputError("call_status: give a call_id, and any status but CANCELLED")
    if update.broken_down and update.in_service:
        raise InputError("broken_down: a unit cannot be both broken down and in service")
    return UpdateUnit(
        update.unit_id,
        seconds_of(update.time) if fields.instant_of(update, "time") else None,
        position,
        fields.given(update, "heading_degrees"),
        vehicle,
        fields.given(update, "in_service"),
        fields.given(update, "broken_down"),
        update.call_id,
        status,
    )


def _position(update: pb.UnitUpdate) -> Point:
    lat, lon = point = fields.point_of(update.position, "position")
    if abs(lon) <= 90 < abs(lat) <= 180:
        raise InputError(f"position: {lat:g} is no latitude: are lat and lon swapped?")
    fields.in_range("position.lat", lat, -90, 90)
    fields.in_range("position.lon", lon, -180, 180)
    return point
