"""The dispatcher's tables. A `body` is the row's message, and `_seconds` are Unix time.

`calls.active_unit` is unique, so the database itself refuses to give a unit two calls.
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
UNITS = _table("units", "id", "body")
EVENTS = _table("events", "sequence", "call_id", "moved_seconds", "body")
DEAD_LETTERS = _table("dead_letters", "id", "sequence", "seconds", "value", "body")
OUTBOX = _table("outbox", "published", "holder", "until_seconds")
