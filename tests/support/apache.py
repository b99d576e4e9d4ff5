"""Apache Kafka itself, on free ports."""

import shutil
import time
from pathlib import Path

import pytest

from scripts.broker import Cluster
from tests.support.processes import free_port


class ApacheKafka(Cluster):
    def __init__(self, folder, brokers=1, properties=None, formatting=(), ports=None):
        if not (shutil.which("java") and shutil.which("mvn")):
            pytest.skip("needs Java and Maven")
        ports = ports or [free_port() for _ in range(brokers)]
        super().__init__(Path(folder, "kafka"), ports, free_port(), properties, formatting)

    def fresh_settings(self):
        """For `Served` or `KafkaSettings`, with topics that no other test uses."""
        return {"kafka_bootstrap": self.bootstrap, "kafka_topic_prefix": f"test{time.time_ns()}."}
