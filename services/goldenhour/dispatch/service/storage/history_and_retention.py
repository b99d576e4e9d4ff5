"""Reading events, stored calls and dead letters from SQL, and erasing data past its retention."""

from collections.abc import Sequence

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.records import Call
from goldenhour.dispatch.service.storage import from_messages
from goldenhour.dispatch.service.storage.tables import CALLS, DEAD_LETTERS, EVENTS, OUTBOX
from goldenhour.runtime import Database, NotFoundError

SHOWN_VALUE_BYTES = 16_384
HISTORY_EVENTS = 200
_ERASED_AT_ONCE = 10_000
_EVENTS_AFTER = (
    sa.select(EVENTS.c.body)
    .where(EVENTS.c.sequence > sa.bindparam("after"))
    .order_by(EVENTS.c.sequence)
)


def events_after(
    connection: sa.Connection, sequence: int, limit: int | None = None
) -> list[pb.Event]:
    query = _EVENTS_AFTER.limit(limit) if limit else _EVENTS_AFTER
    return list(map(pb.Event.FromString, connection.scalars(query, {"after": sequence})))


def stored_call(connection: sa.Connection, call_id: str) -> Call | None:
    if not (call_id.isascii() and call_id.isalnum()):
        return None
    body = connection.scalar(sa.select(CALLS.c.body).where(CALLS.c.id == call_id))
    return None if body is None else from_messages.parse_call(body)


def add_details(connection: sa.Connection, calls: Sequence[pb.Call]) -> None:
    by_id = {each.id: each for each in calls}
    query = sa.select(CALLS.c.id, CALLS.c.details).where(
        CALLS.c.id.in_(by_id), CALLS.c.details.is_not(None)
    )
    for row in connection.execute(query):
        by_id[row.id].details.ParseFromString(row.details)


def history(connection: sa.Connection, call_id: str) -> list[pb.Event]:
    query = sa.select(EVENTS.c.body).where(EVENTS.c.call_id == call_id)
    newest = query.order_by(EVENTS.c.sequence.desc()).limit(HISTORY_EVENTS)
    return list(map(pb.Event.FromString, connection.scalars(newest)))[::-1]


def ended_calls(connection: sa.Connection, before: int, count: int) -> list[tuple[int, Call]]:
    place = CALLS.c.ended_sequence
    query = sa.select(place, CALLS.c.body).where(place < before).order_by(place.desc()).limit(count)
    rows = connection.execute(query)
    return [(sequence, from_messages.parse_call(body)) for sequence, body in rows]


def dead_letters(
    connection: sa.Connection, before: int, count: int
) -> list[tuple[int, pb.DeadLetter]]:
    place = DEAD_LETTERS.c.sequence
    query = sa.select(place, DEAD_LETTERS.c.id).where(place < before)
    rows = connection.execute(query.order_by(place.desc()).limit(count)).all()
    return [(sequence, dead_letter(connection, name)) for sequence, name in rows]


def dead_letter(
    connection: sa.Connection, name: str, most_bytes: int | None = SHOWN_VALUE_BYTES
) -> pb.DeadLetter:
    query = sa.select(DEAD_LETTERS.c.body, DEAD_LETTERS.c.value).where(DEAD_LETTERS.c.id == name)
    if not name.isprintable() or (row := connection.execute(query).first()) is None:
        raise NotFoundError(f"id: there is no dead letter {name[:200]!r}")
    letter = pb.DeadLetter.FromString(row.body)
    letter.value = (row.value or b"")[:most_bytes]
    return letter


def mark_replayed(connection: sa.Connection, letter: pb.DeadLetter) -> None:
    letter.replayed, letter.value = True, b""
    row = DEAD_LETTERS.update().where(DEAD_LETTERS.c.id == letter.id)
    connection.execute(row.values(body=letter.SerializeToString()))


def erase_old(database: Database, retention_days: float, has_outbox: bool) -> None:
    """Erase old ended calls' details, dead letters' values, and units' position events."""
    limit = database.now() - 86_400 * retention_days
    with database.write(is_slow=True) as connection:
        calls = CALLS.update().where(CALLS.c.details.is_not(None), CALLS.c.ended_seconds < limit)
        connection.execute(calls.values(details=None))
        letters = DEAD_LETTERS.update().where(
            DEAD_LETTERS.c.value.is_not(None), DEAD_LETTERS.c.seconds < limit
        )
        connection.execute(letters.values(value=None))
        # The newest event stays, since the next sequence follows from it.
        last = connection.scalar(
            sa.select(OUTBOX.c.published if has_outbox else sa.func.max(EVENTS.c.sequence))
        )
    trail = sa.select(EVENTS.c.sequence).where(
        EVENTS.c.moved_seconds < limit, EVENTS.c.sequence < (last or 0)
    )
    erased = _ERASED_AT_ONCE
    while erased == _ERASED_AT_ONCE:
        with database.write() as connection:
            some = EVENTS.c.sequence.in_(trail.limit(_ERASED_AT_ONCE))
            erased = connection.execute(EVENTS.delete().where(some)).rowcount
