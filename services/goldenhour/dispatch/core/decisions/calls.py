"""Commands about a call as a whole: take, update, close, cancel and reopen."""

from dataclasses import replace

from goldenhour.dispatch.core.commands import AskAgain, Cancel, Reopen, TakeCall, UpdateCall
from goldenhour.dispatch.core.decisions import assignments
from goldenhour.dispatch.core.decisions.pending_events import PendingEvents, refusal
from goldenhour.dispatch.core.records import PATIENT_ABOARD, Call, Kind, Status
from goldenhour.runtime import AlreadyExistsError, StateError


def take(pending: PendingEvents, new: TakeCall) -> None:
    """Record a new call. A repeat of a known one gives no event."""
    if (known := pending.archive.digest_of(new.call_id)) is not None:
        if known not in ("", new.digest):
            raise AlreadyExistsError(
                f"idempotency_key: it is call {new.call_id}'s, "
                "whose place or priority differs, or the units that it asked for"
            )
        return
    received = pending.now if new.received is None else min(new.received, pending.now)
    duplicate = new.location and pending.state.open_call_near(
        new.location, received, pending.rules.duplicate_seconds
    )
    call = Call(
        new.call_id,
        new.idempotency_key,
        new.priority,
        received,
        Status.WAITING,
        pending.now,
        new.location,
        new.location_problem,
        new.units_needed,
        new.vehicle,
        new.needs,
        possible_duplicate_of=duplicate or "",
        short_since=received,
    )
    pending.record(Kind.CALL_RECEIVED, call)


def update(pending: PendingEvents, change: UpdateCall) -> None:
    call = pending.open_call(change.call_id, "be changed")
    needed = change.units_needed or call.units_needed
    if needed < len(call.assignments):
        raise StateError(
            f"call {call.id} has been given {len(call.assignments)} units, "
            f"so it cannot need {needed}: release those that should not come"
        )
    changed = replace(
        call,
        location=change.location or call.location,
        location_problem="" if change.location else call.location_problem,
        priority=change.priority or call.priority,
        units_needed=needed,
        vehicle=change.vehicle[0] if change.vehicle else call.vehicle,
        needs=call.needs if change.needs is None else change.needs,
    )
    if needed != call.units_needed:
        changed = pending.with_assignments(changed, call.assignments)
    pending.record(Kind.CALL_UPDATED if changed.is_open else Kind.CALL_ENDED, changed)
    for assignment in call.assignments:
        other = pending.state.calls.get(assignment.replacement_call_id)
        if other and changed.priority < min(call.priority, other.priority):
            raised = replace(other, priority=changed.priority)
            pending.record(Kind.CALL_UPDATED, raised, reason=f"as for its patient's call {call.id}")


def ask_again(pending: PendingEvents, command: AskAgain) -> None:
    call = replace(pending.open_call(command.call_id, "be offered"), passed_unit_ids=())
    pending.record(Kind.CALL_UPDATED, call, reason="no other unit can go, so all are asked again")


def close(pending: PendingEvents, call: Call) -> None:
    """Close the whole call: every unit is freed, and no more are sent."""
    if call.status is Status.CLOSED:
        return
    if not call.is_open or all(each.status is Status.OFFERED for each in call.assignments):
        raise refusal(call, "become closed")
    for each in call.active[1:]:
        if each.status in PATIENT_ABOARD:
            raise StateError(
                f"unit {each.unit_id!r} is {each.status.words}, so call {call.id} cannot be "
                "closed as a whole: close each unit by its unit_id"
            )
    _end(pending, call, Status.CLOSED, "")


def cancel(pending: PendingEvents, command: Cancel) -> None:
    if pending.call(command.call_id).status is not Status.CANCELLED:
        call = pending.open_call(command.call_id, "be cancelled")
        _end(pending, call, Status.CANCELLED, command.reason)


def reopen(pending: PendingEvents, command: Reopen) -> None:
    if (call := pending.call(command.call_id)).is_open:
        raise refusal(call, "be reopened")
    waiting = pending.with_assignments(replace(call, passed_unit_ids=(), reopened=pending.now), ())
    pending.record(Kind.CALL_REOPENED, waiting, reason=command.reason)


def _end(pending: PendingEvents, call: Call, status: Status, reason: str) -> None:
    """End the call. Its furthest unit is freed last, so it is open until the final event."""
    last = max(call.active, key=lambda each: each.status, default=None)
    for each in call.active:
        if each is not last:
            why = f"the call was {status.words}"
            assignments.stand_down(pending, pending.call(call.id), each, why)
    call = replace(pending.call(call.id), units_needed=call.units_needed)
    if last is None:
        ended = pending.with_assignments(call, call.assignments, status)
        pending.record(Kind.CALL_ENDED, ended, reason=reason)
    else:
        assignments.set_status(pending, call, last, status, pending.now, reason, ends_call=True)
