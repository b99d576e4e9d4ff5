"""Writing events to SQL, with the latest row of each call, unit and hospital that they changed."""

from collections.abc import Collection, Mapping, Sequence

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.core.records import Status
from goldenhour.dispatch.service.storage.from_messages import STATUSES, seconds_of
from goldenhour.dispatch.service.storage.tables import CALLS, DEAD_LETTERS, FURTHER_UNITS
from goldenhour.runtime import Insert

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
_CLEAR_ACTIVE_UNIT = CALLS.update().where(CALLS.c.id.in_(_IDS)).values(active_unit=None)
_CLEAR_FURTHER = FURTHER_UNITS.delete().where(FURTHER_UNITS.c.call_id == sa.bindparam("name"))
_IN_BOTH = sa.select(CALLS.c.active_unit).where(CALLS.c.active_unit == FURTHER_UNITS.c.unit_id)
_POSITION_KINDS = (pb.EVENT_KIND_UNIT_MOVED, pb.EVENT_KIND_FIX_SET_ASIDE)


def write_events(
    connection: sa.Connection,
    events: Sequence[pb.Event],
    new: Mapping[str, tuple[str, bytes | None]],
    shared: Collection[str],
) -> None:
    """Write the events and their records.

    `new` has new calls' digests and details. `shared` are calls that may have several units.
    """
    calls = {each.call.id: each for each in events if each.HasField("call")}
    units = {each.unit.id: each.unit for each in events if each.HasField("unit")}
    hospitals = {each.hospital.id: each.hospital for each in events if each.HasField("hospital")}
    further = [
        (unit_id, name)
        for name in shared
        if STATUSES[calls[name].call.status] < Status.CLOSED
        for unit_id in calls[name].call.unit_ids[1:]
    ]
    if len(calls) > 1 and (older := [name for name in calls if name not in new]):
        for first in range(0, len(older), 5000):  # A unit may pass between two of them.
            connection.execute(_CLEAR_ACTIVE_UNIT, {"ids": older[first : first + 5000]})
    if shared:
        connection.execute(_CLEAR_FURTHER, [{"name": name} for name in shared])
    _PUT_CALLS.write(connection, [_call_row(e, *new.get(n, ("", None))) for n, e in calls.items()])
    _ADD_FURTHER.write(connection, further)
    _PUT_UNITS.write(connection, [(n, each.SerializeToString()) for n, each in units.items()])
    _PUT_HOSPITALS.write(connection, [(n, h.SerializeToString()) for n, h in hospitals.items()])
    _ADD_EVENTS.write(connection, list(map(_event_row, events)))


def check_units(connection: sa.Connection) -> None:
    if name := connection.scalar(_IN_BOTH):
        raise RuntimeError(f"unit {name!r} would have two calls")


def write_dead_letter(
    connection: sa.Connection, letter: pb.DeadLetter, sequence: int, value: bytes
) -> None:
    seconds = seconds_of(letter.time)
    row = {"id": letter.id, "sequence": sequence, "seconds": seconds, "value": value}
    connection.execute(DEAD_LETTERS.insert().values(**row, body=letter.SerializeToString()))


def _call_row(event: pb.Event, digest: str, details: bytes | None) -> tuple[object, ...]:
    call, status = event.call, STATUSES[event.call.status]
    if status < Status.CLOSED:
        where: tuple[object, ...] = call.unit_id or None, None, None
    else:
        where = None, event.sequence, seconds_of(event.time)
    body = call.SerializeToString()
    return call.id, call.idempotency_key, digest, details, status.words, *where, body


def _event_row(event: pb.Event) -> tuple[object, ...]:
    moved = seconds_of(event.time) if event.kind in _POSITION_KINDS else None
    return event.sequence, event.call.id or None, moved, event.SerializeToString()
