"""Calls, units, their history, dead letters and the outbox's place in that history."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _needed(name: str, kind: sa.types.TypeEngine[object] | type) -> sa.Column[object]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    op.create_table(
        "calls",
        sa.Column("id", sa.String(32), primary_key=True),
        _needed("idempotency_key", sa.Text),
        _needed("digest", sa.Text),
        _needed("status", sa.Text),
        sa.Column("active_unit", sa.Text, unique=True),
        sa.Column("ended_sequence", sa.BigInteger, index=True),
        sa.Column("ended_seconds", sa.Double),
        sa.Column("details", sa.LargeBinary),
        _needed("body", sa.LargeBinary),
    )
    has_details = sa.text("details IS NOT NULL")
    op.create_index(
        "calls_with_details",
        "calls",
        ["ended_seconds"],
        sqlite_where=has_details,
        postgresql_where=has_details,
    )
    op.create_table(
        "units", sa.Column("id", sa.Text, primary_key=True), _needed("body", sa.LargeBinary)
    )
    op.create_table(
        "events",
        sa.Column("sequence", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("call_id", sa.String(32), index=True),
        sa.Column("moved_seconds", sa.Double, index=True),
        _needed("body", sa.LargeBinary),
    )
    op.create_table(
        "dead_letters",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sequence", sa.BigInteger, nullable=False, index=True),
        _needed("seconds", sa.Double),
        sa.Column("value", sa.LargeBinary),
        _needed("body", sa.LargeBinary),
    )
    columns = (
        _needed("published", sa.BigInteger),
        _needed("holder", sa.Text),
        _needed("until_seconds", sa.Double),
    )
    op.bulk_insert(
        op.create_table("outbox", *columns), [{"published": 0, "holder": "", "until_seconds": 0}]
    )
