"""How far each Kafka partition has been handled, stored in the transaction that handled it."""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa
from kafka import TopicPartition

from goldenhour.dispatch.service.storage.tables import OFFSETS
from goldenhour.runtime import Insert

_ALL = sa.select(OFFSETS)
_PUT = Insert(
    "kafka_offsets",
    ("topic_id", "generation", "next_offset"),
    keys=2,
    topic="text",
    partition_id="int",
    topic_id="text",
    generation="int",
    next_offset="bigint",
)


class Mark(NamedTuple):
    """A partition's checkpoint: which incarnation of the topic, and how far into it."""

    topic_id: str
    generation: int
    """How often the partition has begun again, and so used its offsets anew."""
    offset: int
    """The next to handle."""

    def name(self, partition: TopicPartition, offset: int) -> str:
        """A unique id for the record at `offset`, even if the partition has begun again."""
        again = f":{self.generation}" * bool(self.generation)
        return f"{partition.topic}:{partition.partition}:{offset}{again}"


def read(connection: sa.Connection) -> dict[TopicPartition, Mark]:
    return {TopicPartition(*row[:2]): Mark(*row[2:]) for row in connection.execute(_ALL)}


def write(connection: sa.Connection, marks: Mapping[TopicPartition, Mark]) -> None:
    _PUT.write(connection, [(*partition, *mark) for partition, mark in marks.items()])
