"""Splitting text into rows of cells, at whichever separator it uses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from goldenhour.base import InputError
from goldenhour.tables.files.encodings import without_terminal_codes
from goldenhour.tables.files.header_and_totals import HEADER_SEARCH_ROWS, Sheet

# Commas come last, since they also turn up inside the numbers of the other kinds.
_SEPARATORS = "\t;|,"
_CELLS_REMEMBERED = 50_000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_OTHER_FORMAT = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|<[?!a-zA-Z]|%PDF)')


def split_text(text: str, source: str, fit: Callable[[Sequence[str]], int]) -> Sheet:
    """Split CSV-like text. `fit` counts the wanted columns that a row would name as the header."""
    text = without_terminal_codes(text.rstrip("\x1a\0").lstrip("\ufeff"))
    if _OTHER_FORMAT.match(text):
        raise InputError(f"{source} is not a table: expected CSV, TSV or an Excel workbook")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text[: 2**18], fit)
    rows = _split(text, separator, source, strict=False)
    # A lenient reader lets one stray quote swallow the rows after it.
    if '"' in text and (text.count('"') % 2 or len(rows) < sum(1 for _ in _lines(text))):
        del rows
        rows = _split(text, separator, source, strict=True)
    return Sheet(source, rows, separator, ends_mid_line=not text.endswith(("\n", "\r")))


def _split(text: str, separator: str, source: str, *, strict: bool) -> list[list[str]]:
    """Parse the rows. Equal cells nearby share one string, which halves the memory a log takes."""
    rows: list[list[str]] = []
    seen: dict[str, str] = {}
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            row[:] = map(seen.setdefault, row, row)
            rows.append(row)
            if len(seen) > _CELLS_REMEMBERED:
                seen.clear()
    except csv.Error as error:
        raise InputError(
            f"{source}, row {len(rows) + 1}: a quote is not closed, a cell is too long, "
            f"or the file is cut off ({error})"
        ) from None
    return rows


def _lines(text: str) -> Iterator[str]:
    """The lines of a text, a block at a time, since `StringIO` takes four bytes for each letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _find_separator(start: str, fit: Callable[[Sequence[str]], int]) -> str:
    """The separator that reveals most of the wanted headers, and then most rows of one width."""

    def merit(separator: str) -> tuple[int, int]:
        lines = io.StringIO(start, newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            rows = list(islice(reader, 2 * HEADER_SEARCH_ROWS))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(map(fit, rows[:HEADER_SEARCH_ROWS]), default=0), max(widths.values(), default=0)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][1] > 0:
        return best
    return " " if merit(" ")[0] > max(merits[best][0], 1) else ","
