"""Converting the core's records to protobuf, to send or store. `from_messages` is the way back."""

from typing import Any

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import dispatch_pb2
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import Point
from goldenhour.dispatch.core import records
from goldenhour.dispatch.core.advice.swaps import Swap
from goldenhour.dispatch.core.hospitals import HospitalAdvice
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.timers.overdue import deadline_of
from goldenhour.runtime import PROVENANCE_CODES, VEHICLE_CODES

STATUS_CODES = {each: pb.CallStatus.Value(f"CALL_STATUS_{each.name}") for each in records.Status}
KIND_CODES = {each: pb.EventKind.Value(f"EVENT_KIND_{each.name}") for each in records.Kind}
STEP_FIELDS = {
    records.Status.OFFERED: "offer_time",
    records.Status.EN_ROUTE: "en_route_time",
    records.Status.ON_SCENE: "on_scene_time",
    records.Status.TRANSPORTING: "transport_time",
    records.Status.AT_HOSPITAL: "at_hospital_time",
    records.Status.HANDED_OVER: "handover_time",
    records.Status.CLOSED: "close_time",
}


def of_event(event: records.Event, rules: Rules) -> pb.Event:
    message = pb.Event(
        sequence=event.sequence,
        kind=KIND_CODES[event.kind],
        actor=event.actor,
        reason=event.reason,
        call=of_call(event.call, rules, event.time) if event.call else None,
        unit=of_unit(event.unit) if event.unit else None,
        hospital=of_hospital(event.hospital) if event.hospital else None,
        dead_letter_id=event.dead_letter_id,
    )
    stamp(message.time, event.time)
    return message


def of_call(call: records.Call, rules: Rules, now: float) -> pb.Call:
    listed = call.listed
    message = pb.Call(
        id=call.id,
        idempotency_key=call.idempotency_key,
        status=STATUS_CODES[call.status],
        priority=call.priority,
        location_problem=call.location_problem,
        passed_unit_ids=call.passed_unit_ids,
        possible_duplicate_of=call.possible_duplicate_of,
        unit_ids=[each.unit_id for each in listed],
        units_needed=call.units_needed,
        vehicle=VEHICLE_CODES[call.vehicle] if call.vehicle else common.VEHICLE_UNSPECIFIED,
        needs=call.needs,
        hospital_id=call.hospital_id,
        replaces_call_id=call.replaces_call_id,
    )
    _place(message.location, call.location)
    stamp(message.receive_time, call.received)
    stamp(message.status_time, call.status_since)
    if call.short_since is not None:
        stamp(message.short_time, call.short_since)
    if call.reopened is not None:
        stamp(message.reopen_time, call.reopened)
    if listed:
        message.unit_id = listed[0].unit_id
        stamp(message.offer_expire_time, listed[0].offer_expires)
    if call.advice:
        fill_advice(message.assignment, call.advice)
    for each in call.assignments:
        _fill_assignment(message.assignments.add(), each)
    if deadline := deadline_of(call, rules):
        stamp(message.overdue_time, deadline.time)
        message.overdue_reason, message.overdue = deadline.reason, deadline.time <= now
    return message


def of_unit(unit: records.Unit) -> pb.Unit:
    message = pb.Unit(
        id=unit.id,
        vehicle=VEHICLE_CODES[unit.vehicle],
        heading_degrees=unit.heading_degrees,
        in_service=unit.in_service,
        call_id=unit.call_id,
        position_problem=unit.position_problem,
        fixes_set_aside=unit.fixes_set_aside,
        move=of_move(unit.move) if unit.move else None,
    )
    _place(message.position, unit.position)
    stamp(message.position_time, unit.position_time or None)
    stamp(message.service_time, unit.service_time or None)
    stamp(message.report_time, unit.report_time or None)
    stamp(message.move_time, unit.move_time or None)
    if fix := unit.set_aside:
        _place(message.set_aside.position, fix.position)
        stamp(message.set_aside.time, fix.time)
        message.set_aside.reason, message.set_aside.agreeing = fix.reason, fix.agreeing
    return message


def of_move(move: records.Move) -> pb.Move:
    message = pb.Move(
        unit_id=move.unit_id,
        post_id=move.post_id,
        seconds=move.seconds,
        gain=move.gain,
        reason=move.reason,
    )
    _place(message.point, move.point)
    _place(message.road_point, move.road_point)
    stamp(message.expire_time, move.expires)
    return message


def of_hospital(hospital: records.Hospital) -> pb.Hospital:
    has = hospital.capabilities
    message = pb.Hospital(
        id=hospital.id,
        accepting=hospital.accepting,
        capabilities=None if has is None else pb.Words(words=has),
        note=hospital.note,
    )
    _place(message.point, hospital.point)
    stamp(message.update_time, hospital.updated)
    return message


def of_hospital_advice(advice: HospitalAdvice) -> dispatch_pb2.RecommendHospitalsResponse:
    message = dispatch_pb2.RecommendHospitalsResponse(straight_line=advice.basis is None)
    _fill_basis(message.basis, advice.basis)
    lists = (message.hospitals, advice.suitable), (message.unsuitable, advice.unsuitable)
    for field, trips in lists:
        for each in trips:
            field.add(
                hospital=of_hospital(each.hospital),
                seconds=each.seconds,
                access_seconds=each.access_seconds,
                problem=each.problem,
            )
    return message


def of_swap(swap: Swap) -> pb.Swap:
    message = pb.Swap(
        call_id=swap.call_id,
        replace_unit_id=swap.replace_unit_id,
        from_call_id=swap.from_call_id,
        saving_seconds=swap.saving_seconds,
        reason=swap.reason,
    )
    _fill_trip(message.unit, swap.trip)
    return message


def fill_advice(message: pb.Recommendation, advice: records.Advice) -> None:
    message.reason, message.straight_line = advice.reason, advice.straight_line
    if advice.best:
        _fill_trip(message.best, advice.best)
    for each in advice.runners_up:
        _fill_trip(message.runners_up.add(), each)
    for each in advice.unsure:
        _fill_trip(message.unsure.add(), each)
    if advice.warnings:
        message.warnings.extend(advice.warnings)
    _fill_basis(message.basis, advice.basis)


def stamp(field: Any, unix_seconds: float | None) -> None:
    if unix_seconds is not None:
        field.seconds, field.nanos = int(unix_seconds), int(unix_seconds % 1 * 1e9)


def _fill_assignment(message: pb.Assignment, assignment: records.Assignment) -> None:
    message.unit_id, message.status = assignment.unit_id, STATUS_CODES[assignment.status]
    message.reason, message.straight_line = assignment.reason, assignment.straight_line
    message.hospital_id = assignment.hospital_id
    message.replacement_call_id = assignment.replacement_call_id
    stamp(message.status_time, assignment.since)
    for status, when in assignment.steps.items():
        stamp(getattr(message, STEP_FIELDS[status]), when)
    if assignment.offer_expires is not None:
        stamp(message.offer_expire_time, assignment.offer_expires)
    if assignment.reports_after is not None:
        stamp(message.reports_after_time, assignment.reports_after)
    if assignment.trip:
        _fill_trip(message.trip, assignment.trip)


def _fill_trip(message: pb.Candidate, trip: records.Trip) -> None:
    message.unit_id, message.position_stale = trip.unit_id, trip.position_stale
    message.seconds, message.worst_case_seconds = trip.seconds, trip.worst_case_seconds
    message.access_seconds = trip.access_seconds
    if trip.route:
        message.route.lat.extend(trip.route.lat)
        message.route.lon.extend(trip.route.lon)


def _fill_basis(message: Any, basis: records.Basis | None) -> None:
    if basis:
        message.provenance = PROVENANCE_CODES[basis.provenance] if basis.provenance else 0
        message.model_version, message.stale = basis.model_version, basis.stale
        message.conditions_revision = basis.conditions_revision


def _place(field: Any, point: Point | None) -> None:
    if point:
        field.lat, field.lon = point
