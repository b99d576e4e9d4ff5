"""How far each Kafka partition has been handled. It starts from the consumer group's offsets."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "kafka_offsets",
        sa.Column("topic", sa.Text, primary_key=True),
        sa.Column("partition_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("topic_id", sa.Text, nullable=False),
        sa.Column("generation", sa.Integer, nullable=False),
        sa.Column("next_offset", sa.BigInteger, nullable=False),
    )
