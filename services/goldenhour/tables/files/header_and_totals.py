"""Finding the table in a sheet: below any title, and without empty rows, totals or footnotes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from goldenhour.base import InputError
from goldenhour.tables.values.cells import plain_text
from goldenhour.tables.values.ids import tidy

HEADER_SEARCH_ROWS = 50
MAX_COLUMNS = 20_000

_TOTAL = re.compile(
    r"\W*((grand|sub|overall|city)[ -]?)?"
    r"(totals?|totale|totaal|sum|summe|gesamt|insgesamt|suma|soma|jumlah|итого|всего|মোট|সর্বমোট|合计)"
    r"( (general|général|geral|result|all \w+|population))?(\s*\(.*\))?[\s:.*]*",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"[#*†©]|\(\d+ rows?|(data )?(sources?|notes?|fonte|fuente|quelle)\s*:|উৎস|সূত্র"
    r"|(generated|exported|printed) (on|by|at|from)\b",
    re.IGNORECASE,
)


@dataclass
class Sheet:
    """Every row of a file, in order, so that a row's number is the one a spreadsheet shows."""

    source: str
    rows: list[list[str]]
    separator: str = ""
    ends_mid_line: bool = False


@dataclass
class TableBody:
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    """The data rows, each as wide as the header."""
    row_numbers: list[int] = field(default_factory=list)
    misshapen: dict[int, str] = field(default_factory=dict)
    """What is wrong with those rows whose cells cannot be matched to the header."""
    warnings: list[str] = field(default_factory=list)


def find_header(sheet: Sheet, fit: Callable[[Sequence[str]], int]) -> int | None:
    """The first row that names most of the wanted columns, or else that is wider than a title."""
    filled = (index for index, row in enumerate(sheet.rows) if _filled(row))
    top = [index for index, _ in zip(filled, range(HEADER_SEARCH_ROWS), strict=False)]
    widths = {index: len(_filled(sheet.rows[index])) for index in top}
    widest = max(widths.values(), default=0)

    def merit(index: int) -> tuple[int, bool]:
        is_title = widths[index] == 1 and widest > 1
        return 0 if is_title else fit(sheet.rows[index]), widths[index] > widest / 2

    return max(top, key=merit, default=None)


def extract_body(sheet: Sheet, header_index: int) -> TableBody:
    header = sheet.rows[header_index]
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{sheet.source} has more than {MAX_COLUMNS:,} columns, which is the limit"
        )
    body = TableBody([" ".join(plain_text(cell).split()) for cell in header])
    end = _end_of_data(sheet, header_index, body.warnings)
    short_rows = []
    for number, row in enumerate(sheet.rows[header_index + 1 : end], header_index + 2):
        label = (row and row[0].strip()) or next(iter(_filled(row)), "")
        if not label or row == header:
            continue
        if not label[0].isdigit() and _TOTAL.fullmatch(label):
            body.warnings.append(f"{sheet.source}, row {number} is a total, and was left out")
            continue
        if len(row) != len(header):
            if label.startswith("#") and len(row) < len(header):
                continue
            if problem := _shape_problem(sheet, number, body.header):
                body.misshapen[len(body.rows)] = problem
            elif any(body.header[len(row) :]):
                short_rows.append(number)
            row = (row + [""] * len(header))[: len(header)]
        body.rows.append(row)
        body.row_numbers.append(number)
    if short_rows:
        body.warnings.append(
            f"{sheet.source}: {len(short_rows):,} rows have fewer cells than the header, and their "
            f"last columns were taken as blank (the first is row {short_rows[0]})"
        )
    return body


def _filled(row: Sequence[str]) -> list[str]:
    return [text for cell in row if cell and (text := tidy(cell))]


def _end_of_data(sheet: Sheet, header_index: int, warnings: list[str]) -> int:
    """Where the footnotes start: lone cells that read as notes, or as words after a gap."""
    end = len(sheet.rows)
    if len(_filled(sheet.rows[header_index])) == 1:
        return end
    for index in range(len(sheet.rows) - 1, header_index, -1):
        cells = _filled(sheet.rows[index])
        is_note = bool(cells and _FOOTNOTE.match(cells[0]))
        if len(cells) > (2 if is_note and cells[0].endswith(":") else 1):
            break
        after_gap = not _filled(sheet.rows[index - 1])
        if is_note or (cells and after_gap and " " in cells[0]):
            end = index
    if end < len(sheet.rows):
        warnings.append(f"{sheet.source}: the notes from row {end + 1} on were left out")
    return end


def _shape_problem(sheet: Sheet, number: int, header: list[str]) -> str | None:
    row = sheet.rows[number - 1]
    counts = f"has {len(row)} cells where the header has {len(header)}"
    if _filled(row[len(header) :]):
        return f"{counts}: put quotes round any cell that holds {sheet.separator!r}"
    if any(header[len(row) :]) and number == len(sheet.rows) and sheet.ends_mid_line:
        return f"{counts}: the file seems to be cut off"
    return None
