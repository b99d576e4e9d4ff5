"""Converting values to and from the text of a cell, and guarding against spreadsheet formulas."""

import re
from datetime import date, datetime, time

import numpy as np

from goldenhour.tables.values.ids import tidy

_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?='*[\s\"]*[=+\-@＝＋－＠])")
_GUARD = re.compile(r"(^|[;\t\r\n])'(?='*[\s\"]*[=+\-@＝＋－＠])")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


class StoredNumber(str):
    """A number that its file stored as a number, so its point is certainly a decimal point."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A workbook's or a GIS layer's value as a cell. None and NaN are blank."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | np.floating):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    return str(value)


def guard_formula(text: str) -> str:
    """Text that no spreadsheet will run, even one that splits it at semicolons or tabs."""
    return _FORMULA_START.sub(r"\1'", text)


def plain_text(cell: str) -> str:
    """A cell without the marks that keep it text in a spreadsheet: `'=a` or `="007"`."""
    if "'" in cell:
        cell = _GUARD.sub(r"\1", cell)
    elif cell.startswith("=") and (quoted := _TEXT_FORMULA.fullmatch(cell)):
        cell = quoted[1]
    return tidy(cell)
