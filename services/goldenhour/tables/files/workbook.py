"""Reading the sheets of an Excel or OpenDocument workbook."""

import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from goldenhour.base import InputError
from goldenhour.tables.files.header_and_totals import Sheet
from goldenhour.tables.values.cells import cell_text
from goldenhour.tables.values.ids import id_key

MAX_SHEET_CELLS = 30_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*? r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path, source: str, wanted: Sequence[str]) -> dict[str, Sheet]:
    """The sheets named in `wanted`, or else all that are visible and not empty."""
    try:
        _check_extent(path, source)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = _names_to_read(book, source, wanted)
            values = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in names
            }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{source} is not a workbook that can be read ({error})") from None
    return {
        name: Sheet(
            f"{source}, sheet {name!r}" if len(names) > 1 else source,
            [[cell_text(value) for value in row] for row in rows],
        )
        for name, rows in values.items()
        if rows
    }


def _names_to_read(book: CalamineWorkbook, source: str, wanted: Sequence[str]) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not wanted or len(sheets) == 1:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets if id_key(sheet.name) in map(id_key, wanted)]
    if not names:
        raise InputError(
            f"--sheet: {source} has no sheet {' or '.join(map(repr, wanted))}. "
            f"Its sheets are {', '.join(repr(sheet.name) for sheet in sheets)}"
        )
    return names


def _check_extent(path: Path, source: str) -> None:
    """Refuse a sheet with a far-off cell: it loads as a full rectangle, and could fill memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if "worksheets/" not in name or not name.endswith(".xml"):
                continue
            letters, rows = set(), 0
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                rows = max(rows, int(cell[2][:12]))
            if rows * max(map(_column_number, letters), default=0) > MAX_SHEET_CELLS:
                raise InputError(
                    f"{source} has a sheet that spans more than {MAX_SHEET_CELLS:,} cells, which "
                    "is the limit: delete any stray cell far from the table, or save it as CSV"
                )


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**place for place, code in enumerate(letters[:-6:-1]))
