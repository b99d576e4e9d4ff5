"""Commands about one unit's assignment to a call: offer, decline, release, advance, correct."""

from dataclasses import replace

from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.commands import MAX_UNITS_A_CALL
from goldenhour.dispatch.core.decisions.pending_events import (
    PendingEvents,
    active_assignment,
    not_assigned,
    refusal,
    with_changed,
)
from goldenhour.dispatch.core.records import (
    ON_THE_WAY,
    PATIENT_ABOARD,
    Assignment,
    Call,
    Kind,
    Status,
    Trip,
    Unit,
)
from goldenhour.runtime import StateError


def offer(pending: PendingEvents, command: commands.Offer) -> None:
    """Offer the call to a unit. Any unit that it relieves, or call that it has, is let go first."""
    call, advice = pending.open_call(command.call_id, "be assigned"), command.advice
    relieved = None if command.add else _to_relieve(call, command.replace_unit_id)
    if advice.best is None:
        raise StateError(advice.reason)
    if (unit := pending.unit(advice.best.unit_id)).call_id == call.id:
        if command.replace_unit_id not in ("", unit.id):
            raise StateError(f"unit {unit.id!r} already has call {call.id}: release the other")
        return
    if not unit.in_service:
        raise StateError(f"unit {unit.id!r} is out of service")
    place = call.assignments.index(relieved) if relieved else len(call.assignments)
    if relieved:
        take_off(pending, call, relieved, f"reassigned to {unit.id}")
    if unit.call_id:
        _take_from_other(pending, unit, call, ON_THE_WAY if command.divert else ())
    call = pending.call(call.id)
    if len(call.assignments) >= MAX_UNITS_A_CALL:
        raise StateError(f"call {call.id} has had {MAX_UNITS_A_CALL} units: take another call")
    trip, is_return = advice.best._replace(route=None), call.reopened or call.assignment_of(unit.id)
    assignment = Assignment(
        unit.id,
        Status.OFFERED,
        pending.now,
        {Status.OFFERED: pending.now},
        pending.now + pending.rules.offer_seconds,
        None if trip == Trip(unit.id) else trip,
        advice.reason,
        advice.straight_line,
        call.hospital_id,
        reports_after=pending.now if is_return else None,
    )
    before, after = call.assignments[:place], call.assignments[place:]
    if all(each.status is Status.CLOSED for each in before):
        call = replace(call, advice=advice)
    if not call.vacancies:
        call = replace(call, units_needed=call.units_needed + 1)
    call = pending.with_assignments(call, (*before, assignment, *after))
    pending.record(Kind.CALL_OFFERED, call, replace(unit, call_id=call.id), advice.reason)


def decline(pending: PendingEvents, command: commands.Decline) -> None:
    assignment = active_assignment(call := pending.call(command.call_id), command.unit_id)
    if assignment.status not in ON_THE_WAY:
        raise refusal(call, "be declined", assignment)
    reason = command.reason or f"{assignment.unit_id} declined"
    take_off(pending, _passed_by(call, assignment), assignment, reason)


def release(pending: PendingEvents, command: commands.Release) -> None:
    assignment = active_assignment(call := pending.call(command.call_id), command.unit_id)
    if assignment.status in PATIENT_ABOARD:
        raise StateError(
            f"unit {assignment.unit_id!r} is {assignment.status.words}, so it cannot be released "
            "with its patient aboard: close it after the handover"
        )
    if assignment.status in ON_THE_WAY and call.units_needed == 1:
        raise StateError(
            f"unit {assignment.unit_id!r} is the only one that call {call.id} needs: "
            "cancel the call, or decline to have another sent"
        )
    reason = command.reason or f"{assignment.unit_id} was released"
    stand_down(pending, _passed_by(call, assignment), assignment, reason)


def advance(pending: PendingEvents, command: commands.Advance) -> None:
    """Move an assignment on to a later status. Repeating its present one is no error."""
    call, status = pending.call(command.call_id), command.status
    if not command.unit_id and not call.active:
        raise refusal(call, f"become {status.words}")
    assignment = call.assignment_of(command.unit_id) if command.unit_id else call.active[0]
    if assignment is None:
        raise not_assigned(call, command.unit_id)
    is_call_status = not command.unit_id and status is call.status
    if status is assignment.status or (is_call_status and status < assignment.status):
        return
    if status < assignment.status:
        raise refusal(call, f"become {status.words}", assignment)
    set_status(pending, call, assignment, status, pending.now)


def correct(pending: PendingEvents, command: commands.Correct) -> None:
    call, status = pending.call(command.call_id), command.status
    if not command.unit_id and not call.listed:
        raise StateError(f"call {call.id} is {call.status.words} with no unit to correct")
    if (assignment := call.assignment_of(command.unit_id or call.listed[0].unit_id)) is None:
        raise not_assigned(call, command.unit_id)
    if status is assignment.status:
        return
    unit = pending.unit(assignment.unit_id)
    if unit.call_id != call.id and status in ON_THE_WAY and not unit.in_service:
        raise StateError(f"unit {unit.id!r} is out of service: reopen the call to send another")
    if unit.call_id not in ("", call.id):
        _take_from_other(pending, unit, call, (Status.OFFERED,))
    steps = {each: when for each, when in assignment.steps.items() if each <= status}
    expires = pending.now + pending.rules.offer_seconds
    corrected = replace(
        assignment,
        status=status,
        since=steps.get(status, pending.now),
        steps=steps,
        offer_expires=expires if status is Status.OFFERED else None,
        reports_after=pending.now,
    )
    assignments = tuple(
        replace(each, status=Status.CLOSED) if each.status is Status.CANCELLED else each
        for each in with_changed(call, assignment, corrected)
    )
    kind = Kind.CALL_CORRECTED if call.is_open else Kind.CALL_REOPENED
    call = call if call.is_open else replace(call, reopened=pending.now)
    call = pending.with_assignments(call, assignments)
    summary = f"{unit.id} is {status.words}, not {assignment.status.words}"
    reason = ": ".join(filter(None, [summary, command.reason]))
    pending.record(kind, call, replace(unit, call_id=call.id), reason)


def set_status(
    pending: PendingEvents,
    call: Call,
    assignment: Assignment,
    status: Status,
    when: float,
    reason: str = "",
    ends_call: bool = False,
) -> None:
    """Record a status as of `when`, or as of now if a wrong clock put it before the last one."""
    when = when if when >= assignment.since else pending.now
    steps = {**assignment.steps, min(status, Status.CLOSED): when}
    moved = replace(assignment, status=status, since=when, steps=steps, offer_expires=None)
    assignments = with_changed(call, assignment, moved)
    call = pending.with_assignments(call, assignments, status if ends_call else None)
    unit = pending.unit(assignment.unit_id)
    if status < Status.CLOSED:
        pending.record(Kind.CALL_ADVANCED, call, unit, reason)
    else:
        _free_unit(pending, call, unit, reason or f"{unit.id} has finished" * call.is_open)


def take_off(pending: PendingEvents, call: Call, assignment: Assignment, reason: str) -> None:
    """Remove a unit from the call, which needs another and keeps its place in the queue."""
    call = pending.with_assignments(call, with_changed(call, assignment, None))
    _free_unit(pending, call, pending.unit(assignment.unit_id), reason)


def stand_down(pending: PendingEvents, call: Call, assignment: Assignment, reason: str) -> None:
    """Free a unit and send no other. One that reached the scene counts as having served."""
    if assignment.status in ON_THE_WAY:
        take_off(pending, replace(call, units_needed=call.units_needed - 1), assignment, reason)
    else:
        set_status(pending, call, assignment, Status.CLOSED, pending.now, reason)


def _free_unit(pending: PendingEvents, call: Call, unit: Unit, reason: str) -> None:
    kind = Kind.CALL_RELEASED if call.is_open else Kind.CALL_ENDED
    pending.record(kind, call, replace(unit, call_id=""), reason)


def _passed_by(call: Call, assignment: Assignment) -> Call:
    if assignment.unit_id in call.passed_unit_ids:
        return call
    return replace(call, passed_unit_ids=(*call.passed_unit_ids, assignment.unit_id))


def _to_relieve(call: Call, unit_id: str) -> Assignment | None:
    assignment = active_assignment(call, unit_id) if unit_id else next(iter(call.active), None)
    if assignment and assignment.status not in ON_THE_WAY:
        raise refusal(call, "be assigned afresh: set add to send one more", assignment)
    return assignment


def _take_from_other(
    pending: PendingEvents, unit: Unit, to: Call, allowed: tuple[Status, ...]
) -> None:
    other = pending.call(unit.call_id)
    if (assignment := active_assignment(other, unit.id)).status not in allowed:
        hint = ": set divert to take it" * (not allowed and assignment.status in ON_THE_WAY)
        raise StateError(
            f"unit {unit.id!r} has call {other.id}, which is {assignment.status.words}{hint}"
        )
    take_off(pending, other, assignment, f"{unit.id} was diverted to call {to.id}")
