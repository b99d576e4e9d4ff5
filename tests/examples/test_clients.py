"""The Java and Go programs, built and run by the commands in examples/README.md."""

import os
import re
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from goldenhour.api.v1 import dispatch_pb2, records_pb2
from tests.support.apache import ApacheKafka
from tests.support.processes import START_SECONDS, Process, Served, eventually

pytestmark = pytest.mark.kafka
ROOT = Path(__file__).parents[2]
TOKEN = "example-token"
STATUSES = ["WAITING", "OFFERED", "EN_ROUTE", "ON_SCENE", "CLOSED"]


def needs(*programs):
    return pytest.mark.skipif(
        not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}"
    )


@pytest.fixture(scope="module")
def kafka_settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kafka")
    with ApacheKafka(folder) as kafka:
        settings = kafka.fresh_settings()
        env = {f"GOLDENHOUR_{name.upper()}": value for name, value in settings.items()}
        with Process([sys.executable, "-m", "goldenhour", "topics"], folder / "log", env) as topics:
            assert topics.popen.wait(120) == 0, topics.log.read_text()
        yield settings


@pytest.fixture(scope="module")
def server(town, kafka_settings, tmp_path_factory):
    settings = {"city": town.folder, "write_tokens": f"example:{TOKEN}", **kafka_settings}
    with Served(tmp_path_factory.mktemp("server"), **settings) as served:
        # If another test's server took these ports meanwhile, it would pass for this one.
        eventually(
            lambda: served.popen.poll() or '"listening"' in served.log.read_text(), START_SECONDS
        )
        yield served.ready()


@pytest.fixture
def checkout(tmp_path):
    """A copy to build in, with nothing left from an earlier build."""
    built = shutil.ignore_patterns("bin", "gen", "target")
    for name in ("examples", "proto"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=built)
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    return tmp_path


def follow_readme(language, checkout, server, kafka_settings):
    """What the README's commands for a language print, given this test's addresses."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "examples/README.md").read_text(), re.DOTALL)
    (script,) = (each for each in blocks if each.startswith(f"cd examples/{language}\n"))
    script = script.replace("127.0.0.1:50051", server.address)
    script = script.replace("127.0.0.1:9092", kafka_settings["kafka_bootstrap"])
    env = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "GOLDENHOUR_TOKEN": TOKEN,
        "GOLDENHOUR_KAFKA_TOPIC_PREFIX": kafka_settings["kafka_topic_prefix"],
    }
    command, log = ["bash", "-euc", script], checkout / "printed"
    with Process(command, log, env, cwd=checkout, start_new_session=True) as shell:
        try:
            code = shell.popen.wait(600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.popen.pid, signal.SIGKILL)
    assert code == 0, log.read_text()[-3000:]
    return log.read_text()


@pytest.mark.parametrize(
    ("language", "sender"),
    [
        pytest.param("java", "kafka", marks=needs("java", "mvn"), id="java"),
        pytest.param("go", "example", marks=needs("go"), id="go"),
    ],
)
def test_a_client_finds_a_route_and_follows_its_call_to_the_close(
    language, sender, checkout, server, kafka_settings
):
    printed = follow_readme(language, checkout, server, kafka_settings)

    assert re.search(r"Route: [1-9]\d* m in [1-9]\d* s", printed), printed
    with server.client(TOKEN) as client:
        ended = client.dispatch.ListCalls(dispatch_pb2.ListCallsRequest(ended=True)).calls
        (call,) = (each for each in ended if each.idempotency_key.startswith(f"{language}/"))
        history = client.dispatch.GetCall(dispatch_pb2.GetCallRequest(call_id=call.id)).history
    assert call.status == records_pb2.CALL_STATUS_CLOSED
    assert call.unit_ids == [f"{language}-1"]
    assert (history[0].kind, history[0].actor) == (records_pb2.EVENT_KIND_CALL_RECEIVED, sender)
    assert re.findall(rf"{re.escape(call.id)} CALL_STATUS_(\w+)", printed) == STATUSES
