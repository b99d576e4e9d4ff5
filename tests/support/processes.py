"""Real servers on loopback, each in its own process."""

import glob
import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from goldenhour.api.client import Client

START_SECONDS = 240
"""A first start compiles the kernels."""
_given_ports = set()


def free_port():
    """Below the range that the system hands out, so that no connection takes it meanwhile."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    for port in range(15_000 + 1000 * worker + os.getpid() % 500, 30_000):
        with socket.socket() as probe, suppress(OSError):
            if port not in _given_ports:
                probe.bind(("127.0.0.1", port))
                _given_ports.add(port)
                return port
    raise OSError("no port is free")


def eventually(check, seconds=20):
    """What `check` returns, once that is true. Until then a failed call counts as false."""
    deadline, failure = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if found := check():
                return found
        except (grpc.RpcError, OSError) as error:
            failure = error
        time.sleep(0.05)
    raise AssertionError(f"not true within {seconds} s: {check}") from failure


def stay_in_one_hour(seconds):
    """Travel times change on the hour, so a test that compares answers for "now" waits that out."""
    if (left := 3600 - time.time() % 3600) < seconds:
        time.sleep(left + 1)


def status_of(call, *arguments, **options):
    """The code and details of a call that must fail."""
    with pytest.raises(grpc.RpcError) as caught:
        answer = call(*arguments, **options)
        list(answer) if hasattr(answer, "cancel") else None
    return caught.value.code().name, caught.value.details()


class Process:
    def __init__(self, command, log, env=None, **more):
        self.command, self.log, self.more = [str(each) for each in command], Path(log), more
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("GOLDENHOUR_")} | (
            env or {}
        )
        self.popen = None

    def start(self):
        with self.log.open("a") as log:
            self.popen = subprocess.Popen(
                self.command,
                stdout=log,
                stderr=log,
                stdin=subprocess.DEVNULL,
                env=self.env,
                **self.more,
            )
        return self

    def kill(self):
        if self.popen and self.popen.poll() is None:
            self.popen.send_signal(signal.SIGCONT)
            self.popen.kill()
            self.popen.wait()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(40)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Served(Process):
    """`goldenhour serve`, with settings named as their variables are."""

    def __init__(self, folder, *services, program=("-m", "goldenhour"), **settings):
        ports = {
            name: settings.pop(name, None) or free_port()
            for name in ("port", "metrics_port", "http_port")
        }
        self.address, self.metrics_port = f"127.0.0.1:{ports['port']}", ports["metrics_port"]
        self.url = f"http://127.0.0.1:{ports['http_port']}"
        settings = (
            {"database": Path(folder, "state.db"), "drain_delay_seconds": 0.2} | ports | settings
        )
        env = {f"GOLDENHOUR_{name.upper()}": str(value) for name, value in settings.items()}
        log = Path(folder, f"{'-'.join(services)}-{ports['port']}.log")
        super().__init__([sys.executable, *program, "serve", *services], log, env)

    def ready(self):
        def is_ready():
            assert self.popen.poll() is None, self.log.read_text()[-3000:]
            return self.get("/readyz")

        eventually(is_ready, START_SECONDS)
        return self

    def get(self, path):
        with urllib.request.urlopen(
            f"http://127.0.0.1:{self.metrics_port}{path}", timeout=5
        ) as reply:
            return reply.read().decode()

    def client(self, token=None, tls=None):
        return Client(self.address, token, tls)

    def is_serving(self, name=""):
        with grpc.insecure_channel(self.address) as channel:
            request = health_pb2.HealthCheckRequest(service=name)
            return health_pb2_grpc.HealthStub(channel).Check(request, timeout=5).status == 1

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics"))
        samples = (each for family in families for each in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def logs(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]


class Postgres:
    """It runs as the `postgres` user under root, which PostgreSQL refuses."""

    def __init__(self):
        found = glob.glob("/usr/lib/postgresql/*/bin/initdb") or [shutil.which("initdb")]  # noqa: PTH207
        if not found[0]:
            pytest.skip("needs PostgreSQL's initdb")
        self.bin, self.port, self.count = Path(found[0]).parent, free_port(), 0
        self.folder = Path(tempfile.mkdtemp(prefix="goldenhour-pg-"))
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)

    def run(self, tool, *arguments):
        command = [self.bin / tool, *map(str, arguments)]
        subprocess.run(
            command, check=True, user=self.user, cwd=self.folder, stdout=subprocess.DEVNULL
        )

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder}"
        self.run("pg_ctl", "-D", "data", "-l", "log", "-w", "-o", options, "start")

    def crash(self):
        self.run("pg_ctl", "-D", "data", "-w", "-m", "immediate", "stop")

    @contextmanager
    def standby(self):
        """Another server, which has each commit before it is acknowledged."""
        other, source = Postgres(), ("-h", "127.0.0.1", "-p", self.port, "-U", "test")
        try:
            other.run("pg_basebackup", *source, "-D", "data", "-R", "--checkpoint=fast")
            other.start()
            wait_for_it = "ALTER SYSTEM SET synchronous_standby_names = '*'"
            self.run(
                "psql", *source, "postgres", "-c", wait_for_it, "-c", "SELECT pg_reload_conf()"
            )
            yield other
        finally:
            other.__exit__()

    def promote(self):
        self.run("pg_ctl", "-D", "data", "-w", "promote")

    def new_database(self):
        self.count += 1
        self.run("createdb", "-h", "127.0.0.1", "-p", self.port, "-U", "test", f"db{self.count}")
        return f"postgresql://test@127.0.0.1:{self.port}/db{self.count}"

    def __enter__(self):
        self.run("initdb", "-D", "data", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        with suppress(subprocess.CalledProcessError):
            self.crash()
        shutil.rmtree(self.folder)


def backup_of(database, postgres, folder, name):
    """A restored copy of it, by the manual's commands."""
    if not database.startswith("postgresql"):
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(folder / name)])
        return str(folder / name)
    restored = postgres.new_database()
    subprocess.run(
        [postgres.bin / "pg_dump", "--format=custom", "--file", folder / name, database], check=True
    )
    subprocess.run([postgres.bin / "pg_restore", "--dbname", restored, folder / name], check=True)
    return restored


_MOCK_BROKER = """
import confluent_kafka, time
host = confluent_kafka.Producer({"test.mock.num.brokers": 1, "log_level": 0})
(broker,) = host.list_topics(timeout=10).brokers.values()
print(f"{broker.host}:{broker.port}", flush=True)
while True:
    time.sleep(60)
"""


class Broker(Process):
    """The broker that KAFKA_BOOTSTRAP names, or else librdkafka's mock, which needs no Java."""

    def __init__(self, folder):
        super().__init__([sys.executable, "-c", _MOCK_BROKER], Path(folder, "broker.log"))
        self.settings = {"kafka_topic_prefix": f"test{time.time_ns()}."}

    def start(self):
        if address := os.environ.get("KAFKA_BOOTSTRAP"):
            self.settings["kafka_bootstrap"] = address
            return self
        super().start()
        address = eventually(lambda: self.log.read_text().strip())
        self.settings |= {"kafka_bootstrap": address, "kafka_api_version": "2.3"}
        return self
