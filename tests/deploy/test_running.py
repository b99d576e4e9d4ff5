"""Each container's own command, environment and probes, as local processes with mapped addresses."""

import base64
import json
import re
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import grpc
import httpx
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from goldenhour.api.client import Client
from goldenhour.api.v1 import dispatch_pb2
from tests.support.deploy import COMPOSE_SECRETS, ROOT, compose_config, render
from tests.support.processes import Broker, Process, eventually, free_port

pytestmark = pytest.mark.deploy
SERVICES = ("demand", "traveltime", "routing", "location", "simulation", "dispatch", "console")
PORTS = ("50051", "8080", "9100")


class Network(ExitStack):
    """Gives each container its own loopback ports and its own writable folders."""

    def __init__(self, image):
        super().__init__()
        self.image, self.processes = image, {}
        self.ports = {name: {port: str(free_port()) for port in PORTS} for name in SERVICES}

    def mapped(self, text, name=None):
        address = rf"(?:goldenhour-)?({'|'.join(SERVICES)}):({'|'.join(PORTS)})"
        text = re.sub(address, lambda found: f"127.0.0.1:{self.ports[found[1]][found[2]]}", text)
        text = re.sub(
            rf"(^|127.0.0.1:)({'|'.join(PORTS)})(?=/|$)",
            lambda m: m[1] + self.ports.get(name, {}).get(m[2], m[2]),
            text,
        )
        return text.replace("0.0.0.0", "127.0.0.1")

    def start(self, name, arguments, env):
        folder = Path(tempfile.mkdtemp(dir=self.image.folder))
        folder.chmod(0o777)
        env = {
            k: re.sub(r"^/(tmp(?=$|/kernels)|data)", str(folder), self.mapped(v, name))
            for k, v in (self.image.env | env).items()
        }
        command = [self.image.moved("/opt/goldenhour/bin/entrypoint"), *arguments]
        process = Process(command, folder / "log", user=self.image.user, cwd=folder)
        process.env = env | {"NUMBA_DEBUG_CACHE": "1"}
        self.processes[name] = self.enter_context(process)
        return process

    def run(self, name, command):
        mapped = [self.mapped(each, name) for each in command]
        return (
            subprocess.run(
                mapped, env={"PATH": self.image.env["PATH"]}, capture_output=True
            ).returncode
            == 0
        )

    def wait(self, name, probe):
        def passes():
            assert self.processes[name].popen.poll() is None, self.processes[name].log.read_text()[
                -2000:
            ]
            return probe()

        eventually(passes, 120)

    def check_a_call_is_dispatched(self, token):
        dispatch = Client(self.mapped("dispatch:50051"), token).dispatch
        eventually(lambda: dispatch.ListUnits(dispatch_pb2.ListUnitsRequest()).units, 60)
        url, call = (
            f"http://{self.mapped('console:8080')}/api/v1/dispatch/TakeCall",
            {"idempotency_key": "k", "location": {"lat": 23.78, "lon": 90.4}},
        )
        assert httpx.post(url, json={"call": call}, trust_env=False).status_code == 401
        taken = httpx.post(
            url, json={"call": call}, headers={"authorization": f"Bearer {token}"}, trust_env=False
        ).json()["call"]
        assert taken["assignment"]["basis"]["model_version"] == 1
        eventually(
            lambda: (
                len(dispatch.GetCall(dispatch_pb2.GetCallRequest(call_id=taken["id"])).history) > 2
            ),
            60,
        )
        assert not [
            name for name, each in self.processes.items() if "data saved" in each.log.read_text()
        ]


def test_the_charts_trial_install_dispatches_a_call_and_compiles_nothing(image):
    manifests = render("--set", "demoCalls=true")
    secrets = next(each["data"] for each in manifests if each["kind"] == "Secret")
    pods = [each["spec"]["template"]["spec"] for each in manifests if each["kind"] == "Deployment"]

    def value(variable):
        key = variable.get("valueFrom", {}).get("secretKeyRef", {}).get("key")
        return base64.b64decode(secrets.get(key, "")).decode() if key else variable["value"]

    def answers(name, probe):
        with grpc.insecure_channel(network.mapped(f"{name}:{probe['port']}")) as channel:
            request = health_pb2.HealthCheckRequest(service=probe["service"])
            return health_pb2_grpc.HealthStub(channel).Check(request, timeout=3).status == 1

    with Network(image) as network:
        containers = {pod["containers"][0]["name"]: pod["containers"][0] for pod in pods}
        for name, each in containers.items():
            network.start(
                name, each["args"], {variable["name"]: value(variable) for variable in each["env"]}
            )
        for name, each in containers.items():
            for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
                network.wait(name, lambda name=name, probe=each[kind]["grpc"]: answers(name, probe))
        network.check_a_call_is_dispatched(base64.b64decode(secrets["write-tokens"]).decode())
        assert network.run(
            None,
            next(each for each in manifests if each["kind"] == "Pod")["spec"]["containers"][0][
                "command"
            ],
        )


def test_compose_dispatches_a_call_and_prometheus_has_every_metric_that_is_used(
    image, postgres, tmp_path
):
    services = compose_config()["services"]
    with Network(image) as network, Broker(tmp_path) as broker:
        outside = {f"GOLDENHOUR_{k.upper()}": str(v) for k, v in broker.settings.items()}
        outside["GOLDENHOUR_DATABASE"] = postgres.new_database()
        assert (
            network.start(
                "migrate",
                services["migrate"]["command"],
                services["migrate"]["environment"] | outside,
            ).popen.wait(60)
            == 0
        )
        for name in SERVICES:
            network.start(name, services[name]["command"], services[name]["environment"] | outside)
        for name in SERVICES:
            network.wait(
                name, lambda name=name: network.run(name, services[name]["healthcheck"]["test"][1:])
            )
        config, port = (ROOT / "deploy" / "prometheus" / "prometheus.yml").read_text(), free_port()
        (tmp_path / "prometheus.yml").write_text(network.mapped(config).replace("15s", "1s"))
        command = [
            "prometheus",
            "--config.file=prometheus.yml",
            f"--web.listen-address=127.0.0.1:{port}",
            "--storage.tsdb.path=data",
        ]
        network.enter_context(Process(command, tmp_path / "prometheus.log", cwd=tmp_path))
        network.check_a_call_is_dispatched(COMPOSE_SECRETS["TOKEN"])

        def ask(path, **query):
            return httpx.get(
                f"http://127.0.0.1:{port}/api/v1/{path}", params=query, trust_env=False
            )

        panels = json.loads((ROOT / "deploy" / "grafana" / "dashboard.json").read_text())["panels"]
        queries = [target["expr"] for panel in panels for target in panel["targets"]]
        used = set(
            re.findall(
                r"goldenhour_\w+",
                " ".join(queries) + (ROOT / "deploy/prometheus/alerts.yaml").read_text(),
            )
        )
        assert len(used) > 10
        eventually(lambda: used <= set(ask("label/__name__/values").json()["data"]), 30)
        assert {ask("query", query=each).status_code for each in queries} == {200}
