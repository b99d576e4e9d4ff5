"""A table's columns as text, ids, numbers, points and times, with errors that name the cell."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property
from itertools import islice

import numpy as np

from goldenhour.base import Bools, Floats, InputError
from goldenhour.tables.columns import (
    DATE,
    LAT,
    LON,
    PLACE,
    POINT,
    TIME,
    Column,
    best_headers,
    fitting_headers,
)
from goldenhour.tables.options import DecimalMark, TableOptions
from goldenhour.tables.values.cells import cell_text, plain_text
from goldenhour.tables.values.ids import normal_id
from goldenhour.tables.values.local_time import localize
from goldenhour.tables.values.numbers import Readings, is_blank, marks_shown, read_numbers
from goldenhour.tables.values.points import range_hint, read_degrees, read_points
from goldenhour.tables.values.times import join_date_and_clock, read_moments

_IN_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[+-])|(?-i:[a-z](UTC|Utc)$)", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    """Named columns of text cells, parsed on demand. Made by `read_table` or `table_of`.

    A bad cell raises `InputError`. With `drop_bad_rows` it is NaN or blank instead, and
    `good_rows` says which rows to keep.
    """

    source: str
    names: tuple[str, ...]
    columns: Sequence[Sequence[str]]
    row_numbers: Sequence[int]
    options: TableOptions
    separator: str = ""
    row_word: str = "row"
    drop_bad_rows: bool = False
    warnings: list[str] = field(default_factory=list)
    """What was assumed or left out. It grows as columns are read."""

    def __post_init__(self) -> None:
        self._bad = np.zeros(len(self), dtype=bool)
        self._first_problem = ""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, column: Column) -> str | None:
        """The header of a column, if the table has one."""
        found = best_headers(self.names, column, self.options)
        if len(found) > 1:
            raise InputError(
                f"{self.source} has {len(found)} columns that could be {column.role!r} "
                f"({listed(found)}): rename one, or choose with --column {column.role}=NAME"
            )
        if not found and (named := self.options.headers_for(column.role)):
            raise InputError(
                f"--column {column.role}: {self.source} has no column {listed(named)}. Its columns "
                f"are {listed(self.names, 20)}. Repeat the option for tables that differ"
            )
        return found[0] if found else None

    def require(self, column: Column) -> str:
        if (name := self.find(column)) is None:
            raise InputError(
                f"{self.source} has no column {column.role!r}. Its columns are "
                f"{listed(self.names, 20)}: name the right one with --column {column.role}=NAME"
            )
        return name

    def cells(self, name: str) -> Sequence[str]:
        """A column as it was written."""
        if self.names.count(name) > 1:
            raise InputError(f"{self.source} has more than one column {name!r}: rename one")
        return self.columns[self.names.index(name)]

    def text(self, name: str, *, required: bool = True) -> list[str]:
        cells = self.cells(name)
        tidied = {cell: str(plain_text(cell)) for cell in set(cells)}
        texts = [tidied[cell] for cell in cells]
        if required and "" in tidied.values():
            self.reject(np.array([not text for text in texts]), name, "is needed")
        return texts

    def ids(self, name: str, *, required: bool = True, unique: bool = False) -> list[str]:
        """A column as ids: text in which `7`, `07` and `7.0` are all `7`."""
        texts = self.text(name, required=required)
        normal = {text: normal_id(text) for text in set(texts)}
        ids = [normal[text] for text in texts]
        if unique:
            self.reject_repeats(ids, name)
        return ids

    def numbers(
        self,
        name: str,
        *,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        whole: bool = False,
        usually_whole: bool = False,
        required: bool = True,
        unit: str = "",
    ) -> Floats:
        """Finite numbers, and NaN for blanks. `unit` is a pattern that may follow each one."""
        readings = read_numbers(self.cells(name), unit)
        values = self._with_decimal_mark(name, readings, minimum, maximum, whole or usually_whole)
        return self._checked(name, values, minimum, maximum, whole, required)

    def has_points(self) -> bool:
        return bool(self.find(LAT) or self.find(LON) or self._point_column())

    def points(self) -> tuple[Floats, Floats]:
        """Return `lat, lon` in degrees."""
        both = self._point_column()
        if both and (self.options.headers_for(POINT.role) or not self.find(LAT)):
            lat_name = lon_name = both
            lat, lon = read_points(self.cells(both))
        else:
            lat_name, lon_name = self.require(LAT), self.require(LON)
            lat = read_degrees(self.cells(lat_name), "NS")
            lon = read_degrees(self.cells(lon_name), "EW")
        if hint := range_hint(lat, lon):
            row = int(np.argmax((np.abs(lat) > 90) | (np.abs(lon) > 180)))
            raise InputError(
                f"{self.where(row)}: latitude {lat[row]:.10g}, longitude {lon[row]:.10g} "
                f"is not a place. {hint}"
            )
        return self._checked(lat_name, lat, -90, 90), self._checked(lon_name, lon, -180, 180)

    def times(
        self,
        zone: tzinfo,
        *,
        series: Sequence[str] | None = None,
        columns: tuple[str | None, str] | None = None,
    ) -> Floats:
        """Unix seconds. A time with no offset is local to `zone`, unless its header says UTC.

        `series` tells vehicles or trips apart, for the hour that repeats when clocks go back.
        `columns` are the headers of the dates, if they stand apart, and of the times.
        """
        day = columns[0] if columns else self.find(DATE)
        name = columns[1] if columns else self.find(TIME) or day or self.require(TIME)
        cells = self.cells(name)
        if day and day != name:
            cells = join_date_and_clock(self.cells(day), cells)
        seconds, has_clock = self.instants(name, cells, zone, series, day)
        unread, example = np.isnan(seconds), "write it like 2026-03-02 18:00"
        with_day = f"with its {day!r} " if day and day != name else ""
        self.reject(unread, name, f"{with_day}is not a date and time: {example}")
        if not unread.all() and not has_clock[~unread].any():
            raise InputError(
                f"{self.source}, column {name!r} has dates but no times of day: {example}, "
                "or name the column of times with --column time=NAME"
            )
        return seconds

    def instants(
        self,
        name: str,
        cells: Sequence[str],
        zone: tzinfo,
        series: Sequence[str] | None = None,
        day: str | None = None,
    ) -> tuple[Floats, Bools]:
        """A column's cells as Unix seconds or NaN, and whether each gave a time of day."""
        moments = read_moments(
            cells, zone, self.options.date_order, lambda row: self.where(row, day or name)
        )
        wall = np.where(moments.is_local, moments.seconds, np.nan)
        instants, assumed = localize(wall, self.zone_of(name, zone), series)
        if assumed.any():
            self.warnings.append(
                f"{self.where(int(assumed.argmax()), name)}: {assumed.sum():,} times fall in an "
                f"hour that clocks in {zone} repeat or skip, and were read as before the change"
            )
        return np.where(moments.is_local, instants, moments.seconds), moments.has_clock

    def zone_of(self, name: str, local: tzinfo) -> tzinfo:
        return UTC if _IN_UTC.search(name) else local

    def where(self, index: int, name: str | None = None) -> str:
        place = f"{self.source}, {self.row_word} {self.row_numbers[index]}"
        return place if name is None else f"{place}, column {name!r}"

    def reject(self, bad: Bools, name: str | None, problem: str) -> None:
        """Refuse the first bad row, or mark them all to be dropped."""
        if not bad.any():
            return
        index = int(bad.argmax())
        if name is None:
            message = f"{self.where(index)} {problem}"
        elif cell := self.cells(name)[index].strip():
            message = f"{self.where(index, name)}: {listed([cell])} {problem}"
        else:
            message = f"{self.where(index, name)} is empty"
        if not self.drop_bad_rows:
            raise InputError(message)
        self._bad |= bad
        self._first_problem = self._first_problem or message

    def reject_repeats(self, keys: Sequence[str], name: str) -> None:
        firsts: dict[str, int] = {}
        first = [firsts.setdefault(key, row) if key else row for row, key in enumerate(keys)]
        repeated = np.array(first) != np.arange(len(self))
        if repeated.any():
            earlier = self.row_numbers[first[repeated.argmax()]]
            self.reject(repeated, name, f"is already in {self.row_word} {earlier}")

    def good_rows(self, warn: bool = True) -> Bools:
        """The rows in which nothing read so far was bad. Most of them must be."""
        if dropped := int(self._bad.sum()):
            count = f"{dropped:,} of {len(self):,} {self.row_word}s"
            if dropped > len(self) / 2:
                raise InputError(f"{self._first_problem} ({count} are bad)")
            if warn:
                self.warnings.append(f"Left out {count}, such as {self._first_problem}")
        return ~self._bad

    def _point_column(self) -> str | None:
        """The column of points, if any. One like `Location` counts only if its cells parse."""
        if name := self.find(POINT):
            return name
        for name in fitting_headers(self.names, PLACE):
            lat, lon = read_points(list(islice(filter(None, self.cells(name)), 200)))
            if np.isfinite(lat + lon).sum() > len(lat) / 2:
                return name
        return None

    def _with_decimal_mark(
        self, name: str, readings: Readings, minimum: float, maximum: float, whole: bool
    ) -> Floats:
        """Choose the decimal mark for cells like `1.234`, from the best evidence that there is."""
        unclear = readings.unclear
        if not unclear.any():
            return readings.with_point
        row = int(unclear.argmax())
        cell = self.cells(name)[row].strip()

        def fits(values: Floats) -> bool:
            in_range = (values >= minimum) & (values <= maximum)
            return bool(in_range.all()) and not (whole and (values % 1).any())

        if len(readings.shown) == 1:
            return readings.using(*readings.shown)
        if self.options.decimal:
            return readings.using(self.options.decimal)
        if not readings.shown:
            if len(self._marks_shown) == 1:
                return readings.using(*self._marks_shown)
            fitting = [mark for mark in DecimalMark if fits(readings.using(mark)[unclear])]
            if self.separator == "," and "." in cell:
                if fitting != [DecimalMark.COMMA]:
                    return readings.with_point
            elif len(fitting) == 1:
                self.warnings.append(
                    f"{self.where(row, name)}: {cell!r} was read as "
                    f"{readings.using(*fitting)[row]:g}. If that is wrong, use --decimal"
                )
                return readings.using(*fitting)
        raise InputError(
            f"{self.where(row, name)}: {cell!r} is {readings.with_point[row]:g} with --decimal "
            f"point, or {readings.with_comma[row]:g} with --decimal comma. Say which"
        )

    @cached_property
    def _marks_shown(self) -> frozenset[DecimalMark]:
        return marks_shown(self.columns)

    def _checked(
        self,
        name: str,
        values: Floats,
        minimum: float,
        maximum: float,
        whole: bool = False,
        required: bool = True,
    ) -> Floats:
        unread = np.isnan(values)
        if not required:
            cells = self.cells(name)
            unread[[row for row in np.flatnonzero(unread).tolist() if is_blank(cells[row])]] = False
        problems = {
            "is not a number": unread,
            "is negative" if minimum == 0 else f"is below {minimum:g}": values < minimum,
            f"is above {maximum:g}": values > maximum,
            "is not a whole number": whole & (values % 1 > 0),
        }
        for problem, bad in problems.items():
            self.reject(bad, name, problem)
            values[bad] = np.nan
        return values


def table_of(
    source: str,
    columns: Mapping[str, Iterable[object]],
    options: TableOptions | None = None,
    *,
    row_word: str = "feature",
    drop_bad_rows: bool = False,
) -> Table:
    """A table of values that another reader found, such as a GIS layer's attributes."""
    cells = [[cell_text(value) for value in column] for column in columns.values()]
    return Table(
        source,
        tuple(columns),
        cells,
        range(1, len(cells[0]) + 1 if cells else 1),
        options or TableOptions(),
        row_word=row_word,
        drop_bad_rows=drop_bad_rows,
    )


def listed(texts: Sequence[str], most: int = 5) -> str:
    """Some of a user's values, quoted and shortened for a message."""
    shown = [repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most]]
    return ", ".join(shown) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
