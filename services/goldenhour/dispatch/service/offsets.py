"""How far each partition has been handled, kept in the transaction that handled it."""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa
from kafka import TopicPartition

from goldenhour.dispatch.service.tables import OFFSETS

_ALL = sa.select(OFFSETS)
_PUT = sa.text(
    "INSERT INTO kafka_offsets (topic, partition_id, topic_id, generation, next_offset) "
    "VALUES (:topic, :partition, :topic_id, :generation, :offset) "
    "ON CONFLICT (topic, partition_id) DO UPDATE SET topic_id = excluded.topic_id, "
    "generation = excluded.generation, next_offset = excluded.next_offset"
)


class Mark(NamedTuple):
    topic_id: str
    generation: int
    """How often the partition has begun again, and so used its offsets anew."""
    offset: int
    """The next to handle."""

    def name(self, partition: TopicPartition, offset: int) -> str:
        """No other record has had it."""
        again = f":{self.generation}" * bool(self.generation)
        return f"{partition.topic}:{partition.partition}:{offset}{again}"


def read(connection: sa.Connection) -> dict[TopicPartition, Mark]:
    return {TopicPartition(*row[:2]): Mark(*row[2:]) for row in connection.execute(_ALL)}


def write(connection: sa.Connection, marks: Mapping[TopicPartition, Mark]) -> None:
    if marks:
        connection.execute(_PUT, [p._asdict() | mark._asdict() for p, mark in marks.items()])
