"""Writing many rows at once."""

from collections.abc import Sequence

import sqlalchemy as sa


class Insert:
    """PostgreSQL gets one array for each column, which costs far less than a statement a row."""

    def __init__(
        self, table: str, updating: Sequence[str] = (), keys: int = 1, **columns: str
    ) -> None:
        """Columns have PostgreSQL's types. A row with known first `keys` gets `updating`."""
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
