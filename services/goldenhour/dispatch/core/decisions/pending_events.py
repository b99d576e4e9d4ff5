"""What command handlers share: the events decided so far, look-ups, and refusals."""

from dataclasses import dataclass, replace
from typing import Protocol

from goldenhour.dispatch.core.records import (
    Advice,
    Assignment,
    Call,
    Event,
    Hospital,
    Kind,
    Status,
    Trip,
    Unit,
    furthest_status,
)
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.runtime import NotFoundError, StateError


class Archive(Protocol):
    """What is kept of every call, beyond the open ones that the state holds."""

    def ended_call(self, call_id: str) -> Call | None: ...

    def digest_of(self, call_id: str) -> str | None:
        """The digest of the call's first request. Empty if unknown; None if no such call."""


@dataclass(frozen=True)
class Context:
    rules: Rules
    archive: Archive
    now: float
    actor: str


class PendingEvents:
    """Collects one command's events. Its look-ups see them, but the state is never touched."""

    def __init__(self, state: State, context: Context) -> None:
        self.state, self.rules, self.now = state, context.rules, context.now
        self.archive, self._actor = context.archive, context.actor
        self.events: list[Event] = []
        self._calls: dict[str, Call] = {}
        self._units: dict[str, Unit] = {}

    def call(self, call_id: str) -> Call:
        in_memory = self._calls.get(call_id) or self.state.calls.get(call_id)
        if (call := in_memory or self.archive.ended_call(call_id)) is None:
            raise no_such_call(call_id)
        return call

    def open_call(self, call_id: str, action: str) -> Call:
        if not (call := self.call(call_id)).is_open:
            raise refusal(call, action)
        return call

    def unit(self, unit_id: str) -> Unit:
        if (unit := self._units.get(unit_id) or self.state.units.get(unit_id)) is None:
            raise no_such_unit(unit_id)
        return unit

    def amend(self, unit: Unit) -> None:
        """Change a unit with no event of its own. The change goes out with its next one."""
        self._units[unit.id] = unit

    def record(
        self,
        kind: Kind,
        call: Call | None = None,
        unit: Unit | None = None,
        reason: str = "",
        hospital: Hospital | None = None,
        dead_letter_id: str = "",
    ) -> None:
        """Add an event. A unit that gets a call, or leaves service, is no longer on its move."""
        if unit and unit.move and (unit.call_id or not unit.in_service):
            unit = replace(unit, move=None)
        sequence = self.state.sequence + len(self.events) + 1
        now, actor = self.now, self._actor
        event = Event(sequence, now, kind, actor, reason, call, unit, hospital, dead_letter_id)
        self.events.append(event)
        if call:
            self._calls[call.id] = call
        if unit:
            self._units[unit.id] = unit

    def with_assignments(
        self, call: Call, assignments: tuple[Assignment, ...], ending: Status | None = None
    ) -> Call:
        """The call with these assignments, and all else that follows from them.

        With no unit left it waits if too few have served, unless it is `ending` all the same.
        """
        active = [each for each in assignments if each.status < Status.CLOSED]
        if active:
            status = furthest_status(active)
        elif ending:
            status = ending
        else:
            status = Status.WAITING if len(assignments) < call.units_needed else Status.CLOSED
        is_open = status < Status.CLOSED
        accepted = sum(each.status > Status.OFFERED for each in assignments)
        is_short = is_open and accepted < call.units_needed
        first = next(iter(active if is_open else assignments), None)
        return replace(
            call,
            assignments=assignments,
            status=status,
            status_since=self.now,
            advice=_advice_for(first, call.advice) if first else None,
            short_since=(call.short_since or self.now) if is_short else None,
        )


def with_changed(call: Call, old: Assignment, new: Assignment | None) -> tuple[Assignment, ...]:
    """The call's assignments with one of them replaced, or dropped."""
    return tuple(filter(None, (new if each is old else each for each in call.assignments)))


def active_assignment(call: Call, unit_id: str) -> Assignment:
    """The unit's assignment to the call. It is an error if it has none, or has finished."""
    found = call.assignment_of(unit_id)
    if found is None or found.status >= Status.CLOSED:
        raise not_assigned(call, unit_id)
    return found


def not_assigned(call: Call, unit_id: str) -> StateError:
    names = [repr(each.unit_id) for each in call.listed]
    holder = f"unit{'s' * (len(names) > 1)} {', '.join(names)}" if names else "no unit"
    return StateError(
        f"call {call.id} is {call.status.words} with {holder}, not with {unit_id[:64]!r}"
    )


def refusal(call: Call, action: str, assignment: Assignment | None = None) -> StateError:
    """The error for an action that the status forbids. It names the unit only if it must."""
    if assignment and (len(call.assignments) > 1 or assignment.status is not call.status):
        where = f"unit {assignment.unit_id!r} is {assignment.status.words} on call {call.id}"
    else:
        where = f"call {call.id} is {call.status.words}"
    return StateError(f"{where}, so it cannot {action}")


def no_such_call(call_id: str) -> NotFoundError:
    return NotFoundError(f"call_id: there is no call {call_id[:40]!r}")


def no_such_unit(unit_id: str) -> NotFoundError:
    return NotFoundError(f"unit_id: there is no unit {unit_id[:64]!r}")


def _advice_for(first: Assignment, advice: Advice | None) -> Advice:
    if not (advice and advice.best and advice.best.unit_id == first.unit_id):
        trip = first.trip or Trip(first.unit_id)
        return Advice(first.reason, trip, straight_line=first.straight_line)
    if advice.best.route and first.status > Status.EN_ROUTE:
        return replace(advice, best=advice.best._replace(route=None))
    return advice
