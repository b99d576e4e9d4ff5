"""Fitting the call rate of each zone and hour of the week, pooled where the log is thin.

    rate = the zone's level × the city's hourly pattern × the zone's lean toward that part of the day

Each factor is a gamma-Poisson estimate: counts are drawn toward what the coarser pattern expects, by
as much as their spread about it can be put down to chance.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Bools, Floats, InputError, Ints
from goldenhour.demand.call_log.reader import CallLog
from goldenhour.demand.call_log.timeline import Timeline

MIN_CALLS = 200
MIN_HOURS = HOURS_PER_WEEK
_PART_HOURS = 4


@dataclass(frozen=True, eq=False)
class Counts:
    """The calls to fit or test on: the hour and zone of each, within the chosen `hours`."""

    timeline: Timeline
    hours: Bools
    hour: Ints
    zone: Ints
    """-1 for a call with no place, which still says when calls come."""
    zone_count: int

    @classmethod
    def of(cls, log: CallLog, timeline: Timeline, hours: Bools) -> "Counts":
        hour, hours = timeline.hour_at(log.unix_seconds), hours & timeline.logged
        kept = hours[hour]
        return cls(timeline, hours, hour[kept], log.zone[kept], len(log.zone_ids))

    @property
    def exposure(self) -> Floats:
        """How often each hour of the week was logged."""
        times_logged = np.bincount(self.timeline.hour_of_week, self.hours, HOURS_PER_WEEK)
        return times_logged.astype(np.float64)

    @property
    def by_week_hour(self) -> Floats:
        table, placed = np.zeros((HOURS_PER_WEEK, self.zone_count)), self.zone >= 0
        np.add.at(table, (self.timeline.hour_of_week[self.hour[placed]], self.zone[placed]), 1)
        return table

    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The hour of the week, zone and calls of each zone's hour that had any."""
        keys = (self.hour.astype(np.int64) * self.zone_count + self.zone)[self.zone >= 0]
        keys, calls = np.unique(keys, return_counts=True)
        hour, zone = np.divmod(keys, self.zone_count)
        return self.timeline.hour_of_week[hour], zone.astype(np.int32), calls.astype(np.int32)


@dataclass(frozen=True, eq=False)
class Rates:
    calls: Floats
    """Expected in each hour of the week (a row) and zone (a column)."""
    zone_calls: Floats
    """How many calls each zone's level rests on."""
    dispersion: Floats
    """Three values of `φ` in a variance of `μ + φμ²`: a zone's hour, the city's hour, its week."""


def check_enough(counts: Counts, source: str) -> None:
    calls, hours = int((counts.zone >= 0).sum()), int(counts.hours.sum())
    if calls < MIN_CALLS or hours < MIN_HOURS - 24:
        raise InputError(
            f"{source} leaves {calls:,} calls in {hours / 24:.1f} logged days to learn from, and at "
            f"least {MIN_CALLS} calls in a week are needed"
        )


def fit_rates(counts: Counts, weekend: Collection[int]) -> Rates:
    exposure, table = counts.exposure, counts.by_week_hour
    day, hour = np.divmod(np.arange(HOURS_PER_WEEK), 24)
    off = np.isin(day, list(weekend))
    every = np.bincount(counts.timeline.hour_of_week[counts.hour], minlength=HOURS_PER_WEEK)
    pattern = np.full(HOURS_PER_WEEK, every.sum() / exposure.sum())
    for group in (hour, hour + 24 * off, day, np.arange(HOURS_PER_WEEK)):
        found, expected = np.bincount(group, every), np.bincount(group, pattern * exposure)
        pattern *= _factors(found, expected)[group]
    zone_calls = table.sum(axis=0) + 0.5
    calls = np.outer(pattern, zone_calls / zone_calls.sum())
    for group in (hour // _PART_HOURS, hour // _PART_HOURS + 24 // _PART_HOURS * off):
        member = np.equal.outer(np.arange(group.max() + 1), group).astype(np.float64)
        calls *= _factors(member @ table, member @ (calls * exposure[:, None]))[group]
    calls *= (pattern / calls.sum(axis=1))[:, None]
    return Rates(calls, zone_calls, _dispersion(counts, calls))


def _factors(found: Floats | Ints, expected: Floats | Ints) -> Floats:
    """Each count over its expectation, drawn toward 1."""
    spread = _excess(float(((found - expected) ** 2 - found).sum()), float((expected**2).sum()))
    factors: Floats = (1 + spread * found) / (1 + spread * expected)
    return factors


def _excess(beyond_chance: float, squares: float) -> float:
    return max(beyond_chance / squares, 0.0) if squares else 0.0


def _dispersion(counts: Counts, calls: Floats) -> Floats:
    hour, zone, found = counts.cells()
    squares = float(counts.exposure @ (calls**2).sum(axis=1))
    values = [_excess(float(found @ (found - 1 - 2 * calls[hour, zone])) + squares, squares)]
    timeline = counts.timeline
    expected = calls.sum(axis=1)[timeline.hour_of_week] * counts.hours
    hourly = np.bincount(counts.hour, minlength=len(timeline))
    for group in (np.arange(len(timeline)), timeline.clock_hour // HOURS_PER_WEEK):
        seen, due = np.bincount(group, hourly), np.bincount(group, expected)
        values.append(_excess(float(((seen - due) ** 2 - seen).sum()), float(due @ due)))
    return np.array(values)
