"""The hours that a call log spans, and the gaps in which it was not being kept."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import pdtr

from goldenhour.base import HOURS_PER_WEEK, Bools, Floats, Ints
from goldenhour.demand.call_log.reader import CallLog

FALSE_GAP_CHANCE = 1e-3
"""The chance of wrongly finding a gap in a whole log of steady random calls."""
PARTLY_LOGGED_SHARE = 0.25
"""A day with less than this part of its usual calls was not fully logged."""

_NEARBY_HOURS = 2 * HOURS_PER_WEEK
_NEARBY_DAYS = 57


@dataclass(frozen=True)
class Gap:
    start: datetime
    end: datetime
    hours: int


@dataclass(frozen=True, eq=False)
class Timeline:
    """The consecutive real hours of a log. A day on which the clocks change has 23 or 25."""

    timezone: tzinfo
    start_unix_seconds: float
    clock_hour: Ints
    """Each hour on the local clock, from the Monday 00:00 before the first."""
    logged: Bools
    """False in a gap."""

    def __len__(self) -> int:
        return len(self.clock_hour)

    @property
    def hour_of_week(self) -> Ints:
        return self.clock_hour % HOURS_PER_WEEK

    @property
    def day(self) -> Ints:
        return self.clock_hour // 24

    def hour_at(self, unix_seconds: Floats) -> Ints:
        return ((unix_seconds - self.start_unix_seconds) // 3600).astype(np.int32)

    def moment(self, hour: int) -> datetime:
        return datetime.fromtimestamp(self.start_unix_seconds + 3600 * int(hour), self.timezone)

    @property
    def gaps(self) -> list[Gap]:
        return [
            Gap(self.moment(start), self.moment(end), int(end - start))
            for start, end in zip(*_runs(~self.logged), strict=True)
        ]

    def describe_gaps(self) -> str:
        """The number of gaps and the longest few, in words for a warning."""
        gaps = sorted(self.gaps, key=lambda gap: -gap.hours)
        longest = "; ".join(f"{gap.hours:,} h from {gap.start:%Y-%m-%d %H:%M}" for gap in gaps[:3])
        count = "1 gap" if len(gaps) == 1 else f"{len(gaps):,} gaps"
        more = "; ..." * (len(gaps) > 3)
        return f"{count}, of {(~self.logged).sum():,} h in all ({longest}{more})"


def timeline_of(log: CallLog) -> Timeline:
    """A log's hours, from that of its first call to that of its last, with its gaps found."""
    first = log.moment(0).replace(minute=0, second=0, microsecond=0)
    start = first.timestamp()
    count = int((log.unix_seconds[-1] - start) // 3600) + 1
    monday = first.date() - timedelta(days=first.weekday())
    moments = (datetime.fromtimestamp(start + 3600 * hour, log.timezone) for hour in range(count))
    clock = np.array([24 * (each.date() - monday).days + each.hour for each in moments], np.int32)
    timeline = Timeline(log.timezone, start, clock, np.ones(count, bool))
    calls = np.bincount(timeline.hour_at(log.unix_seconds), minlength=count).astype(np.float64)
    for _ in range(2):  # The second pass has a usual pattern that the longest gaps do not distort.
        usual = _usual_calls(timeline, calls)
        gaps = _silences(calls, usual, timeline.logged)
        gaps |= _partly_logged(calls, usual * ~gaps, timeline.day - timeline.day[0])
        timeline = replace(timeline, logged=~gaps)
    return timeline


def _usual_calls(timeline: Timeline, calls: Floats) -> Floats:
    """Each hour's usual calls: by hour of the day, or of the week once three weeks are logged.

    It takes that long to tell a day that is always closed from one that was lost.
    """
    logged = timeline.logged
    period = HOURS_PER_WEEK if logged.sum() >= 3 * HOURS_PER_WEEK else 24
    slot = timeline.clock_hour % period
    hours = np.bincount(slot, logged, period)
    mean = np.bincount(slot, calls * logged, period) / np.maximum(hours, 1)
    usual: Floats = np.where(hours > 0, mean, calls[logged].mean())[slot]
    return usual


def _silences(calls: Floats, usual: Floats, logged: Bools) -> Bools:
    """Runs of empty hours that chance cannot explain, given how busy the weeks around them are.

    If a run should have the share `s` of the `n` calls around it, it is empty with chance (1-s)^n.
    """
    start, end = _runs(calls == 0)
    reach = np.maximum(end - start, _NEARBY_HOURS)

    def within(values: Floats, first: Ints, last: Ints) -> Floats:
        before = np.concatenate([[0], np.cumsum(values)])
        total: Floats = before[np.minimum(last, len(values))] - before[np.maximum(first, 0)]
        return total

    def around(values: Floats) -> Floats:
        return within(values, start - reach, start) + within(values, end, end + reach)

    odds = within(usual, start, end) / np.maximum(around(usual * logged), 1e-9)
    lost = around(calls * logged) * np.log1p(odds) > np.log(calls.sum() / FALSE_GAP_CHANCE)
    silent = np.zeros(len(calls), bool)
    for first, last in zip(start[lost], end[lost], strict=True):
        silent[first:last] = True
    return silent


def _partly_logged(calls: Floats, usual: Floats, day: Ints) -> Bools:
    """The hours of days with a few calls, but far fewer than the days around them."""
    found, expected = np.bincount(day, calls), np.bincount(day, usual)
    judged = expected > 0
    level = median_filter(found[judged] / expected[judged], _NEARBY_DAYS, mode="reflect")
    expected[judged] *= level
    unlikely = pdtr(found, expected) < FALSE_GAP_CHANCE / len(found)
    partial: Bools = (unlikely & (found < PARTLY_LOGGED_SHARE * expected))[day]
    return partial


def _runs(flags: Bools) -> tuple[Ints, Ints]:
    """Where each run of true flags starts, and where it has ended."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).astype(np.int32)
    return changes[::2], changes[1::2]
