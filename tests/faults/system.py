"""A whole deployment on loopback, and the things that can befall it."""

import io
import select
import signal
import socket
import socketserver
import subprocess
import tarfile
import threading
import time
import warnings
import zlib
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
from confluent_kafka.admin import AdminClient

from tests.support.apache import ApacheKafka
from tests.support.cli import run_json
from tests.support.processes import Postgres, Served, eventually
from tests.support.traffic import client_options

LAST_RELEASE = "6579507"
HELD_SECONDS = 12
"""Longer than the gap allowed, so that no fault is survived only because it ended."""
WITH_A_MOVABLE_CLOCK = """
import signal, sys, time, types
import grpc._channel, grpc._interceptor, grpc._server  # These share deadlines with C, and its clock.
errors, clock = [0, 120, -120], types.ModuleType("time")
vars(clock).update(vars(time), time=lambda: time.time() + errors[0])
sys.modules["time"] = clock
signal.signal(signal.SIGUSR1, lambda *_: errors.append(errors.pop(0)))
from goldenhour.cli.main import main
main()
"""
_LOCK_IS_STUCK = """
    SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND objid::bigint = %s
        AND wait_event_type = 'Client' AND state_change < clock_timestamp() - interval '0.2 s'
"""


class Wire(socketserver.ThreadingTCPServer):
    """A way to a port that can fall silent, with no word to either end."""

    daemon_threads = True

    def __init__(self, port, is_up):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.is_up, self.port = port, is_up, self.server_address[1]
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, near, _):
        self.is_up.wait()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as far:
            for each in (near, far):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                source = select.select([near, far], [], [])[0][0]
                self.is_up.wait()
                if not (data := source.recv(65_536)):
                    return
                (far if source is near else near).sendall(data)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@contextmanager
def frozen(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


def last_release(folder):
    """Its source, or None in a checkout that has no history."""
    command = ["git", "archive", LAST_RELEASE, "services"]
    archive = subprocess.run(
        command, cwd=Path(__file__).parents[2], capture_output=True, check=False
    )
    if archive.returncode:
        warnings.warn(
            "the last release is not in git, so replicas are only restarted", stacklevel=1
        )
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release" / "services"


class System(ExitStack):
    """It starts on the last release. A fault may return the time from which its gap counts."""

    def start(self, city, folder, random):
        self.random, self.folder, enter = random, folder, self.enter_context
        self.kafka, self.primary = enter(ApacheKafka(folder, 3)), enter(Postgres())
        self.broker, self.database = self.kafka.fresh_settings(), self.primary.new_database()
        self.broker["kafka_topic_prefix"] = "goldenhour."
        run_json("topics", "--kafka-bootstrap", self.kafka.bootstrap, "--replication-factor", 3)
        self.admin, self.standby = (
            AdminClient(client_options(self.broker)),
            enter(self.primary.standby()),
        )
        self.routing = enter(Served(folder, "routing", "traveltime", city=city.folder))
        self.settings = self.broker | {
            "city": city.folder,
            "routing_address": self.routing.address,
            "dispatch_mode": "automatic",
            "stale_seconds": 9999,
            "log_level": "warning",
        }
        self.replicas = [
            Served(folder, "dispatch", database=self.database, **self.settings) for _ in "ab"
        ]
        self.release = last_release(folder)
        for each in self.replicas:
            each.env |= {"PYTHONPATH": str(self.release)} if self.release else {}
            enter(each)
        self.is_wired = threading.Event()
        self.is_wired.set()
        self.settle()

    def settle(self):
        def is_whole():
            topics = self.admin.list_topics(timeout=20).topics.values()
            return all(
                len(each.isrs) == 3 for topic in topics for each in topic.partitions.values()
            )

        for each in (self.routing, *self.replicas):
            each.ready()
        eventually(is_whole, 120)

    def upgrade_one_by_one(self):
        ports = [self.primary.port, self.standby.port]
        wired = [self.enter_context(Wire(each, self.is_wired)).port for each in ports]
        for number, own in enumerate((wired, ports)):
            old, hosts = self.replicas[number], ",".join(f"127.0.0.1:{each}" for each in own)
            assert old.stop() == 0
            self.replicas[number] = self.enter_context(
                Served(
                    self.folder,
                    "dispatch",
                    program=("-c", WITH_A_MOVABLE_CLOCK),
                    port=int(old.address.partition(":")[2]),
                    database=f"postgresql://test@{hosts}/db1",
                    **self.settings,
                )
            ).ready()
            time.sleep(3)

    def kill_a_replica(self):
        self._kill(self.random.choice(self.replicas))

    def freeze_a_replica(self):
        replica = self.random.choice(self.replicas)
        self._while_it_has_the_lock(lambda: frozen(replica))

    def kill_routing(self):
        self._kill(self.routing)

    def freeze_routing(self):
        with frozen(self.routing):
            time.sleep(HELD_SECONDS)

    def kill_a_leader(self):
        self._kill(self._leader())

    def freeze_a_leader(self):
        with frozen(self._leader()):
            time.sleep(HELD_SECONDS)

    def cut_a_replica_off_the_database(self):
        @contextmanager
        def cut():
            self.is_wired.clear()
            try:
                yield
            finally:
                self.is_wired.set()

        self._while_it_has_the_lock(cut)

    def fail_over_to_the_standby(self):
        self.primary.crash()
        time.sleep(3)
        self.standby.promote()
        promoted = time.time()
        self.database = self.database.replace(f":{self.primary.port}/", f":{self.standby.port}/")
        time.sleep(HELD_SECONDS)
        return promoted

    def set_a_clock_wrong(self):
        """Two minutes fast, then two minutes slow, and then right."""
        replica = self.random.choice(self.replicas)
        for seconds in (HELD_SECONDS / 2, HELD_SECONDS / 2, 0):
            replica.popen.send_signal(signal.SIGUSR1)
            time.sleep(seconds)

    def _kill(self, process):
        process.kill()
        time.sleep(HELD_SECONDS)
        process.start()

    def _leader(self):
        partitions = self.admin.list_topics(timeout=20).topics["goldenhour.calls"].partitions
        return self.kafka.brokers[partitions[self.random.randrange(len(partitions))].leader]

    def _while_it_has_the_lock(self, fault):
        """The worst moment is found by trying."""
        with psycopg.connect(self.database, autocommit=True) as connection:
            for _ in range(300):
                with fault():
                    time.sleep(0.25)
                    if connection.execute(
                        _LOCK_IS_STUCK, [zlib.crc32(b"goldenhour.dispatch")]
                    ).fetchone()[0]:
                        time.sleep(HELD_SECONDS)
                        return
                time.sleep(0.2 * self.random.random())
        raise AssertionError("the replica was never caught with the lock")
