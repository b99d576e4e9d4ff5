"""One transaction: commands are decided, their events applied, and all written together."""

import time
from collections.abc import Collection

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.commands import Command, NoteDeadLetter, TakeCall
from goldenhour.dispatch.core.decide import decide
from goldenhour.dispatch.core.draft import Context, no_such_call
from goldenhour.dispatch.core.records import Call, Event, Kind
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service import messages, records
from goldenhour.dispatch.service.tables import CALLS, DEAD_LETTERS, FURTHER_UNITS
from goldenhour.runtime.database.rows import Insert

_PUT_CALLS = Insert(
    "calls",
    ("status", "active_unit", "ended_sequence", "ended_seconds", "body"),
    id="text",
    idempotency_key="text",
    digest="text",
    details="bytea",
    status="text",
    active_unit="text",
    ended_sequence="bigint",
    ended_seconds="float8",
    body="bytea",
)
_PUT_UNITS = Insert("units", ("body",), id="text", body="bytea")
_PUT_HOSPITALS = Insert("hospitals", ("body",), id="text", body="bytea")
_ADD_FURTHER = Insert("further_units", unit_id="text", call_id="text")
_ADD_EVENTS = Insert(
    "events", sequence="bigint", call_id="text", moved_seconds="float8", body="bytea"
)
_IDS: sa.BindParameter[list[str]] = sa.bindparam("ids", expanding=True)
_LET_GO = CALLS.update().where(CALLS.c.id.in_(_IDS)).values(active_unit=None)
_LET_FURTHER_GO = FURTHER_UNITS.delete().where(FURTHER_UNITS.c.call_id == sa.bindparam("name"))
_IN_BOTH = sa.select(CALLS.c.active_unit).where(CALLS.c.active_unit == FURTHER_UNITS.c.unit_id)
_DIGESTS = sa.select(CALLS.c.id, CALLS.c.digest).where(CALLS.c.id.in_(_IDS))
_TRAIL = (Kind.UNIT_MOVED, Kind.FIX_SET_ASIDE)


class Change:
    def __init__(self, connection: sa.Connection, state: State, rules: Rules, actor: str) -> None:
        self.connection, self.state, self.rules, self.actor = connection, state, rules, actor
        self.now = time.time()
        self.events: list[Event] = []
        self._calls: dict[str, Call] = {}
        """Each as this change left it, since another change may already be altering the state."""
        self._new: dict[str, bytes | None] = {}
        """The details of each call that is yet to have a row."""
        self._digests: dict[str, str | None] = {}
        self._shared: set[str] = set()

    def run(self, command: Command) -> list[Event]:
        events = decide(self.state, command, Context(self.rules, self, self.now, self.actor))
        for event in events:
            self.events.append(event)
            if call := event.call:
                self._calls[call.id] = call
                if len(call.assignments) > 1 or call.id in self.state.shared:
                    self._shared.add(call.id)
                if event.kind is Kind.CALL_RECEIVED and call.replaces_call_id:
                    self._new[call.id] = self._details(call.replaces_call_id)
            self.state.apply(event)
        return events

    def take(self, command: TakeCall, details: pb.Details) -> bool:
        """False if the call was already known."""
        if is_new := bool(self.run(command)):
            self._digests[command.call_id] = command.digest
            self._new[command.call_id] = details.SerializeToString() or None
        return is_new

    def call(self, call_id: str) -> Call:
        """Once asked for, it is still answered after the change has ended."""
        found = (
            self._calls.get(call_id) or self.state.calls.get(call_id) or self.ended_call(call_id)
        )
        if found is None:
            raise no_such_call(call_id)
        return self._calls.setdefault(call_id, found)

    def ended_call(self, call_id: str) -> Call | None:
        return self._calls.get(call_id) or records.stored_call(self.connection, call_id)

    def look_up(self, call_ids: Collection[str]) -> None:
        """Fetch what `digest_of` needs for many calls at once."""
        if wanted := [each for each in call_ids if each not in self._digests]:
            rows = self.connection.execute(_DIGESTS, {"ids": wanted})
            self._digests |= dict.fromkeys(wanted) | {row.id: row.digest for row in rows}

    def digest_of(self, call_id: str) -> str | None:
        self.look_up([call_id])
        return self._digests[call_id]

    def set_details(self, call_id: str, details: pb.Details) -> None:
        value = details.SerializeToString() or None
        self.connection.execute(CALLS.update().where(CALLS.c.id == call_id).values(details=value))

    def add_dead_letter(self, letter: pb.DeadLetter, value: bytes) -> bool:
        """False if it was already set aside."""
        if self.connection.scalar(
            sa.select(DEAD_LETTERS.c.id).where(DEAD_LETTERS.c.id == letter.id)
        ):
            return False
        (event,) = self.run(NoteDeadLetter(letter.id, letter.reason))
        messages.stamp(letter.time, event.time)
        row = {"id": letter.id, "sequence": event.sequence, "seconds": self.now, "value": value}
        self.connection.execute(
            DEAD_LETTERS.insert().values(**row, body=letter.SerializeToString())
        )
        return True

    def write(self) -> None:
        told = [messages.of_event(each, self.rules) for each in self.events]
        calls = {each.call.id: each for each in told if each.HasField("call")}
        units = {each.unit.id: each.unit for each in told if each.HasField("unit")}
        hospitals = {each.hospital.id: each.hospital for each in told if each.HasField("hospital")}
        further = [(p.unit_id, name) for name in self._shared for p in self._calls[name].active[1:]]
        if len(calls) > 1 and (older := [name for name in calls if name not in self._new]):
            for first in range(0, len(older), 5000):  # A unit may pass between two of them.
                self.connection.execute(_LET_GO, {"ids": older[first : first + 5000]})
        if self._shared:
            self.connection.execute(_LET_FURTHER_GO, [{"name": name} for name in self._shared])
        _PUT_CALLS.write(self.connection, list(map(self._call_row, calls.values())))
        _ADD_FURTHER.write(self.connection, further)
        _PUT_UNITS.write(self.connection, list(map(_row, units.values())))
        _PUT_HOSPITALS.write(self.connection, list(map(_row, hospitals.values())))
        _ADD_EVENTS.write(self.connection, list(map(self._event_row, self.events, told)))
        if calls and self.state.shared and (name := self.connection.scalar(_IN_BOTH)):
            raise RuntimeError(f"unit {name!r} would have two calls")

    def _details(self, call_id: str) -> bytes | None:
        if call_id in self._new:
            return self._new[call_id]
        query = sa.select(CALLS.c.details).where(CALLS.c.id == call_id)
        details: bytes | None = self.connection.scalar(query)
        return details

    def _call_row(self, event: pb.Event) -> tuple[object, ...]:
        call = self._calls[event.call.id]
        first, ended = event.call.unit_id or None, (event.sequence, self.now)
        return (
            call.id,
            call.idempotency_key,
            self._digests.get(call.id) or "",
            self._new.get(call.id),
            call.status.words,
            *((first, None, None) if call.is_open else (None, *ended)),
            event.call.SerializeToString(),
        )

    def _event_row(self, event: Event, message: pb.Event) -> tuple[object, ...]:
        moved = self.now if event.kind in _TRAIL else None
        return event.sequence, event.call and event.call.id, moved, message.SerializeToString()


def _row(message: pb.Unit | pb.Hospital) -> tuple[object, ...]:
    return message.id, message.SerializeToString()
