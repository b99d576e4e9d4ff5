"""Kafka's settings, topics and clients."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer
from kafka.errors import KafkaError, TopicAlreadyExistsError
from pydantic import Field, FilePath, SecretStr, model_validator

from goldenhour.base.errors import InputError
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.settings import Section

CALLS, UNIT_UPDATES, EVENTS, DEAD_LETTERS = TOPICS = (
    "calls",
    "unit-updates",
    "dispatch-events",
    "dead-letters",
)
_WAIT_SECONDS = 10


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
    """A replica that is silent for this long loses its partitions."""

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
        """Offsets are committed only by hand."""
        session_ms = round(1000 * self.kafka_session_seconds)
        with as_unavailable():
            return KafkaConsumer(
                **self._connection(),
                enable_auto_commit=False,
                metrics_enabled=False,
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(session_ms // 3, 1000),
                fetch_max_wait_ms=50,
                metadata_max_age_ms=10_000,
                **more,
            )

    def producer(self) -> Any:
        """Every replica of the broker must have a record before it counts as sent."""
        with as_unavailable():
            return KafkaProducer(
                **self._connection(),
                acks="all",
                metrics_enabled=False,
                max_block_ms=1000 * _WAIT_SECONDS,
                linger_ms=2,
            )

    def create_topics(self, partitions: int, replicas: int) -> list[str]:
        """Make those that are missing, and return their names."""
        options = {"num_partitions": partitions, "replication_factor": replicas}
        with as_unavailable():
            admin, made = KafkaAdminClient(**self._connection()), []
            try:
                for name in sorted(set(map(self.topic, TOPICS)) - set(admin.list_topics())):
                    try:
                        admin.create_topics({name: options})
                        made.append(name)
                    except TopicAlreadyExistsError:
                        continue
            finally:
                admin.close()
        return made

    def _connection(self) -> dict[str, object]:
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
            "bootstrap_timeout_ms": 1000 * _WAIT_SECONDS,
            "reconnect_backoff_max_ms": 1000,
            **{name: str(path) for name, path in files.items() if path},
        }


@contextmanager
def as_unavailable() -> Iterator[None]:
    try:
        yield
    except (KafkaError, OSError) as error:
        raise UnavailableError(f"Kafka failed: {type(error).__name__}: {error}") from None


def send_all(producer: Any, records: Iterable[tuple[str, str, bytes]]) -> None:
    """Send each topic, key and value, and return once the broker has them all."""
    with as_unavailable():
        sent = [producer.send(topic, value, key.encode()) for topic, key, value in records]
        producer.flush(_WAIT_SECONDS)
        for each in sent:
            each.get(_WAIT_SECONDS)
