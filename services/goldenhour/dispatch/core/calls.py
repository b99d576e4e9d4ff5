"""A call as a whole: taken, changed, closed or called off, and reopened."""

from dataclasses import replace

from goldenhour.dispatch.core import assignments
from goldenhour.dispatch.core.commands import AskAgain, Cancel, Reopen, TakeCall, UpdateCall
from goldenhour.dispatch.core.draft import Draft, refusal
from goldenhour.dispatch.core.records import PATIENT_ABOARD, Call, Kind, Status
from goldenhour.runtime.errors import AlreadyExistsError, StateError


def take(draft: Draft, new: TakeCall) -> None:
    """A repeat gives no event."""
    if (known := draft.archive.digest_of(new.call_id)) is not None:
        if known not in ("", new.digest):
            raise AlreadyExistsError(
                f"idempotency_key: it is call {new.call_id}'s, "
                "whose place or priority differs, or the units that it asked for"
            )
        return
    received = draft.now if new.received is None else min(new.received, draft.now)
    twin = new.location and draft.state.open_call_near(
        new.location, received, draft.rules.duplicate_seconds
    )
    call = Call(
        new.call_id,
        new.idempotency_key,
        new.priority,
        received,
        Status.WAITING,
        draft.now,
        new.location,
        new.location_problem,
        new.units_needed,
        new.vehicle,
        new.needs,
        possible_duplicate_of=twin or "",
        short_since=received,
    )
    draft.record(Kind.CALL_RECEIVED, call)


def update(draft: Draft, change: UpdateCall) -> None:
    call = draft.open_call(change.call_id, "be changed")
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
        changed = draft.settled(changed, call.assignments)
    draft.record(Kind.CALL_UPDATED if changed.is_open else Kind.CALL_ENDED, changed)
    for part in call.assignments:
        other = draft.state.calls.get(part.replacement_call_id)
        if other and changed.priority < min(call.priority, other.priority):
            raised = replace(other, priority=changed.priority)
            draft.record(Kind.CALL_UPDATED, raised, reason=f"as for its patient's call {call.id}")


def ask_again(draft: Draft, command: AskAgain) -> None:
    call = replace(draft.open_call(command.call_id, "be offered"), passed_unit_ids=())
    draft.record(Kind.CALL_UPDATED, call, reason="no other unit can go, so all are asked again")


def close(draft: Draft, call: Call) -> None:
    """Every unit is freed, and no more are sent."""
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
    _end(draft, call, Status.CLOSED, "")


def cancel(draft: Draft, command: Cancel) -> None:
    if draft.call(command.call_id).status is not Status.CANCELLED:
        call = draft.open_call(command.call_id, "be cancelled")
        _end(draft, call, Status.CANCELLED, command.reason)


def reopen(draft: Draft, command: Reopen) -> None:
    if (call := draft.call(command.call_id)).is_open:
        raise refusal(call, "be reopened")
    waiting = draft.settled(replace(call, passed_unit_ids=(), reopened=draft.now), ())
    draft.record(Kind.CALL_REOPENED, waiting, reason=command.reason)


def _end(draft: Draft, call: Call, status: Status, reason: str) -> None:
    """The furthest unit stays until the last event, so the call is open until then."""
    last = max(call.active, key=lambda each: each.status, default=None)
    for each in call.active:
        if each is not last:
            assignments.stand_down(draft, draft.call(call.id), each, f"the call was {status.words}")
    call = replace(draft.call(call.id), units_needed=call.units_needed)
    if last is None:
        draft.record(Kind.CALL_ENDED, draft.settled(call, call.assignments, status), reason=reason)
    else:
        assignments.step(draft, call, last, status, draft.now, reason, ends_call=True)
