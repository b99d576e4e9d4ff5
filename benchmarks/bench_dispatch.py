"""Calls through Apache Kafka and PostgreSQL, beside a loop that only consumes, inserts and commits."""

import time
from contextlib import ExitStack

import numpy as np
import psycopg
from kafka.structs import OffsetAndMetadata, TopicPartition

from benchmarks.harness import (
    dhaka,
    has_data,
    megabytes,
    print_table,
    scratch,
    verdict,
    wall_seconds,
)
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.runtime.messaging import kafka
from tests.support.apache import ApacheKafka
from tests.support.processes import Postgres, Served, eventually
from tests.support.traffic import Traffic, places

CALLS = 2000
STEADY_A_SECOND = 150 * 100 / 3600
"""A hundred times Dhaka's peak."""


def run() -> None:
    if not has_data("dhaka"):
        return
    with (
        Postgres() as postgres,
        ApacheKafka(scratch()) as cluster,
        Served(scratch(), "routing", "traveltime", city=dhaka().folder) as routing,
    ):
        header = (
            "Units",
            "Calls a second",
            "Bare loop",
            "Share",
            "Target of 25%",
            "p50 ms",
            "p99 ms",
            "MB half way, at the end",
        )
        print_table(
            header, (_measure(postgres, cluster, routing.ready(), units) for units in (269, 2690))
        )


def _measure(
    postgres: Postgres, cluster: ApacheKafka, routing: Served, units: int
) -> tuple[object, ...]:
    """Each call is offered, closed by its crew and published. Latency is at the steady rate."""
    with ExitStack() as stack:
        folder, database = scratch(), postgres.new_database()
        broker = cluster.fresh_settings()
        kafka.KafkaSettings(**broker).create_topics(6, 1)
        settings = {
            "database": database,
            "routing_address": routing.address,
            "dispatch_mode": "automatic",
        }
        server = stack.enter_context(
            Served(folder, "dispatch", city=dhaka().folder, **settings, **broker)
        )
        traffic = stack.enter_context(Traffic(broker))
        traffic.register(places(dhaka(), units, 1))
        eventually(lambda: server.metric("goldenhour_dispatch_free_units") == units, 120)
        for number, place in enumerate(places(dhaka(), 40, 2)):
            traffic.call([(f"steady {number}", place)])
            time.sleep(1 / STEADY_A_SECOND)
        eventually(lambda: len(traffic.closed) == 40, 60)
        offers = [
            e
            for e in map(pb.Event.FromString, list(traffic.events.values()))
            if e.kind == pb.EVENT_KIND_CALL_OFFERED
        ]
        waits = [
            (e.time.ToNanoseconds() - e.call.receive_time.ToNanoseconds()) / 1e6 for e in offers
        ]
        started, memory = time.perf_counter(), []
        traffic.call([(f"call {n}", place) for n, place in enumerate(places(dhaka(), CALLS, 3))])
        for share in (0.5, 1):
            eventually(lambda share=share: len(traffic.closed) >= 40 + share * CALLS, 300)
            memory.append(f"{megabytes(server.popen.pid):.0f}")
        ours = CALLS / (time.perf_counter() - started)
        server.stop()
        bare = _bare_rate(kafka.KafkaSettings(**broker), database)
    latency = (f"{each:.0f}" for each in np.quantile(waits, [0.5, 0.99]))
    return (
        units,
        f"{ours:.0f}",
        f"{bare:.0f}",
        f"{ours / bare:.0%}",
        verdict(ours >= bare / 4),
        *latency,
        ", ".join(memory),
    )


def _bare_rate(settings: kafka.KafkaSettings, database: str) -> float:
    """Each record is committed to the database, and then its offset to the broker."""
    consumer = settings.consumer(group_id="bare", auto_offset_reset="earliest")
    consumer.subscribe([settings.topic(kafka.CALLS)])
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute("CREATE TABLE bare (id serial PRIMARY KEY, value bytea)")

        def store(count: int) -> None:
            for _, record in zip(range(count), consumer, strict=False):
                connection.execute("INSERT INTO bare (value) VALUES (%s)", [record.value])
                consumer.commit(
                    {
                        TopicPartition(record.topic, record.partition): OffsetAndMetadata(
                            record.offset + 1, "", -1
                        )
                    }
                )

        store(1)
        rate = CALLS / wall_seconds(lambda: store(CALLS))
    consumer.close()
    return rate
