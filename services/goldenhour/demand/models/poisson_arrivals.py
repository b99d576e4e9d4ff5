"""Drawing calls from a rate that repeats every week."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Ints
from goldenhour.demand.interface import HOURS_PER_YEAR, Calls
from goldenhour.demand.spatial.zones_to_junctions import GridPoints

MAX_HOURS = 100 * HOURS_PER_YEAR
MAX_CALLS = 20_000_000


@dataclass(frozen=True, eq=False)
class WeeklyRate:
    """A non-homogeneous Poisson process whose rate is linear within each hour."""

    calls: Floats
    """Expected in each hour of the week (a row) and zone (a column)."""
    tilt: Floats
    """A share `u` of the way through an hour, the rate is `1 + tilt * (2u - 1)` of its mean."""

    @cached_property
    def _before(self) -> Floats:
        """The calls expected before each hour of the week, and then in the whole week."""
        return np.concatenate([[0], np.cumsum(self.calls.sum(axis=1))])

    def expected_by(self, hours: float) -> float:
        """The calls expected in this many hours from Monday 00:00."""
        whole, part = divmod(hours, 1)
        weeks, hour = divmod(int(whole), HOURS_PER_WEEK)
        within = self.calls[hour].sum() * part * (1 + self.tilt[hour] * (part - 1))
        return float(weeks * self._before[-1] + self._before[hour] + within)

    def hours_until(self, expected: Floats) -> Floats:
        """The inverse of `expected_by`."""
        weeks, rest = np.divmod(expected, self._before[-1])
        hour = np.searchsorted(self._before, rest, side="right") - 1
        share = (rest - self._before[hour]) / np.diff(self._before)[hour]
        first = 1 - self.tilt[hour]
        part = 2 * share / (first + np.sqrt(first**2 + 4 * self.tilt[hour] * share))
        hours: Floats = HOURS_PER_WEEK * weeks + hour + part
        return hours


def draw_calls(
    rate: WeeklyRate,
    points: GridPoints,
    start_hour: float,
    hours: float,
    random: np.random.Generator,
) -> Calls:
    """Sample by order statistics: a Poisson count, then that many times from the rate's shape."""
    if not 0 <= hours <= MAX_HOURS:
        raise InputError(f"hours must be from 0 to {MAX_HOURS:,}, not {hours}")
    if not math.isfinite(start_hour):
        raise InputError(f"start_hour must be a finite number, not {start_hour}")
    start_hour %= HOURS_PER_WEEK
    rate = WeeklyRate(rate.calls * points.on_map, rate.tilt)
    first = rate.expected_by(start_hour)
    expected = max(rate.expected_by(start_hour + hours) - first, 0)
    if expected > MAX_CALLS:
        raise InputError(
            f"{hours:g} hours would have about {expected:,.0f} calls, and the limit is "
            f"{MAX_CALLS:,}: ask for a shorter period"
        )
    times = rate.hours_until(first + expected * np.sort(random.random(random.poisson(expected))))
    zone = _draw_zones(rate.calls, times.astype(np.int32) % HOURS_PER_WEEK, random)
    lat, lon = points.draw(zone, random)
    return Calls(3600 * np.clip(times - start_hour, 0, hours), lat, lon, zone)


def _draw_zones(calls: Floats, hour: Ints, random: np.random.Generator) -> Ints:
    zone = np.zeros(len(hour), dtype=np.int32)
    for each in np.unique(hour):
        chosen = np.flatnonzero(hour == each)
        zone[chosen] = random.choice(calls.shape[1], len(chosen), p=calls[each] / calls[each].sum())
    return zone
