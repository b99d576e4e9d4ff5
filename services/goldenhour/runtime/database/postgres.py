"""PostgreSQL timeouts and advisory locks, so that no frozen client or server blocks the rest."""

import time
import zlib
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.errors import LockNotAvailable
from psycopg.pq import TransactionStatus
from sqlalchemy import exc

from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.observability.logs import log

DEFAULTS = {"connect_timeout": "2", "target_session_attrs": "read-write"}
"""With several hosts, each is tried in turn until one is the primary."""
SILENT_HOLDER_SECONDS = 3
"""A session that holds a lock and is silent for this long is terminated by one that waits."""

# Only for this transaction, so that they pass through a connection pooler.
_LIMITS = (
    "SELECT extract(epoch FROM clock_timestamp())::float8 FROM (SELECT "
    "set_config('lock_timeout', '1s', true), "
    "set_config('idle_in_transaction_session_timeout', '15s', true){} OFFSET 0) AS first"
)
_END_SILENT_HOLDER = f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND classid = 0 AND objid::bigint = %s
        AND datname = current_database() AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - interval '{SILENT_HOLDER_SECONDS} s'
"""


class Connection(psycopg.Connection[Any]):
    """A connection that times out by itself, since TCP's timeouts miss a frozen server or proxy."""

    patience_seconds = 4.0

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        try:
            return super().wait(gen, interval, timeout or self.patience_seconds)
        except psycopg.OperationalError:
            if not self.closed and self.pgconn.transaction_status == TransactionStatus.ACTIVE:
                self.pgconn.finish()
            raise


def connect(_dialect: object, _record: object, arguments: Any, options: Any) -> Connection:
    return Connection.connect(*arguments, **options)


def begin_write(connection: sa.Connection, lock: str | None, wait_seconds: float) -> float:
    """Set the transaction's timeouts, take the advisory lock, and return the server's Unix time."""
    key, deadline = zlib.crc32(f"goldenhour.{lock}".encode()), time.monotonic() + wait_seconds
    statement = _LIMITS.format(f", pg_advisory_xact_lock({key})" if lock else "")
    while time.monotonic() < deadline:
        try:
            return float(connection.exec_driver_sql(statement).scalar_one())
        except exc.OperationalError as error:
            if not isinstance(error.orig, LockNotAvailable):
                raise
        connection.rollback()
        if connection.exec_driver_sql(_END_SILENT_HOLDER, (key,)).first():
            log.warning("ended a silent replica's transaction", lock=lock)
    raise UnavailableError(f"the database's {lock} lock was not free within {wait_seconds:g} s")
