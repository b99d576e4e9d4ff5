"""Each way of signing in, against one Apache Kafka broker with a listener for each."""

import os
import re
import sys
from contextlib import ExitStack, closing
from unittest import mock

import pytest

from goldenhour.api.v1 import dispatch_pb2, records_pb2
from goldenhour.runtime.messaging import kafka
from tests.support.apache import ApacheKafka
from tests.support.cli import run
from tests.support.files import authority, issued, write
from tests.support.processes import Process, Served, eventually, free_port

pytestmark = pytest.mark.kafka

PASSWORDS = {
    "SCRAM-SHA-512": "first-kafka-secret",
    "SCRAM-SHA-256": "second-kafka-secret",
    "PLAIN": "third-kafka-secret",
}
WRONG_PASSWORD = "wrong-kafka-secret"
WAYS = [*PASSWORDS, "certificate"]
MISTAKES = {
    **{f"wrong {each} password": (each, {"kafka_password": WRONG_PASSWORD}) for each in PASSWORDS},
    "wrong CA": ("SCRAM-SHA-512", {"kafka_ca": "other-ca.crt"}),
    "no certificate": ("certificate", {"kafka_cert": "", "kafka_key": ""}),
    "untrusted certificate": ("certificate", {"kafka_cert": "other.crt", "kafka_key": "other.key"}),
}


class GuardedKafka(ApacheKafka):
    """`access` has the settings for each of `WAYS`. A listener admits its own way and no other."""

    def __init__(self, folder):
        self.folder, ca = folder, authority(folder, "ca")
        cert, key = issued(folder, "dispatch", ca)
        issued(folder, "other", authority(folder, "other-ca"))
        keystore = "".join(each.read_text() for each in issued(folder, "broker", ca))
        properties = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": write(folder / "keystore.pem", keystore),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": ca[0],
            "ssl.client.auth": "required",  # It binds only the listener without SASL.
            "auto.create.topics.enable": "false",
        }
        protocols, formatting, self.access = {}, [], {}
        for number, way in enumerate(WAYS):
            listener, address = f"way{number}", f"127.0.0.1:{free_port()}"
            if password := PASSWORDS.get(way):
                protocol = "SASL_SSL"
                own = {"sasl_mechanism": way, "username": "dispatch", "password": password}
                if way == "PLAIN":
                    login = f'plain.PlainLoginModule required user_dispatch="{password}"'
                else:
                    login = "scram.ScramLoginModule required"
                    formatting += ["--add-scram", f"{way}=[name=dispatch,password={password}]"]
                prefix = f"listener.name.{listener}"
                properties[f"{prefix}.sasl.enabled.mechanisms"] = way
                properties[f"{prefix}.{way.lower()}.sasl.jaas.config"] = (
                    f"org.apache.kafka.common.security.{login};"
                )
            else:
                protocol, own = "SSL", {"cert": cert, "key": key}
            protocols[listener, address] = protocol
            own |= {"bootstrap": address, "security_protocol": protocol, "ca": ca[0]}
            self.access[way] = {f"kafka_{name}": value for name, value in own.items()}
        inside = free_port()
        for listener, port in (("PLAINTEXT", inside), ("CONTROLLER", free_port())):
            protocols[listener, f"127.0.0.1:{port}"] = "PLAINTEXT"
        properties |= {
            "controller.quorum.voters": f"1@127.0.0.1:{port}",
            "listeners": ",".join(f"{name}://{address}" for name, address in protocols),
            "listener.security.protocol.map": ",".join(
                f"{name}:{protocol}" for (name, _), protocol in protocols.items()
            ),
        }
        super().__init__(folder, properties=properties, formatting=formatting, ports=[inside])

    def topics_of(self, settings):
        """Those that exist with its prefix, as the open listener tells."""
        with closing(kafka.KafkaSettings(**self.fresh_settings()).consumer()) as consumer:
            prefix = settings["kafka_topic_prefix"]
            return {each[len(prefix) :] for each in consumer.topics() if each.startswith(prefix)}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with GuardedKafka(tmp_path_factory.mktemp("access")) as running:
        yield running


@pytest.fixture(scope="module")
def refused(broker):
    """`goldenhour topics` with each mistake. They run together, since each retries for a while."""
    with ExitStack() as stack:
        attempts, topics = {}, [sys.executable, "-m", "goldenhour", "topics"]
        for name, (way, changes) in MISTAKES.items():
            settings = broker.fresh_settings() | broker.access[way] | changes
            log = broker.folder / f"{name}.log"
            command = Process(topics, log, variables(settings), cwd=broker.folder)
            attempts[name] = settings, stack.enter_context(command)
        yield attempts


def variables(settings):
    return {f"GOLDENHOUR_{name.upper()}": str(value) for name, value in settings.items() if value}


def passwords_in(*logs):
    text = "".join(log.read_text() for log in logs)
    return [each for each in (*PASSWORDS.values(), WRONG_PASSWORD) if each in text]


@pytest.mark.parametrize("way", WAYS)
def test_topics_are_made_a_call_arrives_and_its_event_is_published(way, broker, town, tmp_path):
    access = broker.fresh_settings() | broker.access[way]
    with mock.patch.dict(os.environ, variables(access)):
        outcome = run("topics")
    assert outcome.code == 0, outcome.err
    said = write(tmp_path / "topics.log", outcome.out + outcome.err)
    eventually(lambda: broker.topics_of(access) == set(kafka.TOPICS))

    settings, call = kafka.KafkaSettings(**access), records_pb2.NewCall(priority=1)
    with closing(settings.producer()) as producer:
        kafka.send_all(producer, [(settings.topic(kafka.CALLS), way, call.SerializeToString())])
    with (
        Served(
            tmp_path, "dispatch", city=town.folder, routing_address="127.0.0.1:1", **access
        ) as server,
        closing(settings.consumer(auto_offset_reset="earliest")) as consumer,
    ):
        dispatch = server.ready().client().dispatch
        (arrived,) = eventually(
            lambda: dispatch.ListCalls(dispatch_pb2.ListCallsRequest()).calls, 60
        )
        assert arrived.idempotency_key == way

        def published():
            records = (each for batch in consumer.poll(200).values() for each in batch)
            return [records_pb2.Event.FromString(each.value).call.id for each in records]

        consumer.subscribe([settings.topic(kafka.EVENTS)])
        eventually(lambda: arrived.id in published(), 60)
    assert not passwords_in(said, server.log, broker.brokers[1].log)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_refused_with_a_message(mistake, broker, refused):
    settings, command = refused[mistake]
    assert command.popen.wait(60) == 1
    said = command.log.read_text()
    assert said.splitlines()[-1].startswith("Error: Kafka failed: ")
    assert "Traceback" not in said
    assert "; " in said.splitlines()[-1]
    assert not broker.topics_of(settings)
    reason = "invalid (credentials|username)" if "password" in mistake else "SSL handshake failed"
    refusal = f"Failed authentication .*={settings['kafka_bootstrap']}-.*{reason}"
    assert re.search(refusal, broker.brokers[1].log.read_text(), re.IGNORECASE)
    assert not passwords_in(command.log, broker.brokers[1].log)


def test_dispatch_logs_a_wrong_password_without_showing_it(broker, town, tmp_path):
    access = broker.fresh_settings() | broker.access["PLAIN"] | {"kafka_password": WRONG_PASSWORD}
    with Served(
        tmp_path, "dispatch", city=town.folder, routing_address="127.0.0.1:1", **access
    ) as server:
        server.ready()
        # The broker may hang up before its reason is read, and then only the failure is logged.
        eventually(lambda: re.search("Invalid username|Kafka failed", server.log.read_text()), 60)
    assert not passwords_in(server.log)
