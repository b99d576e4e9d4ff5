"""Changing the board, with every change committed to the database before it counts.

All replicas write under one lock. Each first applies the events that it has not seen, so its board
is the database's, and sequences have the order of commits. A failed change discards the board.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.service.board import ENDED, Board
from goldenhour.dispatch.service.tables import CALLS, DEAD_LETTERS, EVENTS, UNITS
from goldenhour.runtime.database.engine import Database
from goldenhour.runtime.errors import NotFoundError

_STATE = ("status", "active_unit", "ended_sequence", "ended_seconds", "body")
_PUT_CALL = sa.text(
    f"INSERT INTO calls (id, idempotency_key, digest, details, {', '.join(_STATE)}) "
    f"VALUES (:id, :key, :digest, :details, {', '.join(f':{each}' for each in _STATE)}) "
    f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{each} = excluded.{each}' for each in _STATE)}"
)
_PUT_UNIT = sa.text(
    "INSERT INTO units (id, body) VALUES (:id, :body) ON CONFLICT (id) DO UPDATE SET body = excluded.body"
)
_IDS: sa.BindParameter[list[str]] = sa.bindparam("ids", expanding=True)
_LET_GO = CALLS.update().where(CALLS.c.id.in_(_IDS)).values(active_unit=None)
_DIGESTS = sa.select(CALLS.c.id, CALLS.c.digest).where(CALLS.c.id.in_(_IDS))
_ADD_EVENT = EVENTS.insert()
_EVENTS_AFTER = (
    sa.select(EVENTS.c.body)
    .where(EVENTS.c.sequence > sa.bindparam("after"))
    .order_by(EVENTS.c.sequence)
)


class Change:
    """One transaction. Calls and units are changed in place, and then recorded."""

    def __init__(self, connection: sa.Connection, board: Board, actor: str) -> None:
        self.connection, self.board, self.actor = connection, board, actor
        self.now = time.time()
        self.events: list[pb.Event] = []
        self._new: dict[str, tuple[str, bytes | None]] = {}
        self._digests: dict[str, str | None] = {}

    def look_up(self, call_ids: Collection[str]) -> None:
        """Fetch what `digest_of` needs for many calls at once."""
        if wanted := [each for each in call_ids if each not in self._digests]:
            rows = self.connection.execute(_DIGESTS, {"ids": wanted})
            self._digests |= dict.fromkeys(wanted) | {row.id: row.digest for row in rows}

    def digest_of(self, call_id: str) -> str | None:
        """What a call was first given as, or None if there is no such call."""
        self.look_up([call_id])
        return self._digests[call_id]

    def call(self, call_id: str) -> pb.Call:
        return self.board.calls.get(call_id) or stored_call(self.connection, call_id)

    def add_call(self, call: pb.Call, digest: str, details: pb.Details) -> None:
        self._digests[call.id] = digest
        self._new[call.id] = digest, details.SerializeToString() or None
        self.record(pb.EVENT_KIND_CALL_RECEIVED, call)

    def set_details(self, call: pb.Call, details: pb.Details) -> None:
        value = details.SerializeToString() or None
        self.connection.execute(CALLS.update().where(CALLS.c.id == call.id).values(details=value))

    def add_dead_letter(self, letter: pb.DeadLetter, value: bytes) -> bool:
        """False if it was already set aside."""
        if self.connection.scalar(
            sa.select(DEAD_LETTERS.c.id).where(DEAD_LETTERS.c.id == letter.id)
        ):
            return False
        event = self.record(pb.EVENT_KIND_DEAD_LETTER, reason=letter.reason)
        event.dead_letter_id = letter.id
        letter.time.CopyFrom(event.time)
        row = {"id": letter.id, "sequence": event.sequence, "seconds": self.now, "value": value}
        self.connection.execute(
            DEAD_LETTERS.insert().values(**row, body=letter.SerializeToString())
        )
        return True

    def record(
        self,
        kind: pb.EventKind.ValueType,
        call: pb.Call | None = None,
        unit: pb.Unit | None = None,
        reason: str = "",
    ) -> pb.Event:
        self.board.sequence += 1
        event = pb.Event(
            sequence=self.board.sequence,
            kind=kind,
            actor=self.actor,
            reason=reason,
            call=call,
            unit=unit,
        )
        stamp(event.time, self.now)
        self.events.append(event)
        if call:
            self.board.put_call(call)
        if unit:
            self.board.put_unit(unit)
        return event

    def write(self) -> None:
        calls = {each.call.id: each for each in self.events if each.HasField("call")}
        units = {each.unit.id: each.unit for each in self.events if each.HasField("unit")}
        if len(calls) > 1 and (older := [name for name in calls if name not in self._new]):
            for first in range(0, len(older), 5000):  # A unit may pass between two of them.
                self.connection.execute(_LET_GO, {"ids": older[first : first + 5000]})
        for statement, rows in (
            (_PUT_CALL, list(map(self._call_row, calls.values()))),
            (
                _PUT_UNIT,
                [{"id": name, "body": unit.SerializeToString()} for name, unit in units.items()],
            ),
            (_ADD_EVENT, list(map(self._event_row, self.events))),
        ):
            if rows:
                self.connection.execute(statement, rows)

    def _call_row(self, event: pb.Event) -> dict[str, Any]:
        call, (digest, details) = event.call, self._new.get(event.call.id, ("", None))
        has_ended = call.status in ENDED
        return {
            "id": call.id,
            "key": call.idempotency_key,
            "digest": digest,
            "details": details,
            "status": status_name(call.status),
            "active_unit": None if has_ended else call.unit_id or None,
            "ended_sequence": event.sequence if has_ended else None,
            "ended_seconds": self.now if has_ended else None,
            "body": call.SerializeToString(),
        }

    def _event_row(self, event: pb.Event) -> dict[str, Any]:
        return {
            "sequence": event.sequence,
            "call_id": event.call.id or None,
            "moved_seconds": self.now if event.kind == pb.EVENT_KIND_UNIT_MOVED else None,
            "body": event.SerializeToString(),
        }


class Store:
    def __init__(
        self,
        database: Database,
        near_meters: float,
        on_commit: Callable[[Board, list[pb.Event]], None],
    ) -> None:
        self.database, self._near_meters, self._on_commit = database, near_meters, on_commit
        self._board: Board | None = None
        self._lock = threading.Lock()

    @contextmanager
    def change(self, actor: str) -> Iterator[Change]:
        with self._lock:
            change = None
            try:
                with self.database.write("dispatch") as connection:
                    yield (change := Change(connection, self._caught_up(connection), actor))
                    change.write()
            except BaseException:
                if change and change.events:
                    self._board = None
                raise
            self._on_commit(change.board, change.events)

    @contextmanager
    def view(self) -> Iterator[Board]:
        """The board as of the last commit. Do not modify it, or keep its messages."""
        with self._lock:
            with (
                self.database.read()
                if self._board
                else self.database.write("dispatch") as connection
            ):
                board = self._caught_up(connection)
            self._on_commit(board, [])
            yield board

    def _caught_up(self, connection: sa.Connection) -> Board:
        if board := self._board:
            for event in events_after(connection, board.sequence):
                board.sequence = event.sequence
                if event.HasField("call"):
                    board.put_call(event.call)
                if event.HasField("unit"):
                    board.put_unit(event.unit)
            return board
        board = Board(self._near_meters)
        board.sequence = connection.scalar(sa.select(sa.func.max(EVENTS.c.sequence))) or 0
        for body in connection.scalars(
            sa.select(CALLS.c.body).where(CALLS.c.ended_sequence.is_(None))
        ):
            board.put_call(pb.Call.FromString(body))
        for body in connection.scalars(sa.select(UNITS.c.body).order_by(UNITS.c.id)):
            board.put_unit(pb.Unit.FromString(body))
        self._board = board
        return board


def events_after(
    connection: sa.Connection, sequence: int, limit: int | None = None
) -> list[pb.Event]:
    query = _EVENTS_AFTER.limit(limit) if limit else _EVENTS_AFTER
    return list(map(pb.Event.FromString, connection.scalars(query, {"after": sequence})))


def stored_call(connection: sa.Connection, call_id: str) -> pb.Call:
    is_id = call_id.isascii() and call_id.isalnum()
    body = (
        connection.scalar(sa.select(CALLS.c.body).where(CALLS.c.id == call_id)) if is_id else None
    )
    if body is None:
        raise NotFoundError(f"call_id: there is no call {call_id[:40]!r}")
    return pb.Call.FromString(body)


def status_name(status: pb.CallStatus.ValueType) -> str:
    return pb.CallStatus.Name(status).removeprefix("CALL_STATUS_").lower().replace("_", " ")


def stamp(field: Any, unix_seconds: float) -> None:
    field.seconds, field.nanos = int(unix_seconds), int(unix_seconds % 1 * 1e9)


def seconds_of(field: Any) -> float:
    seconds: float = field.seconds + field.nanos / 1e9
    return seconds
