"""Rolling a restored backup forward, from the events that were published after it was made."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa
from google.protobuf.message import DecodeError
from kafka import TopicPartition

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import InputError
from goldenhour.dispatch.service.kafka import offsets
from goldenhour.dispatch.service.storage import event_rows, to_messages
from goldenhour.dispatch.service.storage.from_messages import seconds_of
from goldenhour.dispatch.service.storage.tables import CALLS, EVENTS, OUTBOX
from goldenhour.runtime import Database, UnavailableError, kafka, unreadable_batches

_EVENTS_AT_ONCE = 2000
_CLOCK_MARGIN_SECONDS = 3600
_PATIENCE_SECONDS = 30


class RollForwardResult(NamedTuple):
    applied: int
    dropped: int
    sequence: int
    open_calls: int


def roll_backup_forward(
    database: Database, settings: kafka.KafkaSettings, stop_at_gap: bool
) -> RollForwardResult:
    """Apply the later events, all or none. They are sorted on disk, as they may be millions."""
    with database.read() as connection:
        last = _last_event(connection)
    since = max(seconds_of(last.time) - _CLOCK_MARGIN_SECONDS, 0)
    with closing(sqlite3.connect("")) as spool:
        spool.execute("CREATE TABLE events (sequence INTEGER PRIMARY KEY, body BLOB, is_cut)")
        for event in _published(settings, kafka.EVENTS, since, pb.Event):
            if event.sequence >= last.sequence:
                _add_to_spool(spool, event)
        _check_same_history(spool, last)
        spans, dropped = _spans(spool, last.sequence, stop_at_gap)
        letters = {e.id: e for e in _published(settings, kafka.DEAD_LETTERS, since, pb.DeadLetter)}
        handled = _handled_updates(settings, letters)
        with database.write("dispatch", is_slow=True) as connection:
            if _last_event(connection) != last:
                raise InputError("dispatch is writing to this database: stop it, and restore again")
            events = _within(spool, spans)
            while batch := list(islice(events, _EVENTS_AT_ONCE)):
                _apply(connection, batch, letters)
            if spans:
                connection.execute(OUTBOX.update().values(published=spans[-1][1], until_seconds=0))
                _skip_handled(connection, handled)
            if dropped:
                (highest,) = spool.execute("SELECT max(sequence) FROM events").fetchone()
                cut = pb.Event(
                    sequence=highest + 1, kind=pb.EVENT_KIND_HISTORY_CUT, actor="dispatch"
                )
                cut.reason = _cut_reason(_last_event(connection).sequence)
                to_messages.stamp(cut.time, database.now())
                _apply(connection, [cut], {})
            event_rows.check_units(connection)
            is_open = CALLS.c.ended_sequence.is_(None)
            return RollForwardResult(
                sum(final - first + 1 for first, final in spans),
                dropped,
                _last_event(connection).sequence,
                connection.scalar(sa.select(sa.func.count()).where(is_open)) or 0,
            )


def _last_event(connection: sa.Connection) -> pb.Event:
    query = sa.select(EVENTS.c.body).order_by(EVENTS.c.sequence.desc()).limit(1)
    return pb.Event.FromString(connection.scalar(query) or b"")


def _published(settings: kafka.KafkaSettings, name: str, since: float, kind: Any) -> Iterator[Any]:
    """A topic's messages since a time. An unreadable one is skipped, and so shows as a gap."""
    topic, wait_ms = settings.topic(name), 1000 * _PATIENCE_SECONDS
    consumer = settings.consumer(auto_offset_reset="earliest", allow_auto_create_topics=False)
    with closing(consumer), kafka.as_unavailable():
        if not (partitions := list(kafka.await_partitions(consumer, [topic]))):
            raise InputError(f"Kafka has no topic {topic}: check GOLDENHOUR_KAFKA_TOPIC_PREFIX")
        consumer.assign(partitions)
        ends = consumer.end_offsets(partitions, wait_ms)
        starts = consumer.offsets_for_times(dict.fromkeys(partitions, int(1000 * since)), wait_ms)
        for each in partitions:
            consumer.seek(each, start.offset if (start := starts.get(each)) else ends[each])
        heard = time.monotonic()
        while any((consumer.position(each, 0) or 0) < ends[each] for each in partitions):
            for record in (each for found in consumer.poll(200).values() for each in found):
                try:
                    if not unreadable_batches.problem_of(record):
                        yield kind.FromString(record.value or b"")
                except DecodeError:
                    continue
                heard = time.monotonic()
            if time.monotonic() > heard + _PATIENCE_SECONDS:
                raise UnavailableError(f"Kafka gave no more of {topic} for {_PATIENCE_SECONDS} s")


def _handled_updates(
    settings: kafka.KafkaSettings, letters: Iterable[str]
) -> dict[TopicPartition, offsets.Mark]:
    """How far units' updates had been handled. Read again, they would meet a later state."""
    topic, found = settings.topic(kafka.UNIT_UPDATES), {}
    refused = [name.split(":") for name in letters if name.startswith(f"{topic}:")]
    member = settings.consumer(group_id=settings.topic("dispatch"), allow_auto_create_topics=False)
    with closing(member), kafka.as_unavailable():
        for each, topic_id in kafka.await_partitions(member, [topic]).items():
            offset = member.committed(each, timeout_ms=1000 * _PATIENCE_SECONDS) or 0
            # The group's offsets are about a second behind, and a dead letter may be newer.
            own = [parts for parts in refused if parts[1] == str(each.partition)]
            if all(len(parts) == 3 for parts in own):
                offset = max([offset, *(int(parts[2]) + 1 for parts in own)])
            found[each] = offsets.Mark(topic_id, 0, offset)
    return found


def _skip_handled(connection: sa.Connection, handled: dict[TopicPartition, offsets.Mark]) -> None:
    stored, marks = offsets.read(connection), {}
    for each, new in handled.items():
        if (old := stored.get(each)) and old.topic_id == new.topic_id:
            marks[each] = old._replace(offset=max(old.offset, new.offset))
        else:
            marks[each] = new._replace(generation=old.generation + 1 if old else 0)
    offsets.write(connection, marks)


def _add_to_spool(spool: sqlite3.Connection, event: pb.Event) -> None:
    if (known := _spooled(spool, event.sequence)) is None:
        row = event.sequence, event.SerializeToString(), event.kind == pb.EVENT_KIND_HISTORY_CUT
        spool.execute("INSERT INTO events VALUES (?, ?, ?)", row)
    elif known != event:
        raise InputError(
            f"Kafka has two different events numbered {event.sequence}, so dispatch has run on a "
            "backup that was not rolled forward: use a backup that was made after that"
        )


def _spooled(spool: sqlite3.Connection, sequence: int) -> pb.Event | None:
    row = spool.execute("SELECT body FROM events WHERE sequence = ?", [sequence]).fetchone()
    return pb.Event.FromString(row[0]) if row else None


def _check_same_history(spool: sqlite3.Connection, last: pb.Event) -> None:
    if last.sequence and _spooled(spool, last.sequence) not in (None, last):
        raise InputError(
            f"event {last.sequence} is not the same in the database and on Kafka: the backup is "
            "another service's, or dispatch has run on it. Restore it again, and then run this first"
        )


def _spans(
    spool: sqlite3.Connection, last: int, stop_at_gap: bool
) -> tuple[list[tuple[int, int]], int]:
    """The unbroken runs of events to apply, and how many come after a gap."""
    spans: list[tuple[int, int]] = []
    dropped, query = 0, "SELECT sequence, is_cut FROM events WHERE sequence > ? ORDER BY sequence"
    for sequence, is_cut in spool.execute(query, [last]):
        cut = _spooled(spool, sequence) if is_cut else None
        if spans and sequence == last + 1:
            spans[-1], last = (spans[-1][0], sequence), sequence
        elif sequence == last + 1 or (cut and cut.reason == _cut_reason(last)):
            spans.append((sequence, sequence))
            last, dropped = sequence, 0
        else:
            dropped += 1
    if dropped and not stop_at_gap:
        raise InputError(
            f"Kafka lacks event {last + 1}, and has {dropped:,} later ones. If it is past the topic's "
            "retention, use a newer backup. If it was never published, add --stop-at-gap"
        )
    return spans, dropped


def _cut_reason(last: int) -> str:
    return f"the events between number {last} and this one no longer hold"


def _within(spool: sqlite3.Connection, spans: list[tuple[int, int]]) -> Iterator[pb.Event]:
    query = "SELECT body FROM events WHERE sequence BETWEEN ? AND ? ORDER BY sequence"
    return (pb.Event.FromString(body) for span in spans for (body,) in spool.execute(query, span))


def _apply(
    connection: sa.Connection, events: list[pb.Event], letters: dict[str, pb.DeadLetter]
) -> None:
    call_ids = {each.call.id for each in events if each.call.id}
    event_rows.write_events(connection, events, {}, call_ids)
    for event in (each for each in events if each.dead_letter_id):
        name = event.dead_letter_id
        letter = letters.get(name) or pb.DeadLetter(id=name, reason=event.reason, time=event.time)
        value, letter.value = letter.value, b""
        event_rows.write_dead_letter(connection, letter, event.sequence, value)
