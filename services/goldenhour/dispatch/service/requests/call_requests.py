"""Requests about calls and hospitals, checked and made into the core's commands."""

import hashlib
from collections.abc import Sequence

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import dispatch_pb2
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import InputError, Point, Vehicle
from goldenhour.city import capabilities_of
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.commands import DEFAULT_PRIORITY, LOWEST_PRIORITY, MAX_UNITS_A_CALL
from goldenhour.dispatch.core.records import Status
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.service.storage.from_messages import STATUSES
from goldenhour.runtime import fields


def call_id_of(idempotency_key: str) -> str:
    """A call's id. The same key always gives the same id, which makes a repeat harmless."""
    return hashlib.sha256(idempotency_key.encode()).hexdigest()[:16]


def take(new: pb.NewCall, rules: Rules) -> commands.TakeCall:
    """The command for a new call. One with no usable place is kept all the same."""
    name = call_id_of(checked_name(new.idempotency_key, "idempotency_key", 200))
    priority = fields.in_range("priority", new.priority, 0, LOWEST_PRIORITY) or DEFAULT_PRIORITY
    needed = fields.in_range("units_needed", new.units_needed, 0, MAX_UNITS_A_CALL) or 1
    vehicle, received = _vehicle(new.vehicle), fields.instant_of(new, "receive_time")
    _check_details(new.details)
    digest = f"{new.location.lat},{new.location.lon},{priority}"
    try:
        place, problem = _place(new.location, rules), ""
    except InputError as error:
        place, problem = None, str(error)
    return commands.TakeCall(
        name,
        new.idempotency_key,
        digest + f",{needed},{vehicle}" * (needed > 1 or vehicle is not None),
        place,
        problem,
        priority,
        received.timestamp() if received else None,
        needed,
        vehicle,
        _capabilities("needs", new.needs),
    )


def update(request: dispatch_pb2.UpdateCallRequest, rules: Rules) -> commands.UpdateCall:
    _check_details(request.details)
    return commands.UpdateCall(
        request.call_id,
        priority=fields.in_range("priority", request.priority, 0, LOWEST_PRIORITY) or None,
        location=_place(request.location, rules) if request.HasField("location") else None,
        units_needed=fields.in_range("units_needed", request.units_needed, 0, MAX_UNITS_A_CALL)
        or None,
        vehicle=(_vehicle(request.vehicle),) if request.HasField("vehicle") else None,
        needs=_capabilities("needs", request.needs.words) if request.HasField("needs") else None,
    )


def update_hospital(request: dispatch_pb2.UpdateHospitalRequest) -> commands.UpdateHospital:
    fields.at_most("note", len(request.note), 500)
    has = fields.given(request, "capabilities")
    return commands.UpdateHospital(
        request.hospital_id,
        fields.given(request, "accepting"),
        has and _capabilities("capabilities", has.words),
        fields.given(request, "note"),
    )


def status_among(code: pb.CallStatus.ValueType, first: Status, last: Status) -> Status:
    if (status := STATUSES.get(code)) is None or not first <= status <= last:
        *names, final = (each.name for each in Status if first <= each <= last)
        raise InputError(f"status: must be {', '.join(names)} or {final}")
    return status


def checked_name(text: str, field: str, most: int) -> str:
    if not 0 < len(text) <= most or not text.isprintable():
        raise InputError(f"{field}: must be 1 to {most} printable characters")
    return text


def _check_details(details: pb.Details) -> None:
    for name, most in (("name", 200), ("phone", 200), ("notes", 4000)):
        fields.at_most(f"details.{name}", len(getattr(details, name)), most)


def _place(point: common.Point, rules: Rules) -> Point:
    """A location that is on the small ambulances' network, which has the most roads."""
    if problem := rules.off_map(place := fields.point_of(point, "location"), Vehicle.SMALL):
        raise InputError(f"location: {problem}")
    return place


def _vehicle(code: int) -> Vehicle | None:
    return fields.vehicle_of(code) if code else None


def _capabilities(field: str, words: Sequence[str]) -> tuple[str, ...]:
    with fields.Naming(field):
        return capabilities_of(words)
