"""When each unit was on duty. A log shows only when it worked, so a silence has to be judged."""

import math

import numpy as np

from goldenhour.base.arrays import Bools, Floats, Ints
from goldenhour.calibration.log.responses import Responses

_CHANCE = 1e-4
"""That a unit which is on duty is as silent as one that is taken to be off."""
_LEAST_OFF_SECONDS = 3 * 3600.0
_MOST_IDLE_SECONDS = 3600.0
"""Before the first call of a shift, and after its last."""
_FEW_CALLS = 8


def busy_units(starts: Floats, ends: Floats, moments: Floats) -> Ints:
    """How many of some spells hold each moment."""
    begun = np.sort(starts).searchsorted(moments, "right")
    return (begun - np.sort(ends).searchsorted(moments, "right")).astype(np.int32)


def middles(responses: Responses) -> Floats:
    """Of each hour of the log."""
    timeline = responses.timeline
    return timeline.start_unix_seconds + 3600 * (np.arange(len(timeline)) + 0.5)


def units_on_duty(responses: Responses, home: Ints, stations: int) -> Floats:
    """For each hour, a row for each station and a last for the units that have no `home`.

    Silences are measured in calls that the service took, so quiet nights and lost days are none.
    """
    unit, (starts, ends) = responses.log.unit.of_row, responses.busy
    order = np.lexsort((starts, unit))
    spells = np.split(order, np.flatnonzero(np.diff(unit[order])) + 1)
    clock, hours = responses.calls.unix_seconds, middles(responses)
    silences = np.searchsorted(clock, starts) - np.searchsorted(clock, ends[responses.previous])
    roaming = (responses.previous >= 0) & (home[unit] < 0)
    usual = float(np.median(silences[roaming])) if roaming.any() else math.inf
    hour_of_day = responses.timeline.hour_of_week % 24
    by_hour = np.bincount(hour_of_day[responses.hour], minlength=24) / len(unit)
    counts = np.zeros((stations + 1, len(hours)))
    for rows in spells:
        if (own := unit[rows[0]]) >= 0:
            # One that roams and worked little is judged by the silences of all that roam.
            typical = usual if home[own] < 0 and len(rows) < _FEW_CALLS else None
            on = _within_shifts(
                starts[rows], np.maximum.accumulate(ends[rows]), clock, hours, typical
            )
            counts[home[own]] += (
                on & _usual_hours(hour_of_day[responses.hour[rows]], by_hour)[hour_of_day]
            )
    return counts


def _within_shifts(
    starts: Floats, ends: Floats, clock: Floats, hours: Floats, typical: float | None
) -> Bools:
    """False within any silence far longer than this unit's typical one."""
    since, until = np.r_[-math.inf, ends], np.r_[starts, math.inf]
    calls = np.asarray(clock.searchsorted(until) - clock.searchsorted(since))
    if typical is None and len(starts) < 2:
        return np.ones(len(hours), bool)
    mean = max(np.median(calls[1:-1]) if typical is None else typical, 1) / math.log(2)
    # An exponential's quantile, widened for a mean that is estimated from few values.
    evidence = len(starts) / 2 if typical is None else 50
    is_off = calls > mean * evidence * (_CHANCE ** (-1 / evidence) - 1)
    is_off &= until - since > _LEAST_OFF_SECONDS
    idle = (until - since)[1:-1][~is_off[1:-1]]
    margin = float(np.clip(idle.mean() / 2, 0, _MOST_IDLE_SECONDS)) if len(idle) else 0.0
    on: Bools = busy_units(since[is_off] + margin, until[is_off] - margin, hours) <= 0
    return on


def _usual_hours(hours_of_calls: Ints, by_hour: Floats) -> Bools:
    """False for the longest part of the day in which a unit never went, if chance cannot explain it."""
    seen, count = np.unique(hours_of_calls), len(hours_of_calls)
    runs = [np.arange(a + 1, b) % 24 for a, b in zip(seen, [*seen[1:], seen[0] + 24], strict=True)]
    run = max(runs, key=lambda hours: by_hour[hours].sum())
    is_habit = len(seen) * (1 - by_hour[run].sum()) ** (count - 1) < 10 * _CHANCE
    return ~np.isin(np.arange(24), run if is_habit else [])
