"""Reading a user's CSV file or workbook into a `Table`: unpack, decode, split, find the header."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from goldenhour.base import InputError
from goldenhour.tables.columns import Column, best_headers
from goldenhour.tables.files.archives import MAX_TABLE_BYTES, check_size, unpacked
from goldenhour.tables.files.delimited import split_text
from goldenhour.tables.files.encodings import decode
from goldenhour.tables.files.header_and_totals import Sheet, extract_body, find_header
from goldenhour.tables.files.workbook import is_workbook, read_sheets
from goldenhour.tables.options import TableOptions
from goldenhour.tables.table import Table, listed

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".tab", ".txt")


def read_table(
    path: Path,
    options: TableOptions | None = None,
    *,
    expect: Sequence[Column] = (),
    drop_bad_rows: bool = False,
) -> Table:
    """Read delimited text or a workbook, plain or packed.

    `expect` lists the columns that will be looked for, which tells the header from a title and
    the right sheet from the others. `drop_bad_rows` is for logs: see `Table.good_rows`.
    """
    with unpacked(path, TABLE_SUFFIXES, max_bytes=MAX_TABLE_BYTES) as plain:
        return read_unpacked(plain, str(path), options, expect=expect, drop_bad_rows=drop_bad_rows)


def read_unpacked(
    plain: Path,
    source: str,
    options: TableOptions | None = None,
    *,
    expect: Sequence[Column] = (),
    drop_bad_rows: bool = False,
) -> Table:
    """`read_table`, for a caller that has unpacked the file to see what kind it is."""
    check_size(plain.stat().st_size, MAX_TABLE_BYTES, source)
    chosen = options or TableOptions()

    def fit(row: Sequence[str]) -> int:
        words = [cell[:200] for cell in row[:500] if not cell[:1].isdigit()]
        return sum(bool(best_headers(words, column, chosen)) for column in expect)

    with _collector_paused():
        if is_workbook(plain):
            sheets = read_sheets(plain, source, chosen.sheets)
            sheet, warnings = _choose_sheet(sheets, source, fit), list[str]()
        else:
            text, warnings = decode(plain.read_bytes(), source, chosen.encoding)
            sheet = split_text(text, source, fit)
            del text
        table = _table_in(sheet, find_header(sheet, fit), chosen, drop_bad_rows)
        del sheet
    table.warnings += warnings
    return table


def _table_in(
    sheet: Sheet, header_index: int | None, options: TableOptions, drop_bad_rows: bool
) -> Table:
    if header_index is None:
        raise InputError(f"{sheet.source} is empty")
    body = extract_body(sheet, header_index)
    if not body.rows:
        raise InputError(f"{sheet.source} has no rows below its header ({listed(body.header)})")
    named = [index for index, name in enumerate(body.header) if name]
    table = Table(
        sheet.source,
        tuple(body.header[index] for index in named),
        [[row[index] for row in body.rows] for index in named],
        body.row_numbers,
        options,
        sheet.separator,
        drop_bad_rows=drop_bad_rows,
        warnings=body.warnings,
    )
    misshapen = np.zeros(len(table), dtype=bool)
    misshapen[list(body.misshapen)] = True
    table.reject(misshapen, None, next(iter(body.misshapen.values()), ""))
    return table


def _choose_sheet(
    sheets: dict[str, Sheet], source: str, fit: Callable[[Sequence[str]], int]
) -> Sheet:
    """The only sheet whose header names most of the wanted columns."""
    fits = {
        name: fit(sheet.rows[index])
        for name, sheet in sheets.items()
        if (index := find_header(sheet, fit)) is not None
    }
    if not fits:
        raise InputError(f"{source} is empty")
    best = [name for name in fits if fits[name] == max(fits.values())]
    if len(best) > 1:
        raise InputError(
            f"{source} has several sheets that could hold the table ({listed(best)}): "
            "choose one with --sheet NAME"
        )
    return sheets[best[0]]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause garbage collection. Rows hold no cycles, and looking for some would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
