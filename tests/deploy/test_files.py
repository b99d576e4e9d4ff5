import re

import pytest
import yaml

from tests.support.deploy import CHART, ROOT, VALUES, compose_config, render, tool

pytestmark = pytest.mark.deploy


def test_the_dockerfile_compose_file_and_workflow_lint():
    assert tool("hadolint", ROOT / "docker" / "Dockerfile").stdout == ""
    tool(
        "check-jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        ROOT / "deploy" / "compose.yaml",
    )
    tool(
        "check-jsonschema",
        "--builtin-schema",
        "vendor.github-workflows",
        ROOT / ".github/workflows/ci.yaml",
    )
    services = compose_config(CITY="/srv/dhaka")["services"]
    assert {port["host_ip"] for each in services.values() for port in each.get("ports", ())} == {
        "127.0.0.1"
    }
    assert services["routing"]["volumes"][0]["source"] == "/srv/dhaka"


@pytest.mark.parametrize("name", VALUES)
def test_the_chart_renders_valid_and_restricted_manifests(name, tmp_path):
    tool("helm", "lint", "--strict", CHART, *VALUES[name])
    # The validator has no schema for the Prometheus Operator's kinds.
    manifests = [each for each in render(*VALUES[name]) if "coreos" not in each["apiVersion"]]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(manifests))
    report = tool("kubernetes-validate", "--strict", tmp_path / "all.yaml")
    assert not re.search("WARN|ERROR", report.stdout + report.stderr)
    pods = [
        each["spec"].get("template", each)["spec"]
        for each in manifests
        if each["kind"] in ("Deployment", "Job", "Pod")
    ]
    assert len(pods) >= 8
    for pod in pods:
        assert pod["securityContext"]["runAsNonRoot"]
        for container in pod["containers"] + pod.get("initContainers", []):
            assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("services.dispatch.replicas=2", "cannot share SQLite"),
        ("services.traveltime.maxReplicas=3", "cannot share SQLite"),
        ("kafka.securityProtocol=SASL_SSL", "kafka.username"),
        ("kafka.certSecret=client", "kafka.certSecret goes with an SSL"),
        ("tls.mutual=true", "needs tls.existingSecret"),
        ("ingress.enabled=true", "ingress.host"),
        ("services.routng.replicas=2", "routng"),
    ],
)
def test_values_that_cannot_work_fail_with_the_reason(setting, reason):
    done = tool("helm", "template", CHART, "--set", setting, check=False)
    assert done.returncode
    assert reason in done.stderr


@pytest.mark.parametrize("ca_secret", ["", "authority"])
def test_a_kafka_client_certificate_reaches_only_the_pods_that_use_kafka(ca_secret):
    values = "kafka.bootstrap=events:9093,kafka.securityProtocol=SSL,kafka.certSecret=client"
    holders = set()
    for each in render("--set", f"{values},kafka.caSecret={ca_secret},database.existingSecret=db"):
        if each["kind"] not in ("Deployment", "Job"):
            continue
        pod = each["spec"]["template"]["spec"]
        (container,) = pod["containers"]
        env = {variable["name"]: variable.get("value") for variable in container["env"]}
        folders = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
        secrets = {
            volume["secret"]["secretName"]: folders[volume["name"]]
            for volume in pod["volumes"]
            if "secret" in volume
        }
        assert ("client" in secrets) == ("GOLDENHOUR_KAFKA_CERT" in env)
        if "client" in secrets:
            holders.add(each["metadata"]["name"].removeprefix("goldenhour-"))
            assert env["GOLDENHOUR_KAFKA_CERT"] == f"{secrets['client']}/tls.crt"
            assert env["GOLDENHOUR_KAFKA_KEY"] == f"{secrets['client']}/tls.key"
            assert len(set(folders.values())) == len(folders)
    assert holders == {"dispatch", "simulation", "topics"}


def test_each_alert_fires_when_it_should_and_has_a_runbook_entry():
    tool("promtool", "test", "rules", "alerts_test.yaml", cwd=ROOT / "deploy" / "prometheus")
    tool("promtool", "check", "config", "prometheus.yml", cwd=ROOT / "deploy" / "prometheus")
    (rules,) = (each for each in render(*VALUES["production"]) if each["kind"] == "PrometheusRule")
    for rule in rules["spec"]["groups"][0]["rules"]:
        assert f"## {rule['alert']}\n" in (ROOT / "docs" / "runbook.md").read_text()
        assert rule["alert"] in (ROOT / "deploy" / "prometheus" / "alerts_test.yaml").read_text()
