"""Intake's lag metrics, from the broker's offsets and the database's, so any stall shows."""

import time
from contextlib import suppress
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaError
from kafka.structs import OffsetAndMetadata
from prometheus_client import Gauge

from goldenhour.dispatch.service.kafka import offsets
from goldenhour.runtime import Database, UnavailableError, kafka

LAG = Gauge("goldenhour_kafka_lag_records", "Records that no replica has handled.", ["topic"])
STALLED = Gauge(
    "goldenhour_kafka_stalled_seconds",
    "The longest that a partition has been neither moving nor known to be up to date.",
)


class LagMonitor:
    def __init__(self, database: Database, settings: kafka.KafkaSettings) -> None:
        self._database, self._settings = database, settings
        self._topics = [settings.topic(kafka.CALLS), settings.topic(kafka.UNIT_UPDATES)]
        self._consumer: Any = None
        self._handled: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._healthy_at: dict[TopicPartition, float] = {}
        self._began = time.monotonic()
        STALLED.set_function(
            lambda: time.monotonic() - min(self._healthy_at.values(), default=self._began)
        )
        for topic in self._topics:
            LAG.labels(topic).set(0)

    def step(self) -> None:
        self._consumer = self._consumer or self._settings.consumer(
            group_id=self._settings.topic("dispatch"), isolation_level="read_uncommitted"
        )
        with kafka.as_unavailable():
            live = kafka.await_partitions(self._consumer, self._topics)
            if missing := set(self._topics) - {each.topic for each in live}:
                raise UnavailableError(
                    f"Kafka has no topic {min(missing)}: run `goldenhour topics`"
                )
            ends = self._consumer.end_offsets(list(live), kafka.SILENT_BROKER_MS)
        with self._database.read() as connection:
            handled = {p: mark.offset for p, mark in offsets.read(connection).items() if p in live}
        behind = {each: max(end - handled.get(each, 0), 0) for each, end in ends.items()}
        now = time.monotonic()
        self._healthy_at = {
            each: self._healthy_at.get(each, now)
            if records and handled.get(each) == self._handled.get(each)
            else now
            for each, records in behind.items()
        }
        self._handled = handled
        for topic in self._topics:
            LAG.labels(topic).set(sum(n for each, n in behind.items() if each.topic == topic))
        self._commit_to_group()

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close(autocommit=False, timeout_ms=1000)

    def _commit_to_group(self) -> None:
        """Copy the offsets to the group, for Kafka's tools. Refused if an old replica is in it."""
        if self._handled != self._committed:
            latest = {each: OffsetAndMetadata(at, "", -1) for each, at in self._handled.items()}
            with suppress(KafkaError):
                self._consumer.commit(latest, kafka.SILENT_BROKER_MS)
                self._committed = self._handled
