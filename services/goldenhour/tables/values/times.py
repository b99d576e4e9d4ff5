"""Parsing a column of times: ISO 8601, other spellings, Unix time or Excel's numbers."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cache, lru_cache

import numpy as np

from goldenhour.base import Bools, Floats, InputError
from goldenhour.tables.options import DateOrder
from goldenhour.tables.values.cells import plain_text
from goldenhour.tables.values.dates import EXCEL_EPOCH_DAYS, likely_orders, read_day, split_moment
from goldenhour.tables.values.ids import ascii_digits
from goldenhour.tables.values.local_time import EPOCH, named_offset_seconds
from goldenhour.tables.values.numbers import read_numbers

_FIRST_SECONDS, _LAST_SECONDS = 631_152_000, 4_102_444_800
"""1990 to 2100. A number counts as a time in whichever unit puts it between them."""
_LOCAL_EPOCH = EPOCH.replace(tzinfo=None)
_NUMBER = re.compile(r"\s*[\d, ]+(\.\d*)?([eE]\+?\d+)?\s*")
_PLAIN_DATE = re.compile(r"\d+[./-]\d+[./-]\d+")
_COMPACT = re.compile(r"((?:19|20)\d{6})[ t_]?(\d\d)(\d\d)(\d\d)?")


@dataclass
class ParsedTimes:
    seconds: Floats
    """Since 1970, on the local clock or in UTC. NaN where a cell is not a time."""
    is_local: Bools
    has_clock: Bools
    """False for a bare date, which is how spreadsheets write midnight."""


def read_moments(
    cells: Sequence[str], zone: tzinfo, order: DateOrder | None, where: Callable[[int], str]
) -> ParsedTimes:
    count = len(cells)
    moments = ParsedTimes(np.full(count, np.nan), np.ones(count, bool), np.ones(count, bool))
    numeric, split = {}, _splitter()
    # For cells in words: the first row with the same date and zone, and the time of day.
    alike, clocks = np.full(count, -1), np.zeros(count)
    first_rows: dict[tuple[str, str], int] = {}
    for row, cell in enumerate(cells):
        if not cell:
            continue
        if iso := _read_iso(cell):
            moments.seconds[row], moments.is_local[row] = iso
            continue
        text = ascii_digits(plain_text(cell)).lower()
        if compact := _COMPACT.fullmatch(text):
            text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
        elif _NUMBER.fullmatch(text):
            numeric[row] = text
            continue
        day_text, clock, zone_name = split(text)
        alike[row] = first_rows.setdefault((day_text, zone_name), row)
        clocks[row] = math.nan if clock is None else clock
    _read_numeric(numeric, moments)
    midnights, is_local = _read_midnights(first_rows, count, zone, order, where)
    spelled = np.flatnonzero(alike >= 0)
    moments.seconds[spelled] = midnights[alike[spelled]] + np.nan_to_num(clocks[spelled])
    moments.is_local[spelled] = is_local[alike[spelled]]
    moments.has_clock[spelled] = ~np.isnan(clocks[spelled])
    # Year 1 and 1 January 1970 are what programs write for a time that they do not have.
    moments.seconds[(moments.seconds < 2 * 86_400) | (moments.seconds > _LAST_SECONDS)] = np.nan
    return moments


def join_date_and_clock(dates: Sequence[str], clocks: Sequence[str]) -> list[str]:
    """Join a column of dates to one of times. A time that has its own date is kept as it is."""
    date_of, clock_of = cache(_date_part), cache(_clock_part)
    return [
        clock if (part := clock_of(clock)) is None else f"{date_of(day)} {part}"
        for day, clock in zip(dates, clocks, strict=True)
    ]


def clock_seconds(cell: str) -> float:
    """Seconds since midnight, for a time of day with no date. NaN for any other cell."""
    part = _clock_part(cell) if cell.strip() != "0" else None
    seconds = split_moment(f" {part}")[1] if part else None
    return math.nan if seconds is None else seconds


def consecutive_order(cells: Iterable[str]) -> DateOrder | None:
    """For dates that fit several orders: the only one in which they run day after day."""
    texts = set(filter(_PLAIN_DATE.fullmatch, {cell.strip().partition(" ")[0] for cell in cells}))
    steps = {}
    for order in likely_orders(texts):
        days = [day for text in texts if (day := read_day(text, order)) is not None]
        if len(days) == len(texts) > 1:
            steps[order] = float(np.median(np.diff(sorted(days))))
    daily = [order for order, step in steps.items() if step < 28]
    return daily[0] if len(daily) == 1 and len(steps) > 1 and steps[daily[0]] <= 2 else None


def _date_part(cell: str) -> str:
    text = ascii_digits(plain_text(cell)).lower()
    if serial := re.fullmatch(r"([3-7]\d{4})([.,]\d*)?", text):
        return str(np.datetime64(int(serial[1]) - EXCEL_EPOCH_DAYS, "D"))
    return split_moment(text)[0]


def _clock_part(cell: str) -> str | None:
    text = ascii_digits(plain_text(cell)).lower()
    if re.fullmatch(r"0([.,]\d+)?|\d([.,]\d+)?e-\d+", text):  # Excel's fraction of a day.
        minutes, second = divmod(round(float(text.replace(",", ".")) * 86_400, 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{second:06.3f}"
    text = re.sub(r"^1899-12-3[01][t ]", "", text)  # Excel's date for a bare time.
    day, seconds, _ = split_moment(f" {text}")
    return text if seconds is not None and not day else None


def _read_iso(cell: str) -> tuple[float, bool] | None:
    """The fast path for ISO 8601: seconds since 1970, and whether they are on the local clock."""
    if len(cell) < 16 or cell[4] != "-":
        return None
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    if moment.tzinfo:
        return (moment - EPOCH).total_seconds(), False
    return (moment - _LOCAL_EPOCH).total_seconds(), True


def _read_numeric(texts: dict[int, str], moments: ParsedTimes) -> None:
    rows = np.array(list(texts), dtype=np.int64)
    readings = read_numbers(list(texts.values()))
    values = readings.with_point
    # A spreadsheet shows 1449769200000 as 1.44977E+12, and saves only what it shows.
    values[[bool(re.fullmatch(r"\d[.,]\d{1,6}e\+?\d+", text)) for text in texts.values()]] = np.nan
    from_excel = np.round((values - EXCEL_EPOCH_DAYS) * 86_400, 3)
    # A day written to a few decimals is within this much of the whole second that was meant.
    near = np.abs(from_excel - np.round(from_excel)) < 0.05
    from_excel[near] = np.round(from_excel[near])
    for unit, seconds in enumerate([from_excel, values, values / 1e3, values / 1e6, values / 1e9]):
        fits = (seconds >= _FIRST_SECONDS) & (seconds < _LAST_SECONDS)
        moments.seconds[rows[fits]] = seconds[fits]
        moments.is_local[rows[fits]] = unit == 0
        moments.has_clock[rows[fits]] = unit > 0 or values[fits] % 1 > 0


def _splitter() -> Callable[[str], tuple[str, float | None, str]]:
    """A faster `split_moment`, which caches dates and times of day separately."""
    is_date, split_clock = cache(_PLAIN_DATE.fullmatch), lru_cache(2**17)(split_moment)

    def split(text: str) -> tuple[str, float | None, str]:
        day, _, rest = text.partition(" ")
        if is_date(day) and (parts := split_clock(rest))[0] == "":
            return day, parts[1], parts[2]
        return split_moment(text)

    return split


def _read_midnights(
    first_rows: dict[tuple[str, str], int],
    count: int,
    zone: tzinfo,
    order: DateOrder | None,
    where: Callable[[int], str],
) -> tuple[Floats, Bools]:
    """At each of the rows, when its day began, and whether that is on the local clock."""
    dates: dict[str, int] = {}
    for (day_text, _), row in first_rows.items():
        dates.setdefault(day_text, row)
    days = _read_days(dates, order, where)
    midnights, is_local = np.full(count, np.nan), np.ones(count, bool)
    for (day_text, zone_name), row in first_rows.items():
        day = days[day_text]
        if day is not None and 0 < day < _LAST_SECONDS / 86_400:
            offset = named_offset_seconds(zone_name, zone, day) if zone_name else 0
            midnights[row], is_local[row] = 86_400 * day - offset, not zone_name
    return midnights, is_local


def _read_days(
    first_rows: dict[str, int], order: DateOrder | None, where: Callable[[int], str]
) -> dict[str, int | None]:
    """Each date, in the one order that reads every date that any order reads."""
    orders = [order] if order else likely_orders(first_rows)
    readings = [{text: read_day(text, each) for text in first_rows} for each in orders]
    dates = [text for text in first_rows if any(days[text] is not None for days in readings)]
    complete = [days for days in readings if all(days[text] is not None for text in dates)]
    for text in dates:
        if len({days[text] for days in complete or readings}) > 1:
            why = (
                f"{text!r} could be read with the day or the month first"
                if complete
                else f"{text!r} and other dates of the column are not in the same order"
            )
            choices = " or ".join(f"--date-order {each}" for each in orders)
            raise InputError(f"{where(first_rows[text])}: {why}. Say which with {choices}")
    return complete[0]
