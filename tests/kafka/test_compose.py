"""Compose's Kafka, set up by the class that the apache/kafka image runs, with no container."""

import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from contextlib import closing, contextmanager

import pytest
import yaml

from goldenhour.runtime.messaging import kafka
from scripts.broker import POM, java
from tests.support.cli import run_json
from tests.support.deploy import ROOT
from tests.support.processes import START_SECONDS, Process, eventually, free_port

pytestmark = pytest.mark.kafka

SERVICES = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]
KAFKA = SERVICES["kafka"]
INSIDE = SERVICES["topics"]["environment"]["GOLDENHOUR_KAFKA_BOOTSTRAP"]
OUTSIDE, _, PUBLISHED_PORT = KAFKA["ports"][0].rpartition(":")


def test_compose_has_the_version_that_the_tests_run():
    version = ET.parse(POM).findtext("{*}properties/{*}kafka.version")
    assert KAFKA["image"] == f"apache/kafka:{version}"


def test_the_addresses_and_folder_that_only_a_container_can_try_agree():
    env = KAFKA["environment"]
    listening, advertised = (
        dict(each.split("://") for each in env[name].split(","))
        for name in ("KAFKA_LISTENERS", "KAFKA_ADVERTISED_LISTENERS")
    )
    assert advertised == {"INSIDE": INSIDE, "OUTSIDE": OUTSIDE}
    assert f"kafka{listening['INSIDE']}" == INSIDE == KAFKA["healthcheck"]["test"][-1]
    assert listening["OUTSIDE"] == f":{PUBLISHED_PORT}"
    assert KAFKA["volumes"] == [f"kafka:{env['KAFKA_LOG_DIRS']}"]


@contextmanager
def started(folder, env):
    """What the image does at each start: write the properties, format if need be, and serve."""
    folders = [f"--{each}-configs-dir={folder / each}" for each in ("default", "mounted", "final")]
    (folder / "final").mkdir(exist_ok=True)
    command = java("kafka.docker.KafkaDockerWrapper", "setup", *folders)
    command[0] = shutil.which("java")  # The environment has only compose's variables.
    setup = subprocess.run(command, env=env, capture_output=True, text=True, timeout=START_SECONDS)
    said = setup.stdout + setup.stderr
    assert setup.returncode == 0 or "already formatted" in said, said
    log = folder / "broker.log"
    log.unlink(missing_ok=True)
    command = java("kafka.Kafka", folder / "final" / "server.properties", log_level="INFO")
    with Process(command, log) as broker:

        def is_serving():
            assert broker.popen.poll() is None, log.read_text()[-3000:]
            return "Kafka Server started" in log.read_text()

        eventually(is_serving, START_SECONDS)
        yield broker


def test_a_record_sent_from_outside_is_read_inside_after_a_restart(tmp_path):
    if not (shutil.which("java") and shutil.which("mvn")):
        pytest.skip("needs Java and Maven")
    ports = {}

    def on_loopback(text):
        def moved(address):
            return f"127.0.0.1:{ports.setdefault(address[1], free_port())}"

        return re.sub(r"[\w.]*:(\d+)", moved, text)

    env = {name: on_loopback(value) for name, value in KAFKA["environment"].items()}
    env["KAFKA_LOG_DIRS"] = str(tmp_path / "data")
    inside, outside = (
        kafka.KafkaSettings(kafka_bootstrap=on_loopback(each)) for each in (INSIDE, OUTSIDE)
    )
    with started(tmp_path, env) as broker:
        made = run_json(*SERVICES["topics"]["command"], "--kafka-bootstrap", inside.kafka_bootstrap)
        assert set(made["created"]) == set(map(inside.topic, kafka.TOPICS))
        with closing(outside.producer()) as producer:
            kafka.send_all(producer, [(outside.topic(kafka.CALLS), "key", b"a call")])
        broker.stop()
    # A group needs the offsets topic, which one broker cannot make with Kafka's defaults.
    with (
        started(tmp_path, env),
        closing(inside.consumer(group_id="reader", auto_offset_reset="earliest")) as consumer,
    ):
        consumer.subscribe([inside.topic(kafka.CALLS)])
        ((record,),) = eventually(lambda: consumer.poll(200), 60).values()
        assert (record.key, record.value) == (b"key", b"a call")
