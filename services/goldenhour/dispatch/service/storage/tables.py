"""The dispatcher's tables. A `body` is the row's message, and `_seconds` are Unix time.

A call's first unit is in `calls.active_unit` and its others in `further_units`. Each is unique, and
a change checks that no unit is in both, so a unit with two calls is never committed.
"""

import sqlalchemy as sa


def _table(name: str, *columns: str) -> sa.TableClause:
    binary = ("body", "details", "value")
    return sa.table(
        name, *(sa.column(each, sa.LargeBinary if each in binary else None) for each in columns)
    )


CALLS = _table(
    "calls",
    *("id", "idempotency_key", "digest", "status", "active_unit"),
    *("ended_sequence", "ended_seconds", "details", "body"),
)
FURTHER_UNITS = _table("further_units", "unit_id", "call_id")
UNITS = _table("units", "id", "body")
HOSPITALS = _table("hospitals", "id", "body")
EVENTS = _table("events", "sequence", "call_id", "moved_seconds", "body")
DEAD_LETTERS = _table("dead_letters", "id", "sequence", "seconds", "value", "body")
OFFSETS = _table("kafka_offsets", "topic", "partition_id", "topic_id", "generation", "next_offset")
OUTBOX = _table("outbox", "published", "holder", "until_seconds")
