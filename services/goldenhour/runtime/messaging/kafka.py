"""Kafka's settings, topics and clients."""

import logging
import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Literal, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError, TopicAlreadyExistsError
from pydantic import Field, FilePath, SecretStr, model_validator

from goldenhour.base import InputError
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.messaging import unreadable_batches
from goldenhour.runtime.settings import Section

CALLS, UNIT_UPDATES, EVENTS, DEAD_LETTERS = TOPICS = (
    "calls",
    "unit-updates",
    "dispatch-events",
    "dead-letters",
)
_WAIT_SECONDS = 10
SILENT_BROKER_MS = 2000
"""How long to wait for a broker before a request is retried, or sent to another."""
_BOOTSTRAP_TRIES = 3


class KafkaSettings(Section):
    kafka_bootstrap: str | None = None
    kafka_topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,100}$")] = "goldenhour."
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_ca: FilePath | None = None
    kafka_cert: FilePath | None = None
    kafka_key: FilePath | None = None
    kafka_api_version: Annotated[str, Field(pattern=r"^\d+\.\d+$")] | None = None
    """For a broker that cannot be asked its version."""
    kafka_session_seconds: Annotated[float, Field(ge=1, le=300)] = 10.0
    """It has no effect, since dispatch joins no consumer group."""

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        uses_sasl = self.kafka_security_protocol.startswith("SASL")
        if uses_sasl != bool(self.kafka_username and self.kafka_password):
            raise InputError(
                "GOLDENHOUR_KAFKA_USERNAME and _PASSWORD go with a SASL _SECURITY_PROTOCOL"
            )
        if (self.kafka_ca or self.kafka_cert) and not self.kafka_security_protocol.endswith("SSL"):
            raise InputError("GOLDENHOUR_KAFKA_CA and _CERT go with an SSL _SECURITY_PROTOCOL")
        servers = (self.kafka_bootstrap or "none:1").split(",")
        if not all(re.fullmatch(r"\s*[\w.\[\]:-]+:\d{1,5}\s*", each) for each in servers):
            raise InputError("--kafka-bootstrap: write HOST:PORT, with commas between several")
        return self

    def topic(self, name: str) -> str:
        return self.kafka_topic_prefix + name

    def consumer(self, **more: object) -> Any:
        """A new consumer. It commits no offsets by itself, and skips aborted transactions."""
        usual = {"isolation_level": "read_committed", "fetch_max_wait_ms": 50}
        consumer = self._client(KafkaConsumer, enable_auto_commit=False, **usual | more)
        unreadable_batches.guard(consumer)
        return consumer

    def producer(self) -> Any:
        """A new producer. A record counts as sent once every in-sync replica has it."""
        wait_ms = 1000 * _WAIT_SECONDS
        return self._client(
            KafkaProducer,
            acks="all",
            max_block_ms=wait_ms,
            delivery_timeout_ms=wait_ms,
            linger_ms=2,
        )

    def create_topics(self, partitions: int, replicas: int) -> list[str]:
        """Create the topics that are missing, and return their names."""
        options: dict[str, object] = {"num_partitions": partitions, "replication_factor": replicas}
        if replicas > 2:
            options["configs"] = {"min.insync.replicas": "2"}
        with _connecting():
            admin, made = KafkaAdminClient(**self._connection(1000 * _WAIT_SECONDS)), []
            try:
                for name in sorted(set(map(self.topic, TOPICS)) - set(admin.list_topics())):
                    with suppress(TopicAlreadyExistsError):
                        admin.create_topics({name: options})
                        made.append(name)
            finally:
                admin.close()
        return made

    def _client(self, kind: Callable[..., Any], **options: object) -> Any:
        """Connect a client, with retries: each bootstrap tries one broker, which may be frozen."""
        options |= self._connection(1000 * _WAIT_SECONDS // _BOOTSTRAP_TRIES)
        options |= {"request_timeout_ms": SILENT_BROKER_MS, "metadata_max_age_ms": 1000}
        with _connecting():
            for left in reversed(range(_BOOTSTRAP_TRIES)):
                try:
                    client = kind(metrics_enabled=False, **options)
                    break
                except KafkaTimeoutError:
                    if not left:
                        raise
        # The constructors do not take these, whose defaults would wait 10 s for a frozen broker.
        config = getattr(client, "_sender", client)._client._manager.config
        config["socket_connection_setup_timeout_ms"] = SILENT_BROKER_MS
        config["socket_connection_setup_timeout_max_ms"] = SILENT_BROKER_MS
        return client

    def _connection(self, bootstrap_ms: int) -> dict[str, object]:
        version = self.kafka_api_version
        files = {
            "ssl_cafile": self.kafka_ca,
            "ssl_certfile": self.kafka_cert,
            "ssl_keyfile": self.kafka_key,
        }
        return {
            "bootstrap_servers": [each.strip() for each in (self.kafka_bootstrap or "").split(",")],
            "client_id": "goldenhour",
            "security_protocol": self.kafka_security_protocol,
            "sasl_mechanism": self.kafka_sasl_mechanism if self.kafka_password else None,
            "sasl_plain_username": self.kafka_username,
            "sasl_plain_password": self.kafka_password and self.kafka_password.get_secret_value(),
            "api_version": tuple(map(int, version.split("."))) if version else None,
            "bootstrap_timeout_ms": bootstrap_ms,
            "reconnect_backoff_max_ms": 1000,
            **{name: str(path) for name, path in files.items() if path},
        }


@contextmanager
def as_unavailable() -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        raise UnavailableError(f"Kafka failed: {type(error).__name__}: {error}") from None


@contextmanager
def _connecting() -> Iterator[None]:
    """Add the cause to a failure to connect. kafka-python only logs it, and raises a timeout."""
    causes: dict[str, None] = {}

    def note(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith("Bootstrap connection to") and isinstance(record.args, tuple):
            causes[str(record.args[1])] = None
        return True

    (logger := logging.getLogger("kafka.net.manager")).addFilter(note)
    try:
        with as_unavailable():
            yield
    except UnavailableError as error:
        raise UnavailableError("; ".join([str(error), *causes])) from None
    finally:
        logger.removeFilter(note)


def partitions_of(consumer: Any, topics: Iterable[str]) -> dict[TopicPartition, str]:
    """The topics' partitions, each with its topic's id if the broker gives one.

    This reads cached metadata and does not wait. The consumer keeps refreshing it for these
    topics, even while one is missing.
    """
    cluster, names = consumer._cluster, list(topics)
    cluster.set_topics(names)
    return {
        TopicPartition(name, number): str(cluster.topic_id(name) or "")
        for name in names
        for number in cluster.partitions_for_topic(name) or ()
    }


def await_partitions(consumer: Any, topics: Collection[str]) -> dict[TopicPartition, str]:
    """As `partitions_of`, but wait briefly for the metadata of missing topics."""
    deadline = time.monotonic() + SILENT_BROKER_MS / 1000
    while True:
        found = partitions_of(consumer, topics)
        if len({each.topic for each in found}) == len(topics) or time.monotonic() > deadline:
            return found
        time.sleep(0.02)


def send_all(producer: Any, records: Iterable[tuple[str, str, bytes]]) -> None:
    """Send each topic, key and value, and return once the broker has them all."""
    with as_unavailable():
        sent = [producer.send(topic, value, key.encode()) for topic, key, value in records]
        producer.flush(_WAIT_SECONDS)
        for each in sent:
            each.get(_WAIT_SECONDS)
