"""A stream of calls on Kafka, and crews that answer at once. It shares no logic with dispatch."""

import threading
import time

import numpy as np

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.runtime import kafka
from goldenhour.runtime.errors import UnavailableError


def places(city, count, seed):
    network = next(iter(city.networks.values()))
    random = np.random.default_rng(seed)
    nodes = random.integers(len(network.node_lat), size=count)
    lat, lon = np.array([network.node_lat[nodes], network.node_lon[nodes]]) + random.normal(
        0, 3e-4, (2, count)
    )
    return [{"lat": north, "lon": east} for north, east in zip(lat, lon, strict=True)]


def news(**fields):
    update = pb.UnitUpdate(**fields)
    update.time.GetCurrentTime()
    return update


class Traffic:
    def __init__(self, broker):
        self.settings = kafka.KafkaSettings(**broker.settings)
        self.producer, self.done = self.settings.producer(), threading.Event()
        self.acknowledged, self.events, self.closed = set(), {}, set()
        self.crews = threading.Thread(target=self.answer, daemon=True)

    def send(self, topic, keyed_messages):
        """It tries until the broker has them, so some may arrive twice."""
        records = [
            (self.settings.topic(topic), key, each.SerializeToString())
            for key, each in keyed_messages
        ]
        while not self.done.is_set():
            try:
                return kafka.send_all(self.producer, records)
            except UnavailableError:
                time.sleep(0.2)
        return None

    def register(self, positions):
        self.send(
            kafka.UNIT_UPDATES,
            [(f"u{n}", news(unit_id=f"u{n}", position=p)) for n, p in enumerate(positions)],
        )

    def call(self, keyed_places):
        calls = [
            (key, pb.NewCall(idempotency_key=key, location=place)) for key, place in keyed_places
        ]
        for _, each in calls:
            each.receive_time.GetCurrentTime()
        self.send(kafka.CALLS, calls)
        self.acknowledged.update(key for key, _ in calls)

    def answer(self):
        consumer = self.settings.consumer(auto_offset_reset="earliest")
        consumer.subscribe([self.settings.topic(kafka.EVENTS)])
        while not self.done.is_set():
            replies = []
            for record in (
                each for records in consumer.poll(100, 2000).values() for each in records
            ):
                event = pb.Event.FromString(record.value)
                self.events[event.sequence], call = record.value, event.call
                if event.kind == pb.EVENT_KIND_CALL_OFFERED:
                    replies.append(
                        (
                            call.unit_id,
                            news(
                                unit_id=call.unit_id,
                                call_id=call.id,
                                call_status="CALL_STATUS_CLOSED",
                            ),
                        )
                    )
                elif event.kind == pb.EVENT_KIND_CALL_ENDED:
                    self.closed.add(call.idempotency_key)
            self.send(kafka.UNIT_UPDATES, replies)
        consumer.close(autocommit=False, timeout_ms=500)

    def __enter__(self):
        self.crews.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self.crews.join(15)
        self.producer.close(timeout=1)
