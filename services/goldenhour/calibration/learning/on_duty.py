"""Inferring when each unit was on duty from its silences: the gaps between its calls."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldenhour.base import Bools, Floats, Ints
from goldenhour.calibration.log.responses import Responses

_CHANCE, _CHANCE_IN_SHIFTS = 1e-4, 0.02
"""A silence is taken as time off if a unit on duty has less than this chance of one so long."""
_LEAST_OFF_SECONDS = 3 * 3600.0
_MOST_IDLE_SECONDS = 3600.0
"""The most duty before a shift's first call. Half that follows its last, which often ends it."""


def busy_units(starts: Floats, ends: Floats, moments: Floats) -> Ints:
    """How many of the spells from `starts` to `ends` are under way at each moment."""
    begun = np.sort(starts).searchsorted(moments, "right")
    return (begun - np.sort(ends).searchsorted(moments, "right")).astype(np.int32)


def units_on_duty(responses: Responses, home: Ints, stations: int) -> Floats:
    """Units on duty by station (a row) and hour. The last row is for units that have no `home`.

    A silence is measured in the service's calls, so quiet nights and lost days do not count.
    A unit is judged by its own silences. Roaming units are judged together. So are those of a
    station with far more units than are ever out at once, as when each shift has a new name.
    """
    unit, (starts, ends) = responses.log.unit.of_row, responses.busy
    order = np.lexsort((starts, unit))
    rows_of = np.split(order, np.flatnonzero(np.diff(unit[order])) + 1)
    silences = {
        int(unit[rows[0]]): (rows, _Silences.of(starts[rows], ends[rows], responses))
        for rows in rows_of
        if unit[rows[0]] >= 0
    }
    pooled = {}
    for station in np.unique(home[list(silences)]).tolist():
        rows = home[unit] == station
        units = [s for n, (_, s) in silences.items() if home[n] == station]
        out_at_once = busy_units(starts[rows], ends[rows], starts[rows])
        if station < 0 or len(units) > 2 * out_at_once.max() + 1:
            pooled[station] = _silence_limit(units)
    timeline, hour_of_day = responses.timeline, responses.hour_of_week % 24
    hours = timeline.start_unix_seconds + 3600 * (np.arange(len(timeline)) + 0.5)
    by_hour = np.bincount(hour_of_day, minlength=24) / len(unit)
    counts = np.zeros((stations + 1, len(hours)))
    for own, (rows, each) in silences.items():
        in_shift = each.on_duty_at(hours, pooled.get(home[own]) or _silence_limit([each]))
        is_usual = _usual_hours(hour_of_day[rows], by_hour)[timeline.hour_of_week % 24]
        counts[home[own]] += in_shift & is_usual
    return counts


class _Silences(NamedTuple):
    """One unit's spells with no call: before its first, between its calls, and after its last."""

    since: Floats
    until: Floats
    calls: Floats
    """How many calls the service took during each."""

    @classmethod
    def of(cls, starts: Floats, ends: Floats, responses: Responses) -> "_Silences":
        since, until = np.r_[-math.inf, np.maximum.accumulate(ends)], np.r_[starts, math.inf]
        clock = responses.calls.unix_seconds
        return cls(since, until, np.asarray(clock.searchsorted(until) - clock.searchsorted(since)))

    def on_duty_at(self, moments: Floats, longest: float) -> Bools:
        seconds = self.until - self.since
        is_off = (self.calls > longest) & (seconds > _LEAST_OFF_SECONDS)
        idle = seconds[1:-1][~is_off[1:-1]]
        margin = float(np.clip(idle.mean(), 0, _MOST_IDLE_SECONDS)) if len(idle) else 0.0
        off_from, off_until = self.since[is_off] + margin / 2, self.until[is_off] - margin
        on: Bools = busy_units(off_from, off_until, moments) <= 0
        return on


def _silence_limit(units: Sequence[_Silences]) -> float:
    """The most calls that a silence on duty may last, if such silences are exponential.

    Once several are beyond all chance the units evidently work shifts, and less doubt is needed.
    """
    between = np.concatenate([[], *(each.calls[1:-1] for each in units)])
    if not len(between):
        return math.inf
    mean, evidence = max(float(np.median(between)), 1) / math.log(2), len(between) / 2

    def beyond(chance: float) -> float:
        """The quantile is widened, as the mean is only estimated."""
        return mean * evidence * math.expm1(-math.log(chance) / evidence)

    sure = sum(int((each.calls > beyond(_CHANCE)).sum()) for each in units)
    return beyond(_CHANCE_IN_SHIFTS if sure >= max(2, 0.02 * len(between)) else _CHANCE)


def _usual_hours(hours_of_calls: Ints, by_hour: Floats) -> Bools:
    """The hours of the day that a unit works: all but its longest gap, if that is beyond chance."""
    seen, count = np.unique(hours_of_calls), len(hours_of_calls)
    runs = [np.arange(a + 1, b) % 24 for a, b in zip(seen, [*seen[1:], seen[0] + 24], strict=True)]
    run = max(runs, key=lambda hours: by_hour[hours].sum())
    is_habit = len(seen) * (1 - by_hour[run].sum()) ** (count - 1) < 10 * _CHANCE
    return ~np.isin(np.arange(24), run if is_habit else [])
