"""Converting stored protobuf messages to the core's records, whichever release wrote them."""

from dataclasses import replace
from typing import Any

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import Point
from goldenhour.dispatch.core import records
from goldenhour.dispatch.service.storage.to_messages import KIND_CODES, STATUS_CODES, STEP_FIELDS
from goldenhour.runtime import PROVENANCES, VEHICLES, given

STATUSES = {code: status for status, code in STATUS_CODES.items()}
_KINDS = {code: kind for kind, code in KIND_CODES.items()}


def event(message: pb.Event) -> records.Event:
    return records.Event(
        message.sequence,
        seconds_of(message.time),
        # A later release's new kind carries its records like any other.
        _KINDS.get(message.kind, _KINDS[pb.EVENT_KIND_CALL_UPDATED]),
        message.actor,
        message.reason,
        call(message.call) if message.HasField("call") else None,
        unit(message.unit) if message.HasField("unit") else None,
        hospital(message.hospital) if message.HasField("hospital") else None,
        message.dead_letter_id,
    )


def call(message: pb.Call) -> records.Call:
    found = records.Call(
        message.id,
        message.idempotency_key,
        message.priority,
        seconds_of(message.receive_time),
        STATUSES[message.status],
        seconds_of(message.status_time),
        _point(message, "location"),
        message.location_problem,
        message.units_needed or 1,
        VEHICLES[message.vehicle] if message.vehicle else None,
        tuple(message.needs),
        tuple(map(_assignment, message.assignments)),
        _advice(message.assignment) if message.HasField("assignment") else None,
        tuple(message.passed_unit_ids),
        message.hospital_id,
        message.possible_duplicate_of,
        message.replaces_call_id,
        _instant(message, "short_time"),
        _instant(message, "reopen_time"),
    )
    active, listed = found.active, found.listed
    is_consistent = (
        message.units_needed
        and message.unit_id == (listed[0].unit_id if listed else "")
        and (
            records.furthest_status(active) is found.status
            if active
            else not records.Status.WAITING < found.status < records.Status.CLOSED
        )
        and _instant(message, "offer_expire_time") == (active[0].offer_expires if active else None)
    )
    return found if is_consistent else _with_first_unit(found, message)


def parse_call(body: bytes) -> records.Call:
    return call(pb.Call.FromString(body))


def unit(message: pb.Unit) -> records.Unit:
    return records.Unit(
        message.id,
        VEHICLES[message.vehicle],
        message.in_service,
        message.call_id,
        _point(message, "position"),
        given(message, "heading_degrees"),
        message.position_problem,
        seconds_of(message.position_time),
        seconds_of(message.service_time),
        seconds_of(message.report_time),
        message.fixes_set_aside,
        _set_aside_fix(message.set_aside) if message.HasField("set_aside") else None,
        _move(message.move) if message.HasField("move") else None,
        seconds_of(message.move_time),
    )


def hospital(message: pb.Hospital) -> records.Hospital:
    return records.Hospital(
        message.id,
        _point(message, "point"),
        message.accepting,
        tuple(message.capabilities.words) if message.HasField("capabilities") else None,
        message.note,
        _instant(message, "update_time"),
    )


def basis(message: common.TimesBasis) -> records.Basis:
    return records.Basis(
        PROVENANCES.get(message.provenance),
        message.model_version,
        message.conditions_revision,
        message.stale,
    )


def route(line: common.Line) -> records.Route:
    return records.Route(tuple(line.lat[:]), tuple(line.lon[:]))


def seconds_of(field: Any) -> float:
    seconds: float = field.seconds + field.nanos / 1e9
    return seconds


def _with_first_unit(found: records.Call, message: pb.Call) -> records.Call:
    """Rebuild the first assignment of a call written by schema 0001, which knew one unit a call.

    That release changes no other, whether it made the call or met it during a rolling upgrade.
    """
    assignments, status = list(found.assignments), found.status
    old = assignments.pop(assignments.index(found.active[0])) if found.active else None
    if message.unit_id:
        is_same = old and old.unit_id == message.unit_id and status > records.Status.OFFERED
        advice = found.advice or records.Advice("")
        trip = advice.best and advice.best._replace(route=None)
        steps = old.steps if old and is_same else {}
        first = records.Assignment(
            message.unit_id,
            status,
            found.status_since,
            {**steps, min(status, records.Status.CLOSED): found.status_since},
            _instant(message, "offer_expire_time"),
            None if trip == records.Trip(message.unit_id) else trip,
            advice.reason,
            advice.straight_line,
            old.hospital_id if old and is_same else found.hospital_id,
        )
        assignments.insert(0, first)
    if active := [each for each in assignments if each.status < records.Status.CLOSED]:
        status = records.furthest_status(active)
    accepted = sum(each.status > records.Status.OFFERED for each in assignments)
    is_short = status < records.Status.CLOSED and accepted < found.units_needed
    return replace(
        found,
        status=status,
        assignments=tuple(assignments),
        short_since=(found.short_since or found.received) if is_short else None,
    )


def _assignment(message: pb.Assignment) -> records.Assignment:
    return records.Assignment(
        message.unit_id,
        STATUSES[message.status],
        seconds_of(message.status_time),
        {
            status: seconds_of(getattr(message, field))
            for status, field in STEP_FIELDS.items()
            if given(message, field)
        },
        _instant(message, "offer_expire_time"),
        _trip(message.trip) if message.HasField("trip") else None,
        message.reason,
        message.straight_line,
        message.hospital_id,
        message.replacement_call_id,
        _instant(message, "reports_after_time"),
    )


def _advice(message: pb.Recommendation) -> records.Advice:
    return records.Advice(
        message.reason,
        _trip(message.best) if message.HasField("best") else None,
        tuple(map(_trip, message.runners_up)),
        tuple(map(_trip, message.unsure)),
        tuple(message.warnings),
        message.straight_line,
        basis(message.basis) if message.HasField("basis") else None,
    )


def _trip(message: pb.Candidate) -> records.Trip:
    return records.Trip(
        message.unit_id,
        message.seconds,
        message.worst_case_seconds,
        message.access_seconds,
        message.position_stale,
        route(message.route) if message.HasField("route") else None,
    )


def _set_aside_fix(message: Any) -> records.SetAsideFix:
    position = Point(message.position.lat, message.position.lon)
    return records.SetAsideFix(position, seconds_of(message.time), message.reason, message.agreeing)


def _move(message: pb.Move) -> records.Move:
    return records.Move(
        message.unit_id,
        message.post_id,
        Point(message.point.lat, message.point.lon),
        Point(message.road_point.lat, message.road_point.lon),
        message.seconds,
        message.gain,
        message.reason,
        _instant(message, "expire_time"),
    )


def _instant(message: Any, field: str) -> float | None:
    return seconds_of(getattr(message, field)) if message.HasField(field) else None


def _point(message: Any, field: str) -> Point | None:
    point = given(message, field)
    return Point(point.lat, point.lon) if point else None
