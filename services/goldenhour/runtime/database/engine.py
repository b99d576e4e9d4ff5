"""Transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from _thread import LockType
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc

from goldenhour.base import InputError, check_writable
from goldenhour.runtime.database import postgres
from goldenhour.runtime.database.url import check_database
from goldenhour.runtime.errors import UnavailableError

_WAIT_SECONDS = 5
_LOCK_SECONDS = 8
_SLOW_SECONDS = 600


class Database:
    """A connection pool that opens transactions. Each is committed to disk when its block ends.

    A lost connection, a deadlock or a lock timeout raises `UnavailableError`.
    """

    def __init__(self, location: str) -> None:
        url = check_database(location)
        self.is_sqlite = url.drivername == "sqlite"
        if self.is_sqlite:
            _check_sqlite_file(Path(url.database or ""))
        else:
            url = url.update_query_dict({**postgres.DEFAULTS, **url.query})
        # Parameters are hidden from errors, since they may be a caller's details.
        self.engine = sa.create_engine(
            url,
            hide_parameters=True,
            pool_pre_ping=not self.is_sqlite,
            pool_timeout=_WAIT_SECONDS,
            max_overflow=15,
        )
        # SQLite's own wait for its one writer is a slow poll, so threads queue here first.
        self._writer = threading.Lock()
        self._clock_offset: float | None = None
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _prepare_sqlite)
        else:
            sa.event.listen(self.engine, "do_connect", postgres.connect)

    def now(self) -> float:
        """Unix time by the server's clock as of the last write, so that replicas agree on it."""
        return time.time() if self._clock_offset is None else time.monotonic() + self._clock_offset

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A read transaction. On PostgreSQL, each statement sees every earlier commit."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self, lock: str | None = None, is_slow: bool = False) -> Iterator[sa.Connection]:
        """A write transaction. Those of one `lock` take turns across replicas; on SQLite all do."""
        seconds = _SLOW_SECONDS if is_slow else _LOCK_SECONDS
        with (
            holding(self._writer, "the database", seconds) if self.is_sqlite else nullcontext(),
            self._transaction("BEGIN IMMEDIATE") as connection,
        ):
            if not self.is_sqlite:
                now = postgres.begin_write(connection, lock, seconds)
                self._clock_offset = now - time.monotonic()
                if is_slow:
                    vars(connection.connection.driver_connection)["patience_seconds"] = seconds
                    connection.detach()
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                if self.is_sqlite:
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
                connection.commit()
        except exc.TimeoutError:
            raise UnavailableError("the database has no free connection") from None
        except exc.DBAPIError as error:
            is_lost = isinstance(error, exc.OperationalError | exc.InterfaceError)
            if not (is_lost or error.connection_invalidated):
                raise
            reason = str(error.orig).partition("\n")[0]
            raise UnavailableError(f"the database is unavailable: {reason}") from error


@contextmanager
def holding(lock: LockType, name: str, seconds: float = _LOCK_SECONDS) -> Iterator[None]:
    """Hold a thread lock for the block, or raise `UnavailableError` if it is not free in time."""
    if not lock.acquire(timeout=seconds):
        raise UnavailableError(f"{name} has been busy for {seconds:g} s")
    try:
        yield
    finally:
        lock.release()


class Instant(sa.TypeDecorator[datetime]):
    """A column for a time with a zone, which SQLite would otherwise drop. It reads back as UTC."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _check_sqlite_file(path: Path) -> None:
    try:
        check_writable(path)
    except InputError as error:
        raise InputError(f"--database: {error}") from None
    path.parent.mkdir(parents=True, exist_ok=True)


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # The driver would leave changes of schema uncovered.
    try:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise InputError(
                "--database: the file is damaged, or is not an SQLite database"
            ) from None
        raise
