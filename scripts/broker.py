"""Apache Kafka on loopback, in KRaft mode. It needs Java 17, and Maven to fetch it the first time.

python scripts/broker.py start [--brokers N] [--port 9092]   run it until Ctrl-C; nothing is kept
python scripts/broker.py producer --topic TOPIC [...]        Kafka's own console producer
python scripts/broker.py consumer --topic TOPIC [...]        and its console consumer
"""

import argparse
import base64
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

POM = Path(__file__).with_name("kafka") / "pom.xml"
TOOLS = {
    "producer": "org.apache.kafka.tools.ConsoleProducer",
    "consumer": "org.apache.kafka.tools.consumer.ConsoleConsumer",
}
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_START_SECONDS = 180


def java(main: str, *arguments: object, log_level: str = "WARN") -> list[str]:
    """The command that runs one of Kafka's classes."""
    if not shutil.which("java"):
        raise FileNotFoundError("Apache Kafka needs Java 17 or later")
    name = hashlib.sha256(POM.read_bytes()).hexdigest()[:12]
    jars = POM.parents[2] / "build" / f"kafka-{name}"
    if not jars.exists():
        partial = jars.with_suffix(f".{os.getpid()}")
        fetch = ["mvn", "-q", "-B", "-f", str(POM), _COPY_JARS, f"-DoutputDirectory={partial}"]
        subprocess.run(fetch, check=True, stdout=sys.stderr)
        partial.rename(jars)
    options = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
    options += [f"-Dlog4j2.level={log_level}", "-cp", str(jars / "*")]
    return ["java", *options, main, *map(str, arguments)]


class Node:
    def __init__(self, folder: Path, properties: Mapping[str, object]) -> None:
        folder.mkdir(parents=True)
        self.data, self.log = folder / "data", folder / "log"
        self.config = folder / "server.properties"
        lines = (f"{key}={value}\n" for key, value in {**properties, "log.dirs": self.data}.items())
        self.config.write_text("".join(lines))
        self.popen: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self.run("kafka.Kafka", self.config)

    def run(self, main: str, *arguments: object) -> None:
        with self.log.open("a") as log:
            command = java(main, *arguments, log_level="INFO")
            self.popen = subprocess.Popen(command, stdout=log, stderr=log, stdin=subprocess.DEVNULL)

    def kill(self) -> None:
        if self.popen:
            self.popen.kill()
            self.popen.wait()

    def failure(self) -> RuntimeError:
        return RuntimeError(f"Kafka did not start:\n{self.log.read_text()[-3000:]}")


class Cluster:
    """One broker is its own controller. Several have one apart, and are numbered from 1."""

    def __init__(
        self,
        folder: Path,
        ports: Sequence[int],
        controller_port: int,
        properties: Mapping[str, object] | None = None,
        formatting: Sequence[str] = (),
    ) -> None:
        """`properties` override the brokers', and `formatting` goes to `kafka-storage format`."""
        self.bootstrap = ",".join(f"127.0.0.1:{port}" for port in ports)
        self._ports, self._formatting, count = ports, formatting, len(ports)
        replicas, controlling = min(count, 3), f"CONTROLLER://127.0.0.1:{controller_port}"
        shared = {
            "controller.quorum.voters": f"{int(count == 1)}@127.0.0.1:{controller_port}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "num.partitions": 6,
            "default.replication.factor": replicas,
            "min.insync.replicas": 2 if count > 2 else 1,
            "offsets.topic.num.partitions": 3,
            "offsets.topic.replication.factor": replicas,
            "transaction.state.log.num.partitions": 3,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            # By default a dead broker still leads its partitions for 9 s.
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
        }
        self.brokers = {}
        for number, port in enumerate(ports, 1):
            own = {
                "node.id": number,
                "process.roles": "broker" + ",controller" * (count == 1),
                "listeners": f"PLAINTEXT://127.0.0.1:{port}" + f",{controlling}" * (count == 1),
            }
            self.brokers[number] = Node(
                folder / f"broker-{number}", {**shared, **own, **(properties or {})}
            )
        self._nodes = list(self.brokers.values())
        if count > 1:
            own = {"node.id": 0, "process.roles": "controller", "listeners": controlling}
            self._nodes.insert(0, Node(folder / "controller", shared | own))

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for node in self._nodes:
            node.kill()

    def _start(self) -> None:
        name = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        for node in self._nodes:
            formatting = ("format", f"--cluster-id={name}", "-c", node.config, *self._formatting)
            node.run("kafka.tools.StorageTool", *formatting)
        for node in self._nodes:
            if node.popen and node.popen.wait(_START_SECONDS):
                raise node.failure()
            node.start()
        deadline = time.monotonic() + _START_SECONDS
        for node, port in zip(self.brokers.values(), self._ports, strict=True):
            while not _listens(port) or "Kafka Server started" not in node.log.read_text():
                if time.monotonic() > deadline or (node.popen and node.popen.poll() is not None):
                    raise node.failure()
                time.sleep(0.2)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("action", choices=["start", *TOOLS])
    parser.add_argument("--brokers", type=int, choices=range(1, 6), default=1)
    parser.add_argument(
        "--port", type=int, default=9092, help="The first. The next few are used too."
    )
    options, rest = parser.parse_known_args()
    if options.action in TOOLS:
        address = f"127.0.0.1:{options.port}"
        os.execvp("java", java(TOOLS[options.action], "--bootstrap-server", address, *rest))
    parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    *ports, last = range(options.port, options.port + options.brokers + 1)
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder), ports, last) as cluster:
        print(f"Kafka is at {cluster.bootstrap}", flush=True)
        signal.pause()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        pass
    except (FileNotFoundError, RuntimeError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
