"""Road conditions, and the count of changes to them."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "conditions",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("city", sa.String(64), nullable=False),
        sa.Column("expire_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    counter = op.create_table(
        "conditions_revision", sa.Column("revision", sa.BigInteger, nullable=False)
    )
    op.bulk_insert(counter, [{"revision": 0}])
