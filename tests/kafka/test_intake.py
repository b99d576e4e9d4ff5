"""What producers and operators really do to the calls topic, on Apache Kafka."""

import json
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import confluent_kafka
import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, ConfigEntry, ConfigResource, NewPartitions, NewTopic

from goldenhour.api.v1 import records_pb2 as pb
from tests.support.apache import ApacheKafka
from tests.support.cli import refusal, run_json
from tests.support.dispatch_client import DispatchClient, at
from tests.support.processes import Served, backup_of, eventually
from tests.support.traffic import news, read_topic

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    properties = {"auto.create.topics.enable": "false"}
    with ApacheKafka(tmp_path_factory.mktemp("cluster"), properties=properties) as started:
        yield started


class Rig:
    def __init__(self, cluster, town, folder):
        self.cluster, self.settings = cluster, cluster.fresh_settings()
        self.prefix, self.folder = self.settings["kafka_topic_prefix"], folder
        self.topic, self.admin = (
            f"{self.prefix}calls",
            AdminClient({"bootstrap.servers": cluster.bootstrap}),
        )
        self.server = Served(
            folder, "dispatch", city=town.folder, routing_address="127.0.0.1:1", **self.settings
        )

    def command(self, name, *more):
        return name, "--kafka-bootstrap", self.cluster.bootstrap, *more

    def producer(self, **options):
        return confluent_kafka.Producer(
            {"bootstrap.servers": self.cluster.bootstrap, "linger.ms": 1000} | options
        )

    def send(self, keys, partition=0, producer=None, **options):
        """One batch. Its notes make it worth compressing."""
        producer = self.producer(**options) if producer is None else producer
        for key in keys:
            call = pb.NewCall(idempotency_key=key, location=at(0), details={"notes": "note " * 99})
            producer.produce(self.topic, call.SerializeToString(), partition=partition)
        assert producer.flush(20) == 0

    def start(self):
        self.dispatch = DispatchClient(self.server.start())

    def expect(self, keys):
        def stored():
            return sorted(each.idempotency_key for each in self.dispatch.ListCalls().calls)

        eventually(lambda: len(stored()) >= len(keys), 30)
        assert stored() == sorted(keys)

    def letters(self):
        return [each.reason for each in self.dispatch.ListDeadLetters().dead_letters][::-1]

    def segment(self):
        return self.cluster.brokers[1].data / f"{self.topic}-0" / f"{0:020}.log"

    def make_again(self, name, **config):
        self.admin.delete_topics([name])[name].result()
        self.admin.create_topics([NewTopic(name, 2, config=config)])[name].result()


@pytest.fixture
def rig(cluster, town, tmp_path, monkeypatch):
    rig = Rig(cluster, town, tmp_path)
    monkeypatch.setenv("GOLDENHOUR_KAFKA_TOPIC_PREFIX", rig.prefix)
    assert len(run_json(*rig.command("topics", "--partitions", 2))["created"]) == 4
    yield rig
    rig.server.kill()


def test_every_codec_is_read_and_so_is_a_partition_that_is_added(rig):
    assert run_json(*rig.command("topics"))["created"] == []
    rig.start()
    keys = []
    for codec in ("snappy", "lz4", "zstd", "gzip", "none"):
        keys += (batch := [f"{codec} {n}" for n in range(5)])
        rig.send(batch, **{"compression.type": codec})
    rig.expect(keys)
    assert rig.segment().stat().st_size < 25 * 500 / 2
    rig.admin.create_partitions([NewPartitions(rig.topic, 3)])[rig.topic].result()
    eventually(lambda: len(rig.admin.list_topics(rig.topic).topics[rig.topic].partitions) == 3)
    rig.send(["added"], partition=2)
    rig.expect([*keys, "added"])
    assert rig.letters() == []


def test_the_console_producer_sends_json_to_a_topic_that_the_broker_compresses(rig):
    rig.start()
    script, port = (
        Path(__file__).parents[2] / "scripts" / "broker.py",
        rig.cluster.bootstrap.partition(":")[2],
    )
    for number, codec in enumerate(("snappy", "lz4", "zstd"), 1):
        entry = ConfigEntry(
            "compression.type",
            codec,
            incremental_operation=confluent_kafka.admin.AlterConfigOpType.SET,
        )
        (changed,) = rig.admin.incremental_alter_configs(
            [ConfigResource("topic", rig.topic, incremental_configs=[entry])]
        ).values()
        changed.result()
        line = json.dumps({"location": at(0), "priority": 1, "details": {"notes": "বাজার " * 99}})
        command = [sys.executable, script, "producer", "--port", port, "--topic", rig.topic]
        subprocess.run(command, input=line.encode(), check=True)
        eventually(lambda number=number: len(rig.dispatch.ListCalls().calls) == number)
    assert {(c.priority, c.details.notes[:5]) for c in rig.dispatch.ListCalls().calls} == {
        (1, "বাজার")
    }


def test_an_aborted_call_is_no_call_and_an_open_transaction_shows_as_a_stall(rig):
    rig.start()
    producer = rig.producer(**{"transactional.id": rig.prefix})
    producer.init_transactions(60)
    producer.begin_transaction()
    rig.send(["aborted"], producer=producer)
    eventually(lambda: rig.server.metric("goldenhour_kafka_lag_records") == 1)
    eventually(lambda: rig.server.metric("goldenhour_kafka_stalled_seconds") > 4)
    producer.abort_transaction()
    producer.begin_transaction()
    rig.send(["committed"], producer=producer)
    producer.commit_transaction()
    rig.expect(["committed"])
    eventually(lambda: rig.server.metric("goldenhour_kafka_stalled_seconds") < 2)
    eventually(lambda: rig.server.metric("goldenhour_kafka_lag_records") == 0)


def test_a_damaged_batch_is_set_aside_and_those_around_it_arrive(rig):
    rig.send(["before"])
    start = rig.segment().stat().st_size
    rig.send(["lost 1", "lost 2"], **{"compression.type": "snappy"})
    rig.send(["after"])
    with rig.segment().open("r+b") as file:
        file.seek(start + 70)
        file.write(b"damage")
    rig.start()
    rig.expect(["before", "after"])
    assert rig.letters() == ["the batch from offset 1 cannot be read: its checksum is wrong"]
    assert rig.server.metric("goldenhour_dispatch_events_total", kind="dead_letter") == 1


def test_reading_resumes_past_retention_and_on_a_topic_that_is_made_again(rig):
    rig.start()
    rig.send([""])
    rig.expect(keys := [f"{rig.topic}:0:0"])
    rig.server.stop()
    rig.send(["expired", "kept"])
    (deleted,) = rig.admin.delete_records([TopicPartition(rig.topic, 0, 2)]).values()
    deleted.result()
    rig.start()
    rig.expect(keys := [*keys, "kept"])
    assert rig.letters() == ["records 1 to 1 were deleted unread"]

    rig.make_again(rig.topic)
    rig.send([""])
    rig.expect(keys := [*keys, f"{rig.topic}:0:0:1"])
    rig.server.stop()
    rig.make_again(rig.topic)
    rig.send(more := ["the old offset", "is in range", "again"])
    rig.start()
    rig.expect(keys + more)
    assert sum("began again" in each for each in rig.letters()) == 4


def test_a_new_database_goes_on_from_the_consumer_groups_offsets(rig):
    rig.start()
    rig.send(["old"])
    rig.expect(["old"])
    options = {"bootstrap.servers": rig.cluster.bootstrap, "group.id": f"{rig.prefix}dispatch"}
    with closing(confluent_kafka.Consumer(options)) as group:
        eventually(lambda: group.committed([TopicPartition(rig.topic, 0)], 10)[0].offset == 1)
    rig.server.stop()
    rig.server.env["GOLDENHOUR_DATABASE"] = str(rig.folder / "new.db")
    rig.send(["new"])
    rig.start()
    rig.expect(["new"])


def test_a_backup_is_rolled_forward_and_no_ended_call_comes_back(rig, database, postgres):
    def everything():
        eventually(lambda: rig.server.metric("goldenhour_dispatch_unpublished_events") == 0)
        dispatch = rig.dispatch
        calls = [*dispatch.ListCalls().calls, *dispatch.ListCalls(ended=True).calls]
        history = [list(dispatch.GetCall(call_id=each.id).history) for each in calls]
        return (
            calls,
            history,
            dispatch.ListUnits(),
            dispatch.ListHospitals(),
            dispatch.ListDeadLetters(),
        )

    rig.server.env |= {
        "GOLDENHOUR_DATABASE": database,
        "GOLDENHOUR_STALE_SECONDS": "9999",
        "GOLDENHOUR_OVERDUE_WAITING_SECONDS": "9999",
    }
    rig.start()
    dispatch = rig.dispatch
    dispatch.units(a=0.001, b=0.002, c=0.003)
    rig.send(["ends later"])
    rig.expect(["ends later"])
    restored, unrolled = (backup_of(database, postgres, rig.folder, name) for name in "12")
    rig.send(["comes and ends", "stays open"])
    (producer := rig.producer()).produce(rig.topic, b"junk")
    producer.flush()
    rig.expect(["ends later", "comes and ends", "stays open"])
    eventually(rig.letters)
    (kept,) = (each for each in dispatch.ListCalls().calls if each.idempotency_key == "stays open")
    too_soon = news(unit_id="a", call_id=kept.id, call_status="CALL_STATUS_CLOSED")
    producer.produce(f"{rig.prefix}unit-updates", too_soon.SerializeToString())
    producer.flush()
    eventually(lambda: len(rig.letters()) == 2)
    for call in dispatch.ListCalls().calls:
        for unit in "ab" if call.idempotency_key == "stays open" else "c":
            dispatch.Assign(call_id=call.id, unit_id=unit, add=True)
            dispatch.Accept(call_id=call.id, unit_id=unit)
        if call.idempotency_key != "stays open":
            dispatch.Advance(call_id=call.id, status="CALL_STATUS_CLOSED")
    dispatch.take("by gRPC")
    dispatch.UpdateHospital(hospital_id=dispatch.ListHospitals().hospitals[0].id, accepting=False)
    before = everything()
    rig.server.stop()

    done = run_json(*rig.command("roll-forward", "--database", restored))
    assert (done["open_calls"], done["dropped"], done["sequence"]) == (2, 0, before[2].cursor)
    assert run_json(*rig.command("roll-forward", "--database", restored))["applied"] == 0
    rig.server.env["GOLDENHOUR_DATABASE"] = restored
    rig.start()
    eventually(lambda: everything() == before)
    assert rig.dispatch.TakeCall(call={"idempotency_key": "by gRPC", "location": at(0)}).repeated
    rig.server.stop()

    rig.server.env |= {"GOLDENHOUR_DATABASE": unrolled}
    del rig.server.env["GOLDENHOUR_KAFKA_BOOTSTRAP"]
    rig.start()
    rig.dispatch.take("too soon")
    assert "dispatch has run on it" in refusal(*rig.command("roll-forward", "--database", unrolled))


def test_a_gap_in_the_events_is_refused_until_the_operator_gives_up_what_follows(rig):
    def publish(*sequences):
        producer = rig.producer()
        for each in sequences:
            unit = {"id": f"unit {each}"}
            event = pb.Event(
                sequence=each,
                kind="EVENT_KIND_UNIT_CHANGED",
                unit=unit,
                time={"seconds": int(time.time())},
            )
            producer.produce(
                f"{rig.prefix}dispatch-events", event.SerializeToString(), partition=each % 2
            )
        producer.flush()

    first, second = (
        rig.command("roll-forward", "--database", rig.folder / f"{n}.db")
        for n in ("state", "other")
    )
    assert "there is no file" in refusal(*first)
    for command in (first, second):
        run_json("migrate", "--database", command[-1])
    publish(1, 2, 4, 5)
    assert "Kafka lacks event 3, and has 2 later ones" in refusal(*first)
    assert run_json(*first, "--stop-at-gap") == {
        "applied": 2,
        "dropped": 2,
        "sequence": 6,
        "open_calls": 0,
    }
    rig.start()
    rig.dispatch.take("after")
    eventually(lambda: len(read_topic(rig.settings, "dispatch-events")) == 6)
    assert [each.id for each in rig.dispatch.ListUnits().units] == ["unit 1", "unit 2"]
    assert run_json(*second) == {"applied": 4, "dropped": 0, "sequence": 7, "open_calls": 1}
