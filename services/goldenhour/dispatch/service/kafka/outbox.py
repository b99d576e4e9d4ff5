"""Publishing the history to Kafka, at least once and in order, by one replica at a time."""

import time
import uuid
from typing import Any

import sqlalchemy as sa
from prometheus_client import Gauge

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.storage.history_and_retention import dead_letter, events_after
from goldenhour.dispatch.service.storage.tables import OUTBOX
from goldenhour.runtime import UnavailableError, kafka

_LEASE_SECONDS = 3.0
_LONGEST_LEASE_SECONDS = 6.0
"""A longer lease was dated by a clock that has since been put back."""
_EVENTS_AT_ONCE = 2000

BACKLOG = Gauge("goldenhour_dispatch_unpublished_events", "Events that Kafka does not have yet.")


class Outbox:
    def __init__(self, coordinator: Coordinator, settings: kafka.KafkaSettings) -> None:
        self._coordinator = coordinator
        self._database = coordinator.store.database
        self._settings = settings
        self._name = uuid.uuid4().hex
        self._producer: Any = None
        self._published = 0
        BACKLOG.set_function(lambda: max(coordinator.sequence.value - self._published, 0))

    def step(self) -> None:
        if self._published >= self._coordinator.sequence.value:
            return
        self._producer = self._producer or self._settings.producer()
        with self._database.read() as connection:
            self._published, holder, until = connection.execute(sa.select(OUTBOX)).one()
        left = until - self._database.now()
        if holder != self._name and 0 < left < _LONGEST_LEASE_SECONDS:
            time.sleep(0.2)
        elif (holder == self._name and left > 1) or self._claim(self._published):
            self._publish()

    def close(self) -> None:
        if self._producer is not None:
            self._producer.close(timeout=1)

    def _publish(self) -> None:
        with self._database.read() as connection:
            events = events_after(connection, self._published, _EVENTS_AT_ONCE)
            letters = [
                dead_letter(connection, e.dead_letter_id)
                for e in events
                if e.kind == pb.EVENT_KIND_DEAD_LETTER
            ]
        topic, dead = self._settings.topic(kafka.EVENTS), self._settings.topic(kafka.DEAD_LETTERS)
        records = [(topic, _key_of(each), each.SerializeToString()) for each in events]
        records += [(dead, each.id, each.SerializeToString()) for each in letters]
        try:
            kafka.send_all(self._producer, records)
        except UnavailableError:  # An idempotent producer that has given up may never send again.
            producer, self._producer = self._producer, None
            producer.close(timeout=0)
            raise
        if events and self._claim(events[-1].sequence):
            self._published = events[-1].sequence

    def _claim(self, published: int) -> bool:
        """Take or renew the lease, unless another replica has it or has gone further."""
        with self._database.write("outbox") as connection:
            now, columns = self._database.now(), OUTBOX.c
            is_live = columns.until_seconds.between(now, now + _LONGEST_LEASE_SECONDS)
            is_free = ((columns.holder == self._name) | ~is_live) & (columns.published <= published)
            until = now + _LEASE_SECONDS
            values = {"holder": self._name, "until_seconds": until, "published": published}
            return bool(connection.execute(OUTBOX.update().where(is_free).values(values)).rowcount)


def _key_of(event: pb.Event) -> str:
    return event.call.id or event.unit.id or event.hospital.id or event.dead_letter_id
