"""Calls are sent while parts of the system fail, in an order that FAULT_SEED sets."""

import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import grpc
import psycopg
import pytest

from goldenhour.api.v1 import dispatch_pb2
from goldenhour.api.v1 import records_pb2 as pb
from tests.faults.checker import audit, longest_gap
from tests.faults.system import System
from tests.support.processes import eventually
from tests.support.traffic import Traffic, places

pytestmark = pytest.mark.faults
CALLS_A_SECOND, GAP_SECONDS = 10, 10
FAULTS = [
    *("kill_a_replica", "freeze_a_replica", "kill_routing", "freeze_routing"),
    *("kill_a_leader", "freeze_a_leader", "cut_a_replica_off_the_database"),
    *("fail_over_to_the_standby", "set_a_clock_wrong"),
]


@contextmanager
def calling(traffic, replicas, waypoints):
    """One call in five goes by gRPC, to each replica in turn until one answers. Some go twice."""
    stop, keys = threading.Event(), []

    def ring(key, place, turn):
        sent = time.time()
        request = dispatch_pb2.TakeCallRequest(call={"idempotency_key": key, "location": place})
        for attempt in range(turn, turn + 100):
            try:
                clients[attempt % 2].dispatch.TakeCall(request, timeout=2)
            except grpc.RpcError:
                time.sleep(0.2)
            else:
                traffic.acknowledged[key] = sent
                return

    def send():
        while not stop.wait(1 / CALLS_A_SECOND):
            number = len(keys)
            keys.append(key := f"call {number}")
            if number % 5:
                traffic.call([(key, waypoints[number % len(waypoints)])] * (1 + (number % 7 == 0)))
            else:
                pool.submit(ring, key, waypoints[number % len(waypoints)], number // 5)

    with ExitStack() as stack:
        clients = [stack.enter_context(each.client()) for each in replicas]
        pool = stack.enter_context(ThreadPoolExecutor(64))
        pool.submit(send)
        stack.callback(stop.set)
        yield keys


@pytest.fixture(scope="module")
def run(town, tmp_path_factory):
    seed = int(os.environ.get("FAULT_SEED", "1"))
    chance, spans = random.Random(seed), {}
    with System() as system:
        system.start(town, tmp_path_factory.mktemp("faults"), chance)
        traffic = system.enter_context(Traffic(system.broker))
        traffic.register(places(town, 269, 1))
        eventually(lambda: len(traffic.events) == 269, 90)
        with calling(traffic, system.replicas, places(town, 1000, 2)) as keys:
            for name in ["upgrade_one_by_one", *chance.sample(FAULTS, len(FAULTS))]:
                start, counted_from = time.time(), getattr(system, name)()
                system.settle()
                time.sleep(2)
                sent = set(keys)
                eventually(lambda sent=sent: sent <= traffic.closed, 90)
                spans[name] = start, time.time(), counted_from
        eventually(lambda: set(keys) <= traffic.closed & traffic.acknowledged.keys(), 90)
        gaps = {n: longest_gap(traffic.acknowledged, traffic.offered, *s) for n, s in spans.items()}
        print(f"\nSeed {seed}. The longest gap after each fault:")
        print(*(f"{gap:>7.1f} s  {name.replace('_', ' ')}" for name, gap in gaps.items()), sep="\n")
        for each in system.replicas:
            assert each.stop() == 0
        yield SimpleNamespace(
            system=system,
            traffic=traffic,
            gaps=gaps,
            audit=lambda: audit(traffic.acknowledged, system.database, system.broker),
        )


def test_no_call_is_lost_or_doubled(run):
    counts, problems = run.audit()
    print(*(f"\n{count:>7,}    {name}" for name, count in counts.items()))
    assert problems == {}
    assert 0 < counts["by straight line"] < counts["stored"] == counts["acknowledged"]


def test_calls_are_assigned_within_ten_seconds_of_every_fault(run):
    assert {name: gap for name, gap in run.gaps.items() if gap > GAP_SECONDS} == {}


def test_the_checker_finds_a_call_that_was_removed_and_a_unit_that_was_booked_twice(run):
    events = map(pb.Event.FromString, run.traffic.events.values())
    offers = [each for each in events if each.kind == pb.EVENT_KIND_CALL_OFFERED][:2]
    with psycopg.connect(run.system.database, autocommit=True) as connection:
        connection.execute("DELETE FROM calls WHERE idempotency_key = 'call 1'")
        assert run.audit()[1] == {"not stored": 1}
        run.traffic.done.set()
        run.traffic.crews.join()
        for sequence, event in enumerate(offers, 10**9):
            event.sequence, event.call.unit_id = sequence, "u0"
            event.time.GetCurrentTime()
            row = [sequence, event.SerializeToString()]
            connection.execute("INSERT INTO events (sequence, body) VALUES (%s, %s)", row)
            run.traffic.send("dispatch-events", event.call.id, event)
    run.traffic.producer.flush()
    assert run.audit()[1] == {"not stored": 1, "unit booked twice": 1}
