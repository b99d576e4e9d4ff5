"""Converting between local clock times and Unix time, across changes of daylight saving."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from goldenhour.base import Bools, Floats

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# Names such as BST, CST and IST have several meanings, so they count only in their own zone.
_HOURS_OF = {
    "z": 0, "utc": 0, "gmt": 0, "bdt": 6, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pdt": -7,
}  # fmt: skip
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d\d?):?([0-5]\d)?")
_STEP_SECONDS = 900
"""Clocks change on a quarter of an hour."""


def named_offset_seconds(name: str, zone: tzinfo, day: int) -> float:
    """How far ahead of UTC `+06:00` or `edt` is near a day. NaN if that is not known."""
    if (written := _OFFSET.fullmatch(name)) and int(written[2]) <= 14:
        return int(written[1] + "1") * (3600 * int(written[2]) + 60 * int(written[3] or 0))
    for days in (0, -182):
        moment = (EPOCH + timedelta(days=day + days)).astimezone(zone)
        if (moment.tzname() or "").lower() == name:
            return (moment.utcoffset() or timedelta()).total_seconds()
    return 3600 * _HOURS_OF.get(name, math.nan)


def localize(wall: Floats, zone: tzinfo, series: Sequence[str] | None) -> tuple[Floats, Bools]:
    """Unix seconds for readings of the zone's clock, and which of them had to be assumed.

    When clocks go back an hour is repeated. A series of rows that steps back once within that hour
    shows where the change fell. Otherwise, and in an hour that was skipped, the offset is the one
    from before the change.
    """
    known = ~np.isnan(wall)
    steps, step_of = np.unique(wall[known] // _STEP_SECONDS, return_inverse=True)
    offsets = np.array([_offsets_at(step * _STEP_SECONDS, zone) for step in steps]).reshape(-1, 2)
    before, after = np.zeros((2, len(wall)))
    before[known], after[known] = offsets[step_of].T
    seconds, assumed = wall - before, before != after
    runs = defaultdict(list)
    for row in np.flatnonzero(before > after):
        runs["" if series is None else series[int(row)], (wall[row] + 43_200) // 86_400].append(row)
    newest_first = bool(runs) and np.sign(np.diff(wall[known])).sum() < 0
    for run in runs.values():
        rows = np.array(run[::-1] if newest_first else run)
        steps_back = np.flatnonzero(np.diff(wall[rows]) < -60)
        if len(steps_back) == 1:
            later = rows[steps_back[0] + 1 :]
            seconds[later] = wall[later] - after[later]
            assumed[rows] = False
    return seconds, assumed


def wall_clock(seconds: Floats, zone: tzinfo) -> Floats:
    """The inverse of `localize`."""
    steps, step_of = np.unique(seconds // _STEP_SECONDS, return_inverse=True)
    moments = (datetime.fromtimestamp(step * _STEP_SECONDS, zone) for step in steps)
    offsets = np.array([(each.utcoffset() or timedelta()).total_seconds() for each in moments])
    wall: Floats = seconds + offsets[step_of]
    return wall


def _offsets_at(wall_seconds: float, zone: tzinfo) -> list[float]:
    reading = (EPOCH + timedelta(seconds=wall_seconds)).replace(tzinfo=zone)
    return [
        (reading.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for fold in (0, 1)
    ]
