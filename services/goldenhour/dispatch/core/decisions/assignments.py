"""Each unit's part in a call: offered, moved on, corrected and let go."""

from dataclasses import replace

from goldenhour.dispatch.core.commands import (
    MAX_UNITS_A_CALL,
    Advance,
    Correct,
    Decline,
    Offer,
    Release,
)
from goldenhour.dispatch.core.decisions.pending_events import (
    PendingEvents,
    held_by,
    not_with,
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


def offer(pending: PendingEvents, command: Offer) -> None:
    """The call, and the unit, first let go of any other."""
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
    part = Assignment(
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
    call = pending.settled(call, (*before, part, *after))
    pending.record(Kind.CALL_OFFERED, call, replace(unit, call_id=call.id), advice.reason)


def decline(pending: PendingEvents, command: Decline) -> None:
    part = held_by(call := pending.call(command.call_id), command.unit_id)
    if part.status not in ON_THE_WAY:
        raise refusal(call, "be declined", part)
    take_off(pending, _passed(call, part), part, command.reason or f"{part.unit_id} declined")


def release(pending: PendingEvents, command: Release) -> None:
    part = held_by(call := pending.call(command.call_id), command.unit_id)
    if part.status in PATIENT_ABOARD:
        raise StateError(
            f"unit {part.unit_id!r} is {part.status.words}, so it cannot be released with its "
            "patient aboard: close it after the handover"
        )
    if part.status in ON_THE_WAY and call.units_needed == 1:
        raise StateError(
            f"unit {part.unit_id!r} is the only one that call {call.id} needs: "
            "cancel the call, or decline to have another sent"
        )
    stand_down(pending, _passed(call, part), part, command.reason or f"{part.unit_id} was released")


def advance(pending: PendingEvents, command: Advance) -> None:
    """A step that was already taken is no error."""
    call, status = pending.call(command.call_id), command.status
    if not command.unit_id and not call.active:
        raise refusal(call, f"become {status.words}")
    part = call.assignment_of(command.unit_id) if command.unit_id else call.active[0]
    if part is None:
        raise not_with(call, command.unit_id)
    if status is part.status or (not command.unit_id and part.status > status is call.status):
        return
    if status < part.status:
        raise refusal(call, f"become {status.words}", part)
    step(pending, call, part, status, pending.now)


def correct(pending: PendingEvents, command: Correct) -> None:
    call, status = pending.call(command.call_id), command.status
    if not command.unit_id and not call.listed:
        raise StateError(f"call {call.id} is {call.status.words} with no unit to correct")
    if (part := call.assignment_of(command.unit_id or call.listed[0].unit_id)) is None:
        raise not_with(call, command.unit_id)
    if status is part.status:
        return
    if (
        (unit := pending.unit(part.unit_id)).call_id != call.id
        and status in ON_THE_WAY
        and not unit.in_service
    ):
        raise StateError(f"unit {unit.id!r} is out of service: reopen the call to send another")
    if unit.call_id not in ("", call.id):
        _take_from_other(pending, unit, call, (Status.OFFERED,))
    steps = {each: when for each, when in part.steps.items() if each <= status}
    corrected = replace(
        part,
        status=status,
        since=steps.get(status, pending.now),
        steps=steps,
        offer_expires=pending.now + pending.rules.offer_seconds
        if status is Status.OFFERED
        else None,
        reports_after=pending.now,
    )
    parts = tuple(
        replace(each, status=Status.CLOSED) if each.status is Status.CANCELLED else each
        for each in with_changed(call, part, corrected)
    )
    kind = Kind.CALL_CORRECTED if call.is_open else Kind.CALL_REOPENED
    call = pending.settled(call if call.is_open else replace(call, reopened=pending.now), parts)
    told = f"{unit.id} is {status.words}, not {part.status.words}"
    reason = ": ".join(filter(None, [told, command.reason]))
    pending.record(kind, call, replace(unit, call_id=call.id), reason)


def step(
    pending: PendingEvents,
    call: Call,
    part: Assignment,
    status: Status,
    when: float,
    reason: str = "",
    ends_call: bool = False,
) -> None:
    """A date before the step that it follows is a wrong clock's, so the present stands for it."""
    when = when if when >= part.since else pending.now
    steps = {**part.steps, min(status, Status.CLOSED): when}
    moved = replace(part, status=status, since=when, steps=steps, offer_expires=None)
    call = pending.settled(call, with_changed(call, part, moved), status if ends_call else None)
    unit = pending.unit(part.unit_id)
    if status < Status.CLOSED:
        pending.record(Kind.CALL_ADVANCED, call, unit, reason)
    else:
        _let_go(pending, call, unit, reason or f"{unit.id} has finished" * call.is_open)


def take_off(pending: PendingEvents, call: Call, part: Assignment, reason: str) -> None:
    """The call needs another in its place, and keeps its own place in the queue."""
    call = pending.settled(call, with_changed(call, part, None))
    _let_go(pending, call, pending.unit(part.unit_id), reason)


def stand_down(pending: PendingEvents, call: Call, part: Assignment, reason: str) -> None:
    """No other goes in its place. One that reached the scene has served."""
    if part.status in ON_THE_WAY:
        take_off(pending, replace(call, units_needed=call.units_needed - 1), part, reason)
    else:
        step(pending, call, part, Status.CLOSED, pending.now, reason)


def _let_go(pending: PendingEvents, call: Call, unit: Unit, reason: str) -> None:
    kind = Kind.CALL_RELEASED if call.is_open else Kind.CALL_ENDED
    pending.record(kind, call, replace(unit, call_id=""), reason)


def _passed(call: Call, part: Assignment) -> Call:
    if part.unit_id in call.passed_unit_ids:
        return call
    return replace(call, passed_unit_ids=(*call.passed_unit_ids, part.unit_id))


def _to_relieve(call: Call, unit_id: str) -> Assignment | None:
    part = held_by(call, unit_id) if unit_id else next(iter(call.active), None)
    if part and part.status not in ON_THE_WAY:
        raise refusal(call, "be assigned afresh: set add to send one more", part)
    return part


def _take_from_other(
    pending: PendingEvents, unit: Unit, to: Call, allowed: tuple[Status, ...]
) -> None:
    other = pending.call(unit.call_id)
    if (part := held_by(other, unit.id)).status not in allowed:
        hint = ": set divert to take it" * (not allowed and part.status in ON_THE_WAY)
        raise StateError(
            f"unit {unit.id!r} has call {other.id}, which is {part.status.words}{hint}"
        )
    take_off(pending, other, part, f"{unit.id} was diverted to call {to.id}")
