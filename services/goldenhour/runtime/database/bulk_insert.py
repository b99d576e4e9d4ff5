"""Bulk inserts. PostgreSQL gets an array a column, which is far cheaper than a statement a row."""

from collections.abc import Sequence

import sqlalchemy as sa


class Insert:
    """A reusable INSERT of many rows into one table, or an upsert."""

    def __init__(
        self, table: str, updating: Sequence[str] = (), keys: int = 1, **columns: str
    ) -> None:
        """`columns` gives each column's PostgreSQL type, and the first `keys` of them are the key.

        Where a row's key exists already, its `updating` columns are overwritten.
        """
        head, tail = f"INSERT INTO {table} ({', '.join(columns)})", ""
        if updating:
            updates = ", ".join(f"{each} = excluded.{each}" for each in updating)
            tail = f"ON CONFLICT ({', '.join(list(columns)[:keys])}) DO UPDATE SET {updates}"
        arrays = ", ".join(f"%b::{each}[]" for each in columns.values())
        self._by_column = f"{head} SELECT * FROM unnest({arrays}) {tail}"
        self._by_row = f"{head} VALUES ({', '.join('?' * len(columns))}) {tail}"

    def write(self, connection: sa.Connection, rows: Sequence[tuple[object, ...]]) -> None:
        if rows and connection.dialect.name == "postgresql":
            connection.exec_driver_sql(self._by_column, tuple(map(list, zip(*rows, strict=True))))
        elif rows:
            connection.exec_driver_sql(self._by_row, list(rows))
