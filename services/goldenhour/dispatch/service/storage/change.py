"""One transaction: commands are decided, their events applied, and all written together."""

import time
from collections.abc import Collection

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.commands import Command, NoteDeadLetter, TakeCall
from goldenhour.dispatch.core.decisions.decide import decide
from goldenhour.dispatch.core.decisions.pending_events import Context, no_such_call
from goldenhour.dispatch.core.records import Call, Event, Kind
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.storage import event_rows, to_messages
from goldenhour.dispatch.service.storage.history_and_retention import stored_call
from goldenhour.dispatch.service.storage.tables import CALLS, DEAD_LETTERS
from goldenhour.runtime import SILENT_HOLDER_SECONDS

_DIGESTS = sa.select(CALLS.c.id, CALLS.c.digest).where(
    CALLS.c.id.in_(sa.bindparam("ids", expanding=True))
)


class Change:
    def __init__(
        self, connection: sa.Connection, state: State, rules: Rules, actor: str, now: float
    ) -> None:
        self.connection, self.state, self.rules, self.actor = connection, state, rules, actor
        self.now, self._pinged = now, time.monotonic()
        self.events: list[Event] = []
        self._calls: dict[str, Call] = {}
        """Each call as this change left it, since the next may already be altering the state."""
        self._new: dict[str, bytes | None] = {}
        """The details of each call that is yet to have a row."""
        self._digests: dict[str, str | None] = {}
        self._shared: set[str] = set()

    def run(self, command: Command) -> list[Event]:
        if time.monotonic() > self._pinged + SILENT_HOLDER_SECONDS / 3:
            self.connection.execute(sa.select(1))  # Show the database that this is not frozen.
            self._pinged = time.monotonic()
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
        """Take a call, with its caller's details. False if it was already known."""
        if is_new := bool(self.run(command)):
            self._digests[command.call_id] = command.digest
            self._new[command.call_id] = details.SerializeToString() or None
        elif self._digests[command.call_id] == "":  # It was rolled forward from its events.
            self._digests[command.call_id] = command.digest
            given = sa.literal(details.SerializeToString() or None, sa.LargeBinary)
            row = CALLS.update().where(CALLS.c.id == command.call_id)
            self.connection.execute(
                row.values(digest=command.digest, details=sa.func.coalesce(CALLS.c.details, given))
            )
        return is_new

    def call(self, call_id: str) -> Call:
        """The call as this change leaves it. Once asked for, it can be read after the commit."""
        in_memory = self._calls.get(call_id) or self.state.calls.get(call_id)
        if (found := in_memory or self.ended_call(call_id)) is None:
            raise no_such_call(call_id)
        return self._calls.setdefault(call_id, found)

    def ended_call(self, call_id: str) -> Call | None:
        return self._calls.get(call_id) or stored_call(self.connection, call_id)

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
        """Store a Kafka record that could not be used. False if it was already stored."""
        query = sa.select(DEAD_LETTERS.c.id).where(DEAD_LETTERS.c.id == letter.id)
        if self.connection.scalar(query):
            return False
        (event,) = self.run(NoteDeadLetter(letter.id, letter.reason))
        to_messages.stamp(letter.time, event.time)
        event_rows.write_dead_letter(self.connection, letter, event.sequence, value)
        return True

    def write(self) -> None:
        messages = [to_messages.of_event(each, self.rules) for each in self.events]
        new = {
            name: (self._digests.get(name) or "", details) for name, details in self._new.items()
        }
        event_rows.write_events(self.connection, messages, new, self._shared)
        if self._calls and self.state.shared:
            event_rows.check_units(self.connection)

    def _details(self, call_id: str) -> bytes | None:
        if call_id in self._new:
            return self._new[call_id]
        query = sa.select(CALLS.c.details).where(CALLS.c.id == call_id)
        details: bytes | None = self.connection.scalar(query)
        return details
