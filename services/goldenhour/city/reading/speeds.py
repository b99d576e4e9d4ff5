"""Reading a user's table of speeds by road class, day and hour, to replace the assumed ones."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from goldenhour.base import DAY_NAMES, Floats
from goldenhour.city.city import City
from goldenhour.city.speeds import Speeds
from goldenhour.tables import (
    Column,
    Table,
    TableOptions,
    ascii_digits,
    header_key,
    listed,
    read_table,
    split_moment,
)

MIN_KMH, MAX_KMH = 0.1, 200.0

CLASS = Column("class", ("road_class", "highway", "fclass", "road_type", "type"))
KMH = Column("kmh", ("speed_kmh", "kph", "speed_kph", "kmph", "speed_kmph", "speed"))
MPH = Column("mph", ("speed_mph",))
HOUR = Column("hour", ("hour_of_day", "hr", "time", "time_of_day"))
DAY = Column("day", ("day_type", "days", "day_of_week"))

_KM_PER_MILE = 1.609344


class _Row(NamedTuple):
    kmh: float
    hour: int | None
    days: tuple[int, ...]


def read_speeds(path: Path, city: City, options: TableOptions, warnings: list[str]) -> Speeds:
    """Read the table. More specific rows win, and what no row gives keeps its assumed speed."""
    table = read_table(path, options, expect=[CLASS, KMH, MPH, HOUR, DAY])
    rows_of, usual = _rows_by_class(table, city.weekend), city.profile.rush_hour_kmh
    kmh, partial = dict(city.profile.speeds(city.weekend).kmh), []
    factors = city.profile.hourly_factors(city.weekend).reshape(7, 24)
    # A link falls back on its parent, and any other class on a service road, so those come first.
    for name in sorted(rows_of, key=lambda name: (name not in usual, name)):
        given, fallback = _week(rows_of[name], factors), Speeds(kmh).of(name)
        if np.isnan(given).any():
            partial.append(name)
        kmh[name] = np.where(np.isnan(given), fallback, given)
    warnings += table.warnings
    if partial:
        warnings.append(
            f"{path} gives only some hours for {listed(partial)}, so the other hours keep their "
            "assumed speeds"
        )
    warnings += _unmatched_classes(path, rows_of.keys(), set(city.roads.road_class), set(usual))
    return Speeds(kmh)


def _rows_by_class(table: Table, weekend: Collection[int]) -> dict[str, list[_Row]]:
    header = table.require(CLASS)
    classes = [re.sub(r"[\s-]+", "_", text.lower()) for text in table.text(header)]
    rows = list(map(_Row, _kmh(table), _hours(table), _days(table, weekend)))
    keys = [f"{name} {row.hour} {row.days}" for name, row in zip(classes, rows, strict=True)]
    table.reject_repeats(keys, header)
    rows_of = defaultdict(list)
    for name, row in zip(classes, rows, strict=True):
        rows_of[name].append(row)
    return rows_of


def _kmh(table: Table) -> Floats:
    if header := table.find(MPH):
        scale, unit = _KM_PER_MILE, "mph"
    else:
        header, scale, unit = table.require(KMH), 1.0, "km/?h|kph|kmph"
    return scale * table.numbers(
        header, minimum=MIN_KMH / scale, maximum=MAX_KMH / scale, unit=unit
    )


def _hours(table: Table) -> list[int | None]:
    if not (header := table.find(HOUR)):
        return [None] * len(table)
    texts = [ascii_digits(text).lower() for text in table.ids(header, required=False)]
    hours = [_hour(text) for text in texts]
    unread = [bool(text) and hour is None for text, hour in zip(texts, hours, strict=True)]
    table.reject(np.array(unread), header, "is not an hour from 0 to 23")
    return hours


def _hour(text: str) -> int | None:
    """Parse an hour of the day, such as `18`, `18:00` or `6 pm`."""
    rest, seconds, zone = split_moment(f"{text}:00" if text.isdigit() else text)
    if rest or zone or seconds is None or seconds % 3600 or seconds >= 86_400:
        return None
    return int(seconds // 3600)


def _days(table: Table, weekend: Collection[int]) -> list[tuple[int, ...]]:
    week = tuple(range(7))
    if not (header := table.find(DAY)):
        return [week] * len(table)
    days_of = dict.fromkeys(["", "all", "any", "everyday", "daily"], week)
    for day, name in enumerate(DAY_NAMES):
        days_of[name] = days_of[name[:3]] = (day,)
    days_of["weekend"] = tuple(day for day in week if day in weekend)
    days_of["weekday"] = days_of["workday"] = tuple(day for day in week if day not in weekend)
    keys = [header_key(text).removesuffix("s") for text in table.text(header, required=False)]
    unread = np.array([key not in days_of for key in keys])
    table.reject(unread, header, "is not weekday, weekend or a day's name")
    return [days_of[key] for key in keys]


def _week(rows: list[_Row], factors: Floats) -> Floats:
    """A speed for each hour of the week, NaN where no row applies."""
    week = np.full((7, 24), np.nan)
    for row in sorted(rows, key=lambda row: (row.hour is not None, -len(row.days))):
        days = list(row.days)
        if row.hour is not None:
            week[days, row.hour] = row.kmh
        elif days:
            week[days] = row.kmh * factors[days] / factors[days].min()
    return week.ravel()


def _unmatched_classes(
    path: Path, given: Collection[str], on_map: set[str], usual: set[str]
) -> list[str]:
    parents = {name.removesuffix("_link") or "tertiary" for name in on_map}
    standard = {*usual, *(f"{name}_link" for name in usual)}
    warnings = []
    if unknown := sorted(set(given) - on_map - standard):
        warnings.append(f"{path}: no road has the class {listed(unknown)}")
    if missing := sorted((parents & usual) - set(given)):
        warnings.append(f"{path} has no row for {listed(missing, 10)}, which keep assumed speeds")
    return warnings
