"""One replica's copy of the state, with every change committed to the database before it counts.

All replicas write under one lock. Each first applies the events that it has not seen, so its state
is the database's, and sequences have the order of commits. A failed change discards the state.
Nothing under the lock waits for anything but the database.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.records import Event
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.storage import from_messages
from goldenhour.dispatch.service.storage.change import Change
from goldenhour.dispatch.service.storage.history_and_retention import events_after
from goldenhour.dispatch.service.storage.tables import (
    CALLS,
    EVENTS,
    FURTHER_UNITS,
    HOSPITALS,
    UNITS,
)
from goldenhour.runtime import Database, holding

_OPEN_CALLS = sa.union_all(
    sa.select(CALLS.c.body).where(CALLS.c.ended_sequence.is_(None)),
    # A replica of schema 0001 ends a call when its first unit has finished.
    sa.select(CALLS.c.body).where(CALLS.c.id == FURTHER_UNITS.c.call_id),
)


class Store:
    def __init__(
        self,
        database: Database,
        rules: Rules,
        near_meters: float,
        on_commit: Callable[[State, list[Event]], None],
    ) -> None:
        self.database, self._rules = database, rules
        self._near_meters, self._on_commit = near_meters, on_commit
        self._state: State | None = None
        self._lock = threading.Lock()

    @contextmanager
    def change(self, actor: str) -> Iterator[Change]:
        with holding(self._lock, "dispatch"):
            change = None
            try:
                with self.database.write("dispatch") as connection:
                    state = self._caught_up(connection)
                    change = Change(connection, state, self._rules, actor, self.database.now())
                    yield change
                    change.write()
            except BaseException:
                if change and change.events:
                    self._state = None
                raise
            self._on_commit(change.state, change.events)

    @contextmanager
    def view(self) -> Iterator[State]:
        """The state as of the last commit. Its records may be kept, and so may a copy."""
        with holding(self._lock, "dispatch"):
            transaction = self.database.read() if self._state else self.database.write("dispatch")
            with transaction as connection:
                state = self._caught_up(connection)
            self._on_commit(state, [])
            yield state

    def snapshot(self) -> State:
        """A copy of the state, for advice that waits for routing and must hold up no change."""
        with self.view() as state:
            return state.copy()

    def _caught_up(self, connection: sa.Connection) -> State:
        if state := self._state:
            for event in events_after(connection, state.sequence):
                state.apply(from_messages.event(event))
            return state
        state = State(self._near_meters)
        state.sequence = connection.scalar(sa.select(sa.func.max(EVENTS.c.sequence))) or 0
        for body in connection.scalars(_OPEN_CALLS):
            state.put_call(from_messages.parse_call(body))
        for body in connection.scalars(sa.select(UNITS.c.body).order_by(UNITS.c.id)):
            state.put_unit(from_messages.unit(pb.Unit.FromString(body)))
        for name, body in connection.execute(sa.select(HOSPITALS.c.id, HOSPITALS.c.body)):
            state.hospitals[name] = from_messages.hospital(pb.Hospital.FromString(body))
        self._state = state
        return state
