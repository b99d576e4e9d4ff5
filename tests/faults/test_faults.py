"""Calls are sent while parts of the system fail, and the records are then checked on their own."""

import threading
import time
from collections import Counter
from contextlib import ExitStack
from importlib.resources import files

import psycopg
import pytest

from goldenhour.api.v1 import records_pb2 as pb
from tests.support.cli import run_json
from tests.support.processes import Broker, Postgres, Process, Served, eventually, free_port
from tests.support.traffic import Traffic, places

pytestmark = pytest.mark.faults
WITHOUT_DEDUPLICATION = (
    "-c",
    "import uuid; from goldenhour.dispatch.service import calls; from goldenhour.cli.main import main;"
    "calls.call_id_of = lambda key: uuid.uuid4().hex[:16]; main()",
)


def audit(database, traffic):
    """Counts of what was found. Those that start with "bad" must be zero."""
    with psycopg.connect(database) as connection:
        calls = connection.execute("SELECT id, idempotency_key, status FROM calls").fetchall()
        history = dict(
            connection.execute("SELECT sequence, body FROM events ORDER BY sequence").fetchall()
        )
    unit_of, call_of, assigned, found = {}, {}, set(), Counter()
    for event in map(pb.Event.FromString, history.values()):
        call = event.call
        if event.kind == pb.EVENT_KIND_CALL_OFFERED:
            found["bad: assigned twice at once"] += call.id in unit_of
            found["bad: unit double-booked"] += call.unit_id in call_of
            found["by straight line"] += call.assignment.straight_line
            unit_of[call.id], call_of[call.unit_id] = call.unit_id, call.id
            assigned.add(call.idempotency_key)
        elif event.kind in (pb.EVENT_KIND_CALL_RELEASED, pb.EVENT_KIND_CALL_ENDED):
            call_of.pop(unit_of.pop(call.id, None), None)
    closed = {key for _, key, status in calls if status == "closed"}
    return {
        "acknowledged": len(traffic.acknowledged),
        "stored": len(calls),
        "events": len(history),
        "bad: not assigned": len(traffic.acknowledged - assigned),
        "bad: not closed": len(traffic.acknowledged - closed),
        "bad: stored twice": len(calls) - len({key for _, key, _ in calls}),
        "bad: not published": sum(
            traffic.events.get(n) != bytes(body) for n, body in history.items()
        ),
        "bad: published but not stored": len(traffic.events.keys() - history.keys()),
        **found,
    }


def run_storm(town, folder, count, with_faults, program=("-m", "goldenhour")):
    with ExitStack() as stack:
        postgres, broker = stack.enter_context(Postgres()), stack.enter_context(Broker(folder))
        database = postgres.new_database()
        routing = stack.enter_context(Served(folder, "routing", "traveltime", city=town.folder))
        settings = {
            "city": town.folder,
            "database": database,
            "routing_address": routing.address,
            "log_level": "warning",
        }
        settings |= {"dispatch_mode": "automatic", **broker.settings}
        replicas = [
            stack.enter_context(Served(folder, "dispatch", program=program, **settings))
            for _ in "ab"
        ]
        for each in (routing, *replicas):
            each.ready()
        traffic = stack.enter_context(Traffic(broker))
        traffic.register(places(town, 269, 1))
        calls = [(f"call {n}", place) for n, place in enumerate(places(town, count, 2))]

        def send():
            for first in range(
                0, count, 25
            ):  # Each batch repeats a call, as an unsure sender would.
                traffic.call(calls[max(first - 1, 0) : first + 25])
                time.sleep(0.2)

        def when_closed(share):
            eventually(lambda: len(traffic.closed) >= share * count, 240)

        (sending := threading.Thread(target=send, daemon=True)).start()
        if with_faults:
            when_closed(0.05)
            replicas[0].kill()
            when_closed(0.25)
            replicas[0].start()
            postgres.crash()
            time.sleep(2)
            postgres.start()
            when_closed(0.5)
            broker.pause(8)
            when_closed(0.7)
            routing.stop()
        sending.join()
        when_closed(1)
        deadline = time.monotonic() + 20
        while (counts := audit(database, traffic))[
            "bad: not published"
        ] and time.monotonic() < deadline:
            time.sleep(1)
    print(*(f"\n{count:>7,}  {name}" for name, count in counts.items()))
    return counts, [name for name, count in counts.items() if name.startswith("bad") and count]


def test_no_call_is_lost_or_doubled_while_things_fail(town, tmp_path):
    counts, problems = run_storm(town, tmp_path, 5000, with_faults=True)
    assert problems == []
    assert counts["acknowledged"] == counts["stored"] == 5000
    assert 0 < counts["by straight line"] < 5000


def test_the_check_fails_without_deduplication(town, tmp_path):
    _, problems = run_storm(town, tmp_path, 200, with_faults=False, program=WITHOUT_DEDUPLICATION)
    assert "bad: stored twice" in problems


def test_topics_are_created_once(tmp_path):
    port = free_port()
    command = [
        files("noida_db") / "noida-db",  # Its launcher, when killed, would leave it running.
        "start",
        "--only",
        "kafka",
        "--host",
        "127.0.0.1",
    ]
    with Process([*command, "--kafka-port", port], tmp_path / "broker.log", cwd=tmp_path):
        create = ("topics", "--kafka-bootstrap", f"127.0.0.1:{port}")
        assert len(run_json(*create)["created"]) == 4
        assert run_json(*create)["created"] == []
