"""Road conditions in the database. A row's body is its `Condition` message."""

from datetime import UTC, datetime

import sqlalchemy as sa

from goldenhour.api.v1.traveltime_pb2 import Condition
from goldenhour.base import InputError
from goldenhour.runtime import Database, Instant, NotFoundError

MAX_CONDITIONS = 1000
MAX_TOTAL_BYTES = 3_000_000
"""All of them travel in one message."""

_CONDITIONS = sa.table(
    "conditions",
    sa.column("id"),
    sa.column("city"),
    sa.column("expire_time", Instant()),
    sa.column("body", sa.LargeBinary),
)
_REVISION = sa.table("conditions_revision", sa.column("revision"))


class ConditionStore:
    def __init__(self, database: Database, fingerprint: str) -> None:
        self._database, self._fingerprint = database, fingerprint

    def revision(self) -> int:
        with self._database.read() as connection:
            return int(connection.execute(sa.select(_REVISION)).scalar_one())

    def conditions(self) -> list[Condition]:
        """Unexpired conditions by start time, less those that name another build's edges."""
        query = sa.select(_CONDITIONS).where(_CONDITIONS.c.expire_time > datetime.now(UTC))
        with self._database.read() as connection:
            rows = [(row.city, Condition.FromString(row.body)) for row in connection.execute(query)]
        kept = [
            each for city, each in rows if city == self._fingerprint or not each.HasField("edges")
        ]
        return sorted(kept, key=lambda each: (each.start_time.ToNanoseconds(), each.id))

    def put(self, condition: Condition) -> int:
        row, columns = {"id": condition.id, "city": self._fingerprint}, _CONDITIONS.c
        with self._database.write("conditions") as connection:
            ended = (columns.id == condition.id) | (columns.expire_time <= datetime.now(UTC))
            connection.execute(_CONDITIONS.delete().where(ended))
            expiry, body = condition.expire_time.ToDatetime(UTC), condition.SerializeToString()
            connection.execute(_CONDITIONS.insert().values(**row, expire_time=expiry, body=body))
            totals = sa.select(sa.func.count(), sa.func.sum(sa.func.length(columns.body)))
            count, size = connection.execute(totals).one()
            if count > MAX_CONDITIONS or size > MAX_TOTAL_BYTES:
                raise InputError(
                    f"condition: the limit is {MAX_CONDITIONS:,} conditions, of {MAX_TOTAL_BYTES:,} "
                    "bytes together: end some first"
                )
            return _next_revision(connection)

    def delete(self, name: str) -> int:
        in_force = (_CONDITIONS.c.id == name) & (_CONDITIONS.c.expire_time > datetime.now(UTC))
        with self._database.write("conditions") as connection:
            if not connection.execute(_CONDITIONS.delete().where(in_force)).rowcount:
                raise NotFoundError(f"id: there is no condition {name!r}")
            return _next_revision(connection)


def _next_revision(connection: sa.Connection) -> int:
    connection.execute(_REVISION.update().values(revision=_REVISION.c.revision + 1))
    return int(connection.execute(sa.select(_REVISION)).scalar_one())
