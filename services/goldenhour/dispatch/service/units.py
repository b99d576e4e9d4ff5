"""News from units. Each part has its own clock, so an old update never undoes a newer one."""

from collections.abc import Mapping

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.service import calls
from goldenhour.dispatch.service.board import ON_THE_WAY
from goldenhour.dispatch.service.store import Change, seconds_of, stamp, status_name
from goldenhour.routing.snap import Snapper
from goldenhour.runtime import fields
from goldenhour.runtime.errors import StateError

MAX_UNITS = 20_000
MAX_AHEAD_SECONDS = 300


def update_unit(change: Change, update: pb.UnitUpdate, snappers: Mapping[Vehicle, Snapper]) -> bool:
    """False if it told nothing newer than was known."""
    when, known = _checked_time(change, update), change.board.units.get(update.unit_id)
    unit = known or pb.Unit(id=update.unit_id, vehicle=common.VEHICLE_VAN, in_service=True)
    call = _reported_call(change, unit, update, when)
    kind = None if known else pb.EVENT_KIND_UNIT_CHANGED
    if update.HasField("position") and when > seconds_of(unit.position_time):
        unit.position.CopyFrom(update.position)
        unit.ClearField("heading_degrees")
        if update.HasField("heading_degrees"):
            unit.heading_degrees = update.heading_degrees
        stamp(unit.position_time, when)
        kind = kind or pb.EVENT_KIND_UNIT_MOVED
    if (update.HasField("in_service") or update.vehicle) and when > seconds_of(unit.service_time):
        before = unit.in_service, unit.vehicle
        unit.vehicle = update.vehicle or unit.vehicle
        if update.HasField("in_service"):
            unit.in_service = update.in_service
            stamp(unit.service_time, when)
        is_same = before == (unit.in_service, unit.vehicle)
        kind = (kind or pb.EVENT_KIND_UNIT_MOVED) if is_same else pb.EVENT_KIND_UNIT_CHANGED
    if kind:
        problem = _position_problem(unit, snappers[fields.vehicle_of(unit.vehicle)])
        if bool(problem) != bool(unit.position_problem):
            kind = pb.EVENT_KIND_UNIT_CHANGED
        unit.position_problem = problem
        change.record(kind, unit=unit)
    if call:
        stamp(unit.report_time, max(when, seconds_of(unit.report_time)))
        if update.call_status == pb.CALL_STATUS_WAITING:
            calls.release(change, call, f"{unit.id} declined", has_passed=True)
        else:
            calls.move_on(change, call, update.call_status)
    if not unit.in_service and unit.call_id in change.board.offered:
        calls.release(change, change.board.calls[unit.call_id], f"{unit.id} went out of service")
    return bool(kind or call)


def _position_problem(unit: pb.Unit, snapper: Snapper) -> str:
    """Such a position is kept, not refused: a unit may really leave the city with a patient."""
    try:
        if unit.HasField("position"):
            snapper.snap(fields.point_of(unit.position, "position"))
    except InputError as error:
        return str(error)
    return ""


def _checked_time(change: Change, update: pb.UnitUpdate) -> float:
    calls.checked_name(update.unit_id, "unit_id", 64)
    if update.unit_id not in change.board.units:
        fields.at_most("units", len(change.board.units) + 1, MAX_UNITS)
    fields.vehicle_of(update.vehicle)
    if update.HasField("position"):
        lat, lon = fields.point_of(update.position, "position")
        if abs(lon) <= 90 < abs(lat) <= 180:
            raise InputError(f"position: {lat:g} is no latitude: are lat and lon swapped?")
        fields.in_range("position.lat", lat, -90, 90)
        fields.in_range("position.lon", lon, -180, 180)
    fields.in_range("heading_degrees", update.heading_degrees, 0, 360)
    is_reportable = pb.CALL_STATUS_WAITING <= update.call_status <= pb.CALL_STATUS_CLOSED
    if (update.call_id or update.call_status) and not (update.call_id and is_reportable):
        raise InputError("call_status: give a call_id, and a status from WAITING to CLOSED")
    when = seconds_of(update.time) if fields.instant_of(update, "time") else change.now
    if when > change.now + MAX_AHEAD_SECONDS:
        raise InputError(f"time: is {when - change.now:,.0f} s ahead of this service's clock")
    return when


def _reported_call(
    change: Change, unit: pb.Unit, update: pb.UnitUpdate, when: float
) -> pb.Call | None:
    """The call that the update moves, or None if its report is old news."""
    if not update.call_id:
        return None
    is_old = when <= seconds_of(unit.report_time)
    if update.call_id != unit.call_id:
        call = None if is_old else change.call(update.call_id)
        if call and call.unit_id != unit.id and update.call_status != pb.CALL_STATUS_WAITING:
            calls.require_unit(call, unit.id)
        return None
    call = change.board.calls[unit.call_id]
    if update.call_status > call.status:
        return call
    if is_old or update.call_status != pb.CALL_STATUS_WAITING:
        return None
    if call.status not in ON_THE_WAY:
        raise StateError(f"call {call.id} is {status_name(call.status)}, so it cannot be declined")
    return call
