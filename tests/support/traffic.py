"""A stream of calls on Kafka, and crews that answer at once. It shares no logic with dispatch."""

import threading
import time

import confluent_kafka
import numpy as np

from goldenhour.api.v1 import records_pb2 as pb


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


def client_options(settings):
    """They make a client leave a frozen broker within seconds."""
    return {
        "bootstrap.servers": settings["kafka_bootstrap"],
        "socket.timeout.ms": 2000,
        "socket.connection.setup.timeout.ms": 2000,
        "topic.metadata.refresh.interval.ms": 500,
        "metadata.max.age.ms": 60_000,
        "reconnect.backoff.max.ms": 500,
        "log_level": 0,
    }


def reader(settings, name):
    """A consumer of a whole topic from its start, which says when it is at a partition's end."""
    options = {"group.id": "unused", "enable.auto.commit": False, "fetch.wait.max.ms": 50}
    consumer = confluent_kafka.Consumer(
        client_options(settings) | options | {"enable.partition.eof": True}
    )
    topic = settings["kafka_topic_prefix"] + name
    numbers = consumer.list_topics(topic, 30).topics[topic].partitions
    consumer.assign([confluent_kafka.TopicPartition(topic, each, 0) for each in numbers])
    return consumer


def read_topic(settings, name):
    consumer, values, ended = reader(settings, name), [], set()
    while len(ended) < len(consumer.assignment()):
        record = consumer.poll(30)
        assert record is not None
        if not record.error():
            values.append(record.value())
        elif record.error().code() == confluent_kafka.KafkaError._PARTITION_EOF:
            ended.add(record.partition())
    consumer.close()
    return values


class Traffic:
    """Its times are the client's: when a call was first sent, and when a crew read its offer."""

    def __init__(self, settings):
        self.settings, self.done = settings, threading.Event()
        options = {"acks": "all", "request.timeout.ms": 1500, "compression.type": "lz4"}
        self.producer = confluent_kafka.Producer(client_options(settings) | options)
        self.acknowledged, self.offered, self.events, self.closed = {}, {}, {}, set()
        self.crews = threading.Thread(target=self.answer, daemon=True)

    def send(self, topic, key, message, on_delivery=None):
        """It tries until the broker has it, so it may arrive twice."""
        topic = self.settings["kafka_topic_prefix"] + topic
        self.producer.produce(topic, message.SerializeToString(), key, on_delivery=on_delivery)

    def register(self, positions):
        for number, place in enumerate(positions):
            self.send("unit-updates", f"u{number}", news(unit_id=f"u{number}", position=place))

    def call(self, keyed_places):
        for key, place in keyed_places:
            call, sent = pb.NewCall(idempotency_key=key, location=place), time.time()
            call.receive_time.GetCurrentTime()

            def note(error, _, key=key, sent=sent):
                if not error:
                    self.acknowledged.setdefault(key, sent)

            self.send("calls", key, call, note)

    def answer(self):
        consumer = reader(self.settings, "dispatch-events")
        while not self.done.is_set():
            self.producer.poll(0)
            if (record := consumer.poll(0.05)) is None or record.error():
                continue
            event = pb.Event.FromString(record.value())
            self.events[event.sequence], call = record.value(), event.call
            if event.kind == pb.EVENT_KIND_CALL_OFFERED:
                self.offered.setdefault(call.idempotency_key, time.time())
                closing = {"call_id": call.id, "call_status": "CALL_STATUS_CLOSED"}
                self.send("unit-updates", call.unit_id, news(unit_id=call.unit_id, **closing))
            elif event.kind == pb.EVENT_KIND_CALL_ENDED:
                self.closed.add(call.idempotency_key)
        consumer.close()

    def __enter__(self):
        self.crews.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self.crews.join(15)
        self.producer.purge()
        self.producer.flush(1)
