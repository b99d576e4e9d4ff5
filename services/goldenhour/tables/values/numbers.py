"""Parsing numbers as people write them: `1,234.5`, `1.234,5`, `1 234,5`, `1,23,456` or `১২৩`."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from goldenhour.base import Bools, Floats
from goldenhour.tables.options import DecimalMark
from goldenhour.tables.values.cells import StoredNumber, plain_text
from goldenhour.tables.values.ids import ascii_digits

_BLANKS = frozenset(["", "-", "–", "—", "..", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"])
_SIGNS = str.maketrans("−－＋．，٫٬’\u202f\u2009", "--+.,.''  ")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group} ]\d\d)+[{group} ]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{thousands}|{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_POINT_TO_PLAIN, _COMMA_TO_PLAIN = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")
_TWO_WAYS = re.compile(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*")


@dataclass(frozen=True)
class Readings:
    """A column read with each decimal mark. A cell that only one mark fits is the same in both."""

    with_point: Floats
    with_comma: Floats
    shown: frozenset[DecimalMark]
    """The marks that some cell can only have been written with."""

    def using(self, mark: DecimalMark) -> Floats:
        return self.with_point if mark is DecimalMark.POINT else self.with_comma

    @property
    def unclear(self) -> Bools:
        unclear: Bools = (self.with_point != self.with_comma) & ~np.isnan(self.with_point)
        return unclear


def is_blank(cell: str) -> bool:
    return plain_text(cell).lower() in _BLANKS


def read_numbers(cells: Sequence[str], unit: str = "") -> Readings:
    """Parse cells, with NaN for any that is no finite number. The pattern `unit` may follow one."""
    if plain := _read_plain(cells):
        return plain
    suffix = re.compile(rf"\s*(?:{unit})$", re.IGNORECASE) if unit else None
    known: dict[str, tuple[float, float]] = {}
    pairs = []
    for cell in cells:
        if type(cell) is StoredNumber:
            pairs.append((float(cell), float(cell)))
            continue
        if (pair := known.get(cell)) is None:
            pair = known[cell] = _read_both_ways(suffix.sub("", cell.strip()) if suffix else cell)
        pairs.append(pair)
    both = np.array(pairs).reshape(-1, 2)
    both[np.isinf(both)] = np.nan
    point, comma = both.T
    no_point, no_comma = np.isnan(point), np.isnan(comma)
    only = {DecimalMark.POINT: no_comma & ~no_point, DecimalMark.COMMA: no_point & ~no_comma}
    shown = frozenset(mark for mark, cells_of_mark in only.items() if cells_of_mark.any())
    with_point, with_comma = np.where([no_point, no_comma], [comma, point], [point, comma])
    return Readings(with_point, with_comma, shown)


def marks_shown(columns: Iterable[Sequence[str]]) -> frozenset[DecimalMark]:
    """The decimal marks that the first rows of any column of numbers show."""
    samples = (read_numbers(cells[:1000]) for cells in columns)
    numeric = (each for each in samples if np.isnan(each.with_point).mean() < 0.5)
    return frozenset(mark for each in numeric for mark in each.shown)


def _read_plain(cells: Sequence[str]) -> Readings | None:
    """The fast way, for a column that a program wrote and that can be read in only one way."""
    try:
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    if "_" in "".join(cells):  # Python reads 1_0 as ten.
        return None
    values[np.isinf(values)] = np.nan
    dotted = (cell for cell in cells if "." in cell and type(cell) is not StoredNumber)
    if (first := next(dotted, None)) is None:
        return Readings(values, values, frozenset())
    if all(_TWO_WAYS.fullmatch(ascii_digits(cell)) for cell in chain([first], dotted)):
        return None
    return Readings(values, values, frozenset([DecimalMark.POINT]))


def _read_both_ways(cell: str) -> tuple[float, float]:
    text = ascii_digits(plain_text(cell)).translate(_SIGNS).lstrip("'")
    return (
        float(text.translate(_POINT_TO_PLAIN)) if _WITH_POINT.fullmatch(text) else math.nan,
        float(text.translate(_COMMA_TO_PLAIN)) if _WITH_COMMA.fullmatch(text) else math.nan,
    )
