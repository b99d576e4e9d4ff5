"""Finding and reading a dispatch log's time stamp columns, such as when a call was received."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import cache

import numpy as np

from goldenhour.base import Floats, InputError
from goldenhour.tables.columns import DATE, TIME, Column, header_key
from goldenhour.tables.options import DateOrder
from goldenhour.tables.table import Table
from goldenhour.tables.values.local_time import localize, wall_clock
from goldenhour.tables.values.numbers import is_blank
from goldenhour.tables.values.times import clock_seconds, consecutive_order, read_moments

DAY_SECONDS = 86_400

RECEIVED = Column(
    "received",
    (
        *("call_received", "receive", "receipt", "call_receipt", "of_receipt", "rcvd", "psap_call"),
        *("call", "of_call", "called", "call_start", "call_connect", "call_answered", "incident"),
        *("reported", "create", "created", "call_created", "create_incident", "alarm", "opened"),
    ),
)
"""When a call came in. Stamp headers are matched with filler words like `time` taken off."""

_FILLERS = (
    *("dateandtime", "timestamp", "datetime", "primaryunit", "vehicle", "stamp", "first", "local"),
    *("date", "time", "dttm", "unit", "utc", "dtm", "dt", "tm", "ts", "at"),
)
_SAMPLE = 200


def find_stamp(table: Table, column: Column) -> str | None:
    """The likeliest header whose cells are times of day, and so not names or durations."""
    if table.options.headers_for(column.role):
        return table.find(column)
    return next(
        (name for name in _matching_headers(table, column) if _holds_times(table, name)), None
    )


def read_receipts(table: Table, zone: tzinfo, name: str | None = None) -> Floats:
    """When each call came in: from `name`, or a plain column of times, or a stamp of receipt.

    It also settles the order of day and month for the table's other stamps.
    """
    if table.options.headers_for(RECEIVED.role):
        name = table.find(RECEIVED)
    name = name or table.find(TIME) or find_stamp(table, RECEIVED)
    day = table.find(DATE) or next(
        (n for n in _matching_headers(table, RECEIVED) if n != name), None
    )
    if name and day and not any(map(_is_clock, _sample(table, name))):
        day = None
    dates = day or name
    if dates and not table.options.date_order and (order := consecutive_order(table.cells(dates))):
        table.options = replace(table.options, date_order=order)
        table.warnings.append(
            f"{table.source}: dates were read as {order}, which alone makes them consecutive days. "
            "If that is wrong, use --date-order"
        )
    return table.times(zone, columns=(day, name or day or table.require(TIME)))


def read_stamp(table: Table, name: str, zone: tzinfo, received: Floats) -> Floats:
    """Unix seconds, or NaN. A bare time of day is put on the day nearest to the receipt."""
    cells = table.cells(name)
    clock = np.full(len(cells), np.nan)
    if any(map(_is_clock, _sample(table, name))):
        clock[:] = list(map(cache(clock_seconds), cells))
        cells = ["" if is_clock else c for c, is_clock in zip(cells, clock >= 0, strict=True)]
    seconds = table.instants(name, cells, zone)[0]
    if (bare := ~np.isnan(clock + received)).any():
        zone = table.zone_of(name, zone)
        wall = wall_clock(received[bare], zone)
        wall += (clock[bare] - wall + DAY_SECONDS / 2) % DAY_SECONDS - DAY_SECONDS / 2
        seconds[bare] = localize(wall, zone, None)[0]
    return seconds


def _matching_headers(table: Table, column: Column) -> Iterator[str]:
    stems = {name: _stems(header_key(re.sub(r"\(.*?\)", "", name)[:80])) for name in table.names}
    for wanted in map(header_key, (column.role, *column.synonyms)):
        yield from (name for name in table.names if wanted in stems[name])


@cache
def _stems(key: str) -> frozenset[str]:
    """A header with none, some or all of its filler words taken off either end."""
    shorter = {cut for word in _FILLERS for cut in (key.removeprefix(word), key.removesuffix(word))}
    return frozenset([key]).union(*map(_stems, shorter - {key}))


def _holds_times(table: Table, name: str) -> bool:
    cells = _sample(table, name)
    is_time = np.array(list(map(_is_clock, cells)), bool)
    for order in DateOrder:
        try:
            moments = read_moments(cells, UTC, order, str)
        except InputError:
            continue
        is_time |= moments.has_clock & ~np.isnan(moments.seconds)
    return bool(is_time.sum() > len(cells) / 2)


def _is_clock(cell: str) -> bool:
    return not math.isnan(clock_seconds(cell))


def _sample(table: Table, name: str) -> Sequence[str]:
    filled = list(filter(None, table.cells(name)))
    return [cell for cell in filled[:: len(filled) // _SAMPLE + 1] if not is_blank(cell)]
