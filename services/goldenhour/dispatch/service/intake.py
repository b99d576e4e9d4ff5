"""Records from Kafka. Offsets are committed after the database, and a repeat does no harm."""

from collections.abc import Sequence
from typing import Any

from google.protobuf.message import DecodeError
from kafka.errors import KafkaError
from prometheus_client import Counter, Gauge

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.errors import InputError
from goldenhour.dispatch.service import calls
from goldenhour.dispatch.service.change import Change
from goldenhour.dispatch.service.desk import Desk
from goldenhour.dispatch.service.units import update_unit
from goldenhour.runtime import kafka
from goldenhour.runtime.errors import StateError
from goldenhour.runtime.logs import log

MAX_RECORD_BYTES = 65_536
_RECORDS_AT_ONCE = 200
_COMMIT_MS = 5000

LAG = Gauge(
    "goldenhour_kafka_lag_records", "Records that this replica has yet to handle.", ["topic"]
)
RECORDS = Counter("goldenhour_kafka_records", "Records handled.", ["topic"])


class Intake:
    def __init__(self, desk: Desk, settings: kafka.KafkaSettings) -> None:
        self._desk, self._settings = desk, settings
        self._topics = [settings.topic(kafka.CALLS), settings.topic(kafka.UNIT_UPDATES)]
        self._consumer: Any = None
        self._in_hand: list[Any] = []
        """Read from the broker, and not yet in the database."""
        for topic in self._topics:
            LAG.labels(topic).set(0)

    def step(self) -> None:
        if self._consumer is None:
            group = self._settings.topic("dispatch")
            self._consumer = self._settings.consumer(group_id=group, auto_offset_reset="earliest")
            self._consumer.subscribe(self._topics)
        with kafka.as_unavailable():
            if not self._in_hand:
                self._fetch()
            self._measure_lag()
        if self._in_hand:
            self._handle(self._in_hand)
            self._in_hand = []
            try:
                self._consumer.commit(timeout_ms=_COMMIT_MS)
            except KafkaError as error:
                log.warning("offsets were not committed", error=type(error).__name__)

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close(autocommit=False, timeout_ms=2000)

    def _fetch(self) -> None:
        """One fetch may bring little of a backlog, and a transaction costs much the same for more."""
        wait_ms = 200
        while polled := self._consumer.poll(wait_ms, _RECORDS_AT_ONCE - len(self._in_hand)):
            self._in_hand += [record for records in polled.values() for record in records]
            if len(self._in_hand) >= _RECORDS_AT_ONCE or self._measure_lag() <= len(self._in_hand):
                return
            wait_ms = 10

    def _handle(self, records: Sequence[Any]) -> None:
        parsed: list[pb.NewCall | pb.UnitUpdate | InputError] = []
        for record in records:
            try:
                parsed.append(
                    parse(record.topic, record.key or b"", record.value or b"", _name(record))
                )
            except InputError as error:
                parsed.append(error)
        with self._desk.change("kafka") as change:
            change.look_up(
                [calls.call_id_of(m.idempotency_key) for m in parsed if isinstance(m, pb.NewCall)]
            )
            for record, message in zip(records, parsed, strict=True):
                try:
                    if isinstance(message, InputError):
                        raise message
                    apply(change, message)
                except (InputError, StateError) as error:
                    value, key = record.value or b"", (record.key or b"")[:1000]
                    letter = pb.DeadLetter(
                        id=_name(record), reason=str(error), key=key, value_bytes=len(value)
                    )
                    if change.add_dead_letter(letter, value):
                        log.warning("dead letter", id=letter.id)
        for topic in self._topics:
            RECORDS.labels(topic).inc(sum(record.topic == topic for record in records))

    def _measure_lag(self) -> int:
        lag = {
            topic: sum(record.topic == topic for record in self._in_hand) for topic in self._topics
        }
        for partition in self._consumer.assignment():
            end = self._consumer.highwater(partition)
            if end is not None and (position := self._consumer.position(partition, 0)) is not None:
                lag[partition.topic] += max(end - position, 0)
        for topic, records in lag.items():
            LAG.labels(topic).set(records)
        return sum(lag.values())


def parse(topic: str, key: bytes, value: bytes, name: str) -> pb.NewCall | pb.UnitUpdate:
    kind = pb.NewCall if topic.endswith(kafka.CALLS) else pb.UnitUpdate
    if not 0 < len(value) <= MAX_RECORD_BYTES:
        raise InputError(
            f"the record has {len(value):,} bytes, and must have 1 to {MAX_RECORD_BYTES:,}"
        )
    try:
        message = kind.FromString(value)
    except DecodeError:
        message = kind()
    if not message.ListFields():
        raise InputError(f"the record is not a {kind.DESCRIPTOR.full_name} message")
    if isinstance(message, pb.NewCall):
        text = key.decode(errors="replace")
        message.idempotency_key = (
            message.idempotency_key or (text if text.isprintable() else key.hex()) or name
        )
    elif not message.HasField("time"):
        raise InputError("time: is needed on Kafka, to tell an old update from a new one")
    return message


def apply(change: Change, message: pb.NewCall | pb.UnitUpdate) -> None:
    if isinstance(message, pb.NewCall):
        change.take(calls.take(message, change.rules), message.details)
    else:
        change.run(update_unit(message))


def _name(record: Any) -> str:
    return f"{record.topic}:{record.partition}:{record.offset}"
