"""The chart, installed into a real Kubernetes API server. It has no nodes, so no pod runs."""

import json
import secrets
from functools import partial

import pytest
import yaml

from tests.support.deploy import CHART, PROGRAMS, VALUES, render, tool
from tests.support.processes import Process, eventually, free_port

pytestmark = pytest.mark.deploy
# The Prometheus Operator's kinds are unknown to a bare server.
NO_OPERATOR = "--set", "monitoring.serviceMonitor=false,monitoring.alerts=false"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Runs helm or kubectl against this server alone."""
    folder, port, token = tmp_path_factory.mktemp("cluster"), free_port(), secrets.token_hex()
    clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    tool("openssl", "genrsa", "-out", folder / "accounts.key", 2048)
    (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    server = {"server": f"https://127.0.0.1:{port}", "certificate-authority": "apiserver.crt"}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "test", "cluster": server}],
        "users": [{"name": "test", "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "current-context": "test",
    }
    (folder / "config").write_text(json.dumps(config))
    etcd = [
        PROGRAMS / "etcd",
        f"--listen-client-urls={clients}",
        f"--advertise-client-urls={clients}",
        f"--listen-peer-urls={peers}",
        f"--initial-advertise-peer-urls={peers}",
        f"--initial-cluster=default={peers}",
    ]
    api = [
        PROGRAMS / "kube-apiserver",
        f"--etcd-servers={clients}",
        f"--secure-port={port}",
        "--bind-address=127.0.0.1",
        "--advertise-address=127.0.0.1",
        "--endpoint-reconciler-type=none",
        "--service-cluster-ip-range=10.96.0.0/16",
        "--cert-dir=.",
        "--token-auth-file=tokens.csv",
        "--service-account-issuer=test",
        "--service-account-key-file=accounts.key",
        "--service-account-signing-key-file=accounts.key",
        "--disable-admission-plugins=ServiceAccount",  # No controller makes the default account.
    ]

    def run(program, *arguments, **more):
        env = {"KUBECACHEDIR": str(folder / "cache")}
        return tool(program, "--kubeconfig", folder / "config", *arguments, env=env, **more)

    with (
        Process(etcd, folder / "etcd.log", cwd=folder),
        Process(api, folder / "api.log", cwd=folder),
    ):
        eventually(lambda: run("kubectl", "get", "--raw=/readyz", check=False).stdout == "ok", 90)
        yield run


def restricted_namespace(cluster, name):
    cluster("kubectl", "create", "namespace", name)
    cluster("kubectl", "label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")
    return partial(cluster, "helm", "-n", name), partial(cluster, "kubectl", "-n", name)


def pods_of(manifests):
    for each in manifests:
        if each["kind"] in ("Deployment", "Job", "Pod"):
            spec, name = each["spec"].get("template", each)["spec"], each["metadata"]["name"]
            yield {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name}, "spec": spec}


@pytest.mark.parametrize("name", VALUES)
def test_it_installs_and_the_restricted_profile_admits_every_pod(cluster, name):
    helm, kubectl = restricted_namespace(cluster, name.replace(" ", "-"))
    helm("install", "goldenhour", CHART, "--no-hooks", *VALUES[name], *NO_OPERATOR)
    assert len(kubectl("get", "deployments", "-o", "name").stdout.split()) == 7

    manifests = render(*VALUES[name])
    pods, create = list(pods_of(manifests)), ("create", "--dry-run=server", "-f", "-")
    jobs = [each for each in manifests if each["kind"] == "Job"]
    admitted = kubectl(*create, "--warnings-as-errors", input=yaml.safe_dump_all(pods + jobs))
    assert admitted.stdout.count("created") == len(pods + jobs) >= 8

    del pods[0]["spec"]["securityContext"]
    assert "violates PodSecurity" in kubectl(*create, input=json.dumps(pods[0]), check=False).stderr


def test_an_upgrade_and_a_rollback_keep_the_token_and_an_uninstall_keeps_the_records(cluster):
    helm, kubectl = restricted_namespace(cluster, "upgrade")
    token = "get", "secrets", "--field-selector=type=Opaque", "-o=jsonpath={..write-tokens}"
    image = "get", "deployment", "goldenhour-routing", "-o=jsonpath={..containers[0].image}"
    helm("install", "goldenhour", CHART)
    first, claims = kubectl(*token).stdout, kubectl("get", "pvc", "-o", "name").stdout
    assert first
    assert claims

    helm("upgrade", "goldenhour", CHART, "--set", "image.tag=next")
    assert kubectl(*image).stdout.endswith(":next")
    assert kubectl(*token).stdout == first

    helm("rollback", "goldenhour")
    assert not kubectl(*image).stdout.endswith(":next")
    assert kubectl(*token).stdout == first

    helm("uninstall", "goldenhour")
    assert kubectl("get", "pvc", "-o", "name").stdout == claims
    assert not kubectl("get", "pvc", "-o=jsonpath={..deletionTimestamp}").stdout
