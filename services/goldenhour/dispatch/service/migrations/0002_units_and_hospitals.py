"""A call's units after its first, and what has been reported of hospitals.

No row is rewritten, so replicas of the release before keep working through a rolling upgrade.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "further_units",
        sa.Column("unit_id", sa.Text, primary_key=True),
        sa.Column("call_id", sa.String(32), nullable=False),
    )
    op.create_table(
        "hospitals",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
