"""Reading calls and unit updates from Kafka. Each is handled once, by the first replica to get it.

Every replica reads every partition, and the offsets are in the database. So there is no consumer
group whose sessions must run out before a frozen replica's partitions are read again.
"""

from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaError, OffsetOutOfRangeError
from prometheus_client import Counter

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import InputError
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.kafka import offsets, record_parsing
from goldenhour.dispatch.service.kafka.offsets import Mark
from goldenhour.dispatch.service.requests import call_requests
from goldenhour.dispatch.service.storage.change import Change
from goldenhour.runtime import StateError, UnavailableError, kafka, log, unreadable_batches

_RECORDS_AT_ONCE = 200
_LOOKUP_MS = 10_000

RECORDS = Counter("goldenhour_kafka_records", "Records that this replica handled.", ["topic"])


class Intake:
    def __init__(self, coordinator: Coordinator, settings: kafka.KafkaSettings) -> None:
        self._coordinator, self._settings = coordinator, settings
        self._topics = [settings.topic(kafka.CALLS), settings.topic(kafka.UNIT_UPDATES)]
        self._consumer: Any = None
        self._marks: dict[TopicPartition, Mark] = {}
        """Where this replica's reading began, or was last committed."""
        self._fetched: list[Any] = []
        """Read from the broker, and not yet in the database."""
        self._out_of_range: dict[TopicPartition, int] = {}
        """Offsets that the broker said it does not have."""
        self._last_error: type | None = None
        for topic in self._topics:
            RECORDS.labels(topic)

    def step(self) -> None:
        with kafka.as_unavailable():
            if self._consumer is None:
                self._open()
            if not self._fetched:
                self._fetch()
            live = kafka.partitions_of(self._consumer, self._topics)
            known = self._marks
            has_changed = any(p not in known or known[p].topic_id != live[p] for p in live)
            if self._out_of_range or has_changed:
                self.close()
                return
            # A transaction's markers are no records, but take up offsets.
            reached = {p: self._consumer.position(p, 0) or known[p].offset for p in known}
        if self._fetched or any(reached[p] != known[p].offset for p in known):
            self._commit(reached)

    def close(self) -> None:
        consumer, self._consumer, self._fetched = self._consumer, None, []
        if consumer is not None:
            consumer.close(autocommit=False, timeout_ms=1000)

    def _open(self) -> None:
        self._consumer = consumer = self._settings.consumer(auto_offset_reset="none")
        try:
            if not (live := kafka.await_partitions(consumer, self._topics)):
                raise UnavailableError(
                    f"Kafka has no topic {self._topics[0]}: run `goldenhour topics`"
                )
            self._marks = self._starting_marks(live)
            consumer.assign(list(live))
            for partition, mark in self._marks.items():
                consumer.seek(partition, mark.offset)
        except BaseException:
            self.close()
            raise
        self._out_of_range = {}

    def _starting_marks(self, live: dict[TopicPartition, str]) -> dict[TopicPartition, Mark]:
        """Where to read each partition from. Records that the broker lost become a dead letter."""
        with self._coordinator.store.database.read() as connection:
            topics = {each.topic for each in offsets.read(connection)}
        starts = self._group_offsets([each for each in live if each.topic not in topics])
        refused = [each for each in self._out_of_range if each in live]
        firsts = self._consumer.beginning_offsets(refused, _LOOKUP_MS) if refused else {}
        ends = self._consumer.end_offsets(refused, _LOOKUP_MS) if refused else {}
        with self._coordinator.change("kafka") as change:
            stored, marks = offsets.read(change.connection), {}
            for each, topic_id in live.items():
                old = stored.get(each) or Mark(topic_id, 0, starts.get(each, 0))
                mark, lost = old._replace(topic_id=topic_id), ""
                is_refused = self._out_of_range.get(each) == old.offset
                is_another = topic_id and old.topic_id not in ("", topic_id)
                if is_another or (is_refused and old.offset > ends[each]):
                    mark = Mark(topic_id, old.generation + 1, 0)
                    lost = (
                        f"the partition began again, and any records from {old.offset} on are lost"
                    )
                elif is_refused and old.offset < firsts[each]:
                    mark = mark._replace(offset=firsts[each])
                    lost = f"records {old.offset} to {mark.offset - 1} were deleted unread"
                if lost:
                    _dead_letter(change, f"{old.name(each, old.offset)}:gap", lost)
                marks[each] = mark
            offsets.write(change.connection, marks)
        return marks

    def _group_offsets(self, partitions: list[TopicPartition]) -> dict[TopicPartition, int]:
        """Where to start topics that the database has never read: at the group's offsets."""
        if not partitions:
            return {}
        member = self._settings.consumer(group_id=self._settings.topic("dispatch"))
        try:
            firsts = self._consumer.beginning_offsets(partitions, _LOOKUP_MS)
            found = {each: member.committed(each, timeout_ms=_LOOKUP_MS) for each in partitions}
        finally:
            member.close(autocommit=False, timeout_ms=1000)
        return {each: firsts[each] if at is None else at for each, at in found.items()}

    def _fetch(self) -> None:
        """Poll until the batch is full or caught up. A commit costs much the same at any size."""
        consumer, wait_ms = self._consumer, 200
        try:
            while polled := consumer.poll(wait_ms, _RECORDS_AT_ONCE - len(self._fetched)):
                self._fetched += [record for records in polled.values() for record in records]
                is_behind = any(
                    (consumer.highwater(each) or 0) > (consumer.position(each, 0) or 0)
                    for each in self._marks
                )
                if len(self._fetched) >= _RECORDS_AT_ONCE or not is_behind:
                    return
                wait_ms = 10
        except OffsetOutOfRangeError as error:
            self._out_of_range = error.args[0]
        except KafkaError as error:  # It may be one partition's, and must hold up no other.
            if type(error) is not self._last_error:
                log.warning("a fetch failed", error=f"{type(error).__name__}: {error}")
            self._last_error = type(error)

    def _commit(self, reached: dict[TopicPartition, int]) -> None:
        with self._coordinator.change("kafka") as change:
            stored = offsets.read(change.connection)
            is_current = all(
                (now := stored.get(each)) and now[:2] == mark[:2] and now.offset >= mark.offset
                for each, mark in self._marks.items()
            )
            if is_current:
                handled = self._handle(change, stored)
                moved = {
                    each: stored[each]._replace(offset=offset)
                    for each, offset in reached.items()
                    if offset > stored[each].offset
                }
                offsets.write(change.connection, moved)
        if not is_current:
            self.close()
            return
        self._fetched, self._marks = [], {each: (stored | moved)[each] for each in reached}
        for each, mark in self._marks.items():
            if mark.offset > reached[each]:
                self._consumer.seek(each, mark.offset)
        for topic in self._topics:
            RECORDS.labels(topic).inc(handled.count(topic))

    def _handle(self, change: Change, marks: dict[TopicPartition, Mark]) -> list[str]:
        """Apply the records that no replica has handled yet, and give the topic of each."""
        found: list[tuple[Any, str, record_parsing.Parsed | str]] = []
        for record in self._fetched:
            partition = TopicPartition(record.topic, record.partition)
            if record.offset >= marks[partition].offset:
                name = marks[partition].name(partition, record.offset)
                found.append((record, name, _parsed(record, name)))
        given = (each.message for *_, each in found if not isinstance(each, str))
        keys = (each.idempotency_key for each in given if isinstance(each, pb.NewCall))
        change.look_up([call_requests.call_id_of(key) for key in keys])
        for record, name, parsed in found:
            try:
                if isinstance(parsed, str):
                    raise InputError(parsed)
                record_parsing.apply(change, parsed.message)
                if parsed.left_out:
                    raise InputError(f"the call was taken, but {parsed.left_out}")
            except (InputError, StateError) as error:
                _dead_letter(change, name, str(error), record.key or b"", record.value or b"")
            except (ArithmeticError, LookupError, ValueError) as error:  # Deciding changed nothing.
                reason = f"handling the record gave {type(error).__name__}"
                _dead_letter(change, name, reason, record.key or b"", record.value or b"")
        return [record.topic for record, *_ in found]


def _parsed(record: Any, name: str) -> record_parsing.Parsed | str:
    """The record's message, or why it has none."""
    try:
        return unreadable_batches.problem_of(record) or record_parsing.parse(
            record.topic, record.key or b"", record.value or b"", name
        )
    except InputError as error:
        return str(error)
    except Exception as error:  # No record may stop the others.
        return f"reading the record gave {type(error).__name__}"


def _dead_letter(
    change: Change, name: str, reason: str, key: bytes = b"", value: bytes = b""
) -> None:
    letter = pb.DeadLetter(id=name, reason=reason, key=key[:1000], value_bytes=len(value))
    if change.add_dead_letter(letter, value):
        log.warning("dead letter", id=name)
