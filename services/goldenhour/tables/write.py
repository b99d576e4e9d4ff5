"""Writing CSV that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from goldenhour.base import write_text
from goldenhour.tables.values.cells import cell_text, guard_formula


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8, with the byte-order mark that Excel needs if any text is not ASCII."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in chain([header], rows))
    text = buffer.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)


def _cell(value: object) -> str:
    """None and NaN are blank. Text that could be a formula gets an apostrophe; numbers do not."""
    text = cell_text(value)
    is_number = not isinstance(value, str) and hasattr(value, "__float__")
    return text if is_number else guard_formula(text)
