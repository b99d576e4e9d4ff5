"""Reading a log of emergency calls."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from functools import lru_cache
from pathlib import Path

import numpy as np

from goldenhour.base import Bools, Floats, InputError, Ints
from goldenhour.tables import (
    DATE,
    LAT,
    LON,
    PLACE,
    POINT,
    RECEIVED,
    TIME,
    ZONE,
    Column,
    Table,
    TableOptions,
    ascii_digits,
    header_key,
    id_key,
    listed,
    normal_id,
    plain_text,
    read_receipts,
    read_table,
)

PRIORITY = Column("priority", ("call_priority", "priority_code", "urgency", "triage", "acuity"))
CALL = Column(
    "call",
    (
        *("call_number", "call_no", "call_id", "call_num", "ems_call_number", "incident_number"),
        *("incident_no", "incident_id", "incident_num", "cad_incident_id", "cad_number", "cad_id"),
        *("event_number", "event_id", "case_number", "case_id", "job_number", "incident"),
    ),
)
CALL_COLUMNS = (TIME, DATE, RECEIVED, CALL, LAT, LON, POINT, PLACE, ZONE, PRIORITY)

NULL_ISLAND_DEGREES = 1e-3
"""A place this near to 0,0 is a geocoder's way of saying that it failed."""
_SAME_CALL_SECONDS = 6 * 3600
_NUMBERED_PRIORITY = re.compile(r"(?:p|priority|c|cat|category)?\s*(\d)(?:[.,]0+)?")
_NAMED_PRIORITIES = {
    **dict.fromkeys(("high", "red", "critical", "immediate", "echo", "delta"), 1),
    **dict.fromkeys(("medium", "amber", "yellow", "urgent", "charlie", "bravo"), 2),
    **dict.fromkeys(("low", "green", "routine", "nonurgent", "alpha", "omega"), 3),
}
_NO_NAME = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
_STRAY_SECONDS = 30 * 86_400
_STRAY_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class CallLog:
    """Past emergency calls in order of time, each with its coordinates or zone if known."""

    source: str
    timezone: tzinfo
    unix_seconds: Floats
    lat: Floats
    """NaN for a call with no coordinates."""
    lon: Floats
    zone: Ints
    """An index of `zone_ids`, or -1."""
    zone_ids: tuple[str, ...]
    priority: Ints | None = None
    """1 is the most urgent."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.unix_seconds)

    @property
    def located(self) -> Bools:
        return ~np.isnan(self.lat)

    def moment(self, call: int) -> datetime:
        return datetime.fromtimestamp(self.unix_seconds[call], self.timezone)

    def only(self, calls: Bools | Ints) -> "CallLog":
        return replace(
            self,
            unix_seconds=self.unix_seconds[calls],
            lat=self.lat[calls],
            lon=self.lon[calls],
            zone=self.zone[calls],
            priority=None if self.priority is None else self.priority[calls],
        )

    def warned(self, *warnings: str) -> "CallLog":
        return replace(self, warnings=(*self.warnings, *warnings))


def read_call_log(path: Path, timezone: tzinfo, options: TableOptions | None = None) -> CallLog:
    """Read times, and coordinates or zones. Rows that cannot be used are counted in `warnings`."""
    table = read_table(path, options, expect=CALL_COLUMNS, drop_bad_rows=True)
    check_placed(table)
    zone_column, seconds = table.find(ZONE), read_receipts(table, timezone)
    timed = table.good_rows()  # A call with no place still says when calls come.
    stray = strays(np.where(timed, seconds, np.nan))
    _warn_of(table, stray, "a date a month or more from the rest of the log, and are left out")
    timed = timed & ~stray
    lat, lon = _coordinates(table, timed)
    zone, zone_ids = read_zones(table, zone_column)
    if (np.isnan(lat) & (zone < 0))[timed].all():
        why = table.warnings[-1] if table.has_points() else f"column {zone_column!r} is empty"
        raise InputError(f"no call in {table.source} has a place: {why}")
    log = CallLog(table.source, timezone, seconds, lat, lon, zone, zone_ids, _priorities(table))
    rows = np.flatnonzero(timed)
    if (call := call_numbers(table, seconds)) is not None:
        rows = rows[np.lexsort((seconds[rows], np.isnan(lat[rows])))]
        rows = np.sort(rows[np.unique(call[rows], return_index=True)[1]])
        if len(rows) < timed.sum():
            table.warnings.append(
                f"{table.source}: rows with one call number are one call, so {timed.sum():,} rows "
                f"are {len(rows):,} calls"
            )
    log = log.only(rows[np.argsort(seconds[rows], kind="stable")].astype(np.int32))
    return log.warned(*table.warnings, *_repeats(log))


def check_placed(table: Table) -> None:
    if table.find(ZONE) is None and not table.has_points():
        raise InputError(
            f"{table.source} has neither coordinates nor a zone. Its columns are "
            f"{listed(table.names, 20)}: name them with --column lat=NAME --column lon=NAME, "
            "--column point=NAME or --column zone=NAME"
        )


def call_numbers(table: Table, seconds: Floats) -> Ints | None:
    """Number each row's call, or None if the table cannot. A number reused hours later is new."""
    if (column := table.find(CALL)) is None:
        return None
    number, _ = numbered(table, column)
    order = np.lexsort((seconds, number))
    is_same = (np.diff(number[order]) == 0) & (np.diff(seconds[order]) <= _SAME_CALL_SECONDS)
    call = np.zeros(len(table), np.int32)
    call[order[1:]] = np.cumsum(~is_same | (number[order[1:]] < 0))
    rows = np.flatnonzero(~np.isnan(seconds))
    # A column of kinds, such as "fall" under `Incident`, would join calls that have nothing in common.
    times, calls = len(np.unique(seconds[rows] // 600)), len(np.unique(call[rows]))
    return call if calls >= times / 2 or table.options.headers_for(CALL.role) else None


def numbered(table: Table, column: str) -> tuple[Ints, tuple[str, ...]]:
    """Each row's index among a column's names, or -1 for none. Case and spacing do not matter."""
    index: dict[str, int] = {}
    names: list[str] = []

    @lru_cache(10_000)
    def number(cell: str) -> int:
        name = normal_id(plain_text(cell))
        if (key := id_key(name)) in _NO_NAME:
            return -1
        if index.setdefault(key, len(names)) == len(names):
            names.append(name)
        return index[key]

    return np.fromiter(map(number, table.cells(column)), np.int32, len(table)), tuple(names)


def strays(seconds: Floats) -> Bools:
    """The few calls that are dated a month or more before or after all the rest."""
    times = np.sort(seconds[~np.isnan(seconds)])
    few = max(int(_STRAY_SHARE * len(times)), 1)
    silence = np.diff(times)
    usual = np.quantile(silence, 0.9) if len(silence) else 0
    breaks = np.flatnonzero(silence > max(_STRAY_SECONDS, 20 * usual)) + 1
    first = max(breaks[breaks <= few], default=0)
    last = min(breaks[breaks >= len(times) - few], default=len(times)) - 1
    stray: Bools = (seconds < times[first]) | (seconds > times[last])
    return stray


def _coordinates(table: Table, timed: Bools) -> tuple[Floats, Floats]:
    if not table.has_points():
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    lat, lon = table.points()
    unread, null_island = np.isnan(lat + lon), np.hypot(lat, lon) < NULL_ISLAND_DEGREES
    _warn_of(table, unread & timed, "missing or unreadable coordinates")
    _warn_of(table, null_island & timed, "the coordinates (0, 0), which are taken as missing")
    missing = unread | null_island
    return np.where(missing, np.nan, lat), np.where(missing, np.nan, lon)


def read_zones(table: Table, column: str | None) -> tuple[Ints, tuple[str, ...]]:
    if column is None:
        return np.full(len(table), -1, np.int32), ()
    zone, names = numbered(table, column)
    keys = [(len(key) if key.isdecimal() else np.inf, key) for key in map(id_key, names)]
    order = sorted(range(len(names)), key=keys.__getitem__)
    place = np.append(np.argsort(order), -1).astype(np.int32)
    return place[zone], tuple(names[each] for each in order)


def _priorities(table: Table) -> Ints | None:
    """Each row's priority from 1, even on a scale from 0. An unknown one becomes the commonest."""
    if (column := table.find(PRIORITY)) is None:
        return None
    texts = table.text(column, required=False)
    read = {text: priority_number(text) for text in dict.fromkeys(texts)}
    priority = np.array([read[text] for text in texts], np.int32)
    unknown = priority < 0
    if unknown.mean() > 0.5:
        values = listed([text for text in read if read[text] < 0])
        table.warnings.append(
            f"{table.source}, column {column!r} is not used: {values} are not priorities. "
            "Write 1 for the most urgent, then 2 and so on, or high, medium and low"
        )
        return None
    priority[~unknown] += (priority == 0).any()
    priority[unknown] = commonest = np.bincount(priority[~unknown]).argmax()
    _warn_of(table, unknown, f"no known priority, and are given the commonest, {commonest}")
    return priority


def priority_number(text: str) -> int:
    """A priority's number, as written or from a word like `red`. -1 for anything else."""
    if digit := _NUMBERED_PRIORITY.fullmatch(ascii_digits(text).lower()):
        return int(digit[1])
    return _NAMED_PRIORITIES.get(header_key(text), -1)


def _repeats(log: CallLog) -> list[str]:
    """Warn of many repeated calls, which suggest overlapping exports. A few are several callers."""
    rows = np.column_stack([log.unix_seconds, log.lat, log.lon])[log.located]
    repeats = len(rows) - len(np.unique(rows, axis=0))
    if repeats <= 0.01 * len(log):
        return []
    return [
        f"{repeats:,} of {len(log):,} calls in {log.source} repeat another's time and coordinates. "
        "They all count: remove them if they are copies"
    ]


def _warn_of(table: Table, rows: Bools, problem: str) -> None:
    if rows.any():
        table.warnings.append(
            f"{rows.sum():,} of {len(table):,} calls have {problem} "
            f"(first at {table.where(int(rows.argmax()))})"
        )
