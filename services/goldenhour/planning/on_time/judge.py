"""Scores layouts on one call sample: roughly by the queueing approximation, or by a replay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints, Vehicle, offsets_of
from goldenhour.location import floors_within_reach
from goldenhour.planning.on_time.call_sample import ASSISTING, CallSample
from goldenhour.planning.on_time.queueing import (
    PERIODS,
    Screen,
    approximate,
    gains_of_opening,
    screen_of,
)
from goldenhour.planning.on_time.replay import SLOTS_PER_HOUR, Units, replay
from goldenhour.simulation import Fleet, Settings, Shift, fleet_of_counts, on_duty_levels, period_of

_MANY = 0.05
_FLOOR_MARGIN = 0.01
"""Aimed for above a floor, since other calls will fall a little differently."""
_FLOOR_PRICE = 2.0
"""The share of all calls that is given up for the same distance toward the zones' floors."""


class Layout(NamedTuple):
    """A plan in the search: its outposts as numbers of the sample's sites, in order."""

    sites: tuple[int, ...]
    counts: tuple[int, ...]

    @classmethod
    def of(cls, sites: Ints, counts: Ints) -> "Layout":
        order = np.argsort(sites)
        return cls(tuple(sites[order].tolist()), tuple(counts[order].tolist()))

    @property
    def arrays(self) -> tuple[Ints, Ints]:
        return np.array(self.sites, np.int64), np.array(self.counts, np.int64)


class Verdict(NamedTuple):
    score: float
    """The share in time, less the tie-break and the price of zones below their floors."""
    in_time: float
    zones: Floats
    """Each zone's share in time, and last that of calls outside any. NaN where there are none."""
    hours: Floats
    """The share in each hour of the day."""


@dataclass(frozen=True, eq=False)
class Judge:
    sample: CallSample
    screen: Screen
    ceiling: Verdict
    """With a free ambulance of every vehicle at every site."""
    floors: Floats
    shifts: tuple[Shift, ...] | None = None
    """In place of the scenario's, or of the calibrated staffing."""
    caps_small_share: bool = False
    """Whether the small ambulances' share is a limit, so that their number is rounded down."""
    urgency: Floats | None = None
    """What the approximation multiplies each zone's calls by, to lift those below the floor."""

    @classmethod
    def of(cls, sample: CallSample, floor: float) -> "Judge":
        ceiling, floors = _ceiling(sample), np.zeros(sample.zones + 1)
        if floor:
            aims = floors_within_reach(floor, ceiling.zones) + _FLOOR_MARGIN
            floors[:-1] = np.nan_to_num(np.minimum(aims, ceiling.zones))[:-1]
        return cls(sample, screen_of(sample), ceiling, floors)

    def replay(self, layout: Layout, part: float = 1.0) -> Verdict:
        """On all the calls, or on the first part of them."""
        sample, count = self.sample, max(round(part * len(self.sample)), 1)
        calls, units = sample.calls_among(count), self._units(layout)
        waiting, in_time = replay(sample.replayed, sample.odds, units, count, sample.zones)
        verdict = _verdict(in_time, calls)
        short = float(np.linalg.norm(np.fmax(self.floors - verdict.zones, 0)))
        return verdict._replace(
            score=verdict.in_time - waiting / calls.sum() - _FLOOR_PRICE * short
        )

    def meets_floors(self, verdict: Verdict) -> bool:
        return not (verdict.zones < self.floors - _FLOOR_MARGIN).any()

    def fleet(self, counts: Sequence[int]) -> Fleet:
        return fleet_of_counts(counts, self.sample.vehicles[0], self.small_share(sum(counts)))

    def small_share(self, ambulances: int) -> float | None:
        share = self.sample.settings.small_share
        if share and self.caps_small_share:
            return math.floor(share * ambulances + 1e-9) / ambulances
        return share

    def obstacles(self) -> list[str]:
        """What makes many calls late, wherever the ambulances are and however many there are."""
        calls = self.sample.replayed.calls
        calls = calls[:, calls["zone"][0] != ASSISTING]
        on_duty = self.on_duty(1)
        slots = (calls["ready"][0] * SLOTS_PER_HOUR // 3600).astype(int) % len(on_duty)
        causes = {
            "come while the shifts have no crew on duty": on_duty[slots] == 0,
            "lose the whole target to call handling, turnout and the walk from the road": (
                calls["left"].max(axis=0) < 0
            ),
        }
        shares = {cause: float(np.mean(late)) for cause, late in causes.items()}
        return [f"{share:.0%} of calls {why}." for why, share in shares.items() if share > _MANY]

    def on_duty(self, ambulances: int) -> Ints:
        """In each slot of the week."""
        sample = self.sample
        if self.shifts is not None:
            return _on_duty(self.shifts, None, ambulances)
        logged = None if sample.logged_staffing is None else tuple(sample.logged_staffing.tolist())
        return _on_duty(sample.settings.shifts, logged, ambulances)

    def approximate(self, layout: Layout) -> float:
        sites, counts = layout.arrays
        return approximate(self.screen.cells, self._weight, sites, self._staffed(counts))[0]

    def gains_of_opening(self, layout: Layout) -> Floats:
        sites, counts = layout.arrays
        busy = approximate(self.screen.cells, self._weight, sites, self._staffed(counts))[1]
        return gains_of_opening(self.screen.cells, self._weight, sites, busy)

    def pressing(self, zones: Floats) -> "Judge":
        """A judge whose approximation cares more for the zones that are below their floors."""
        before = np.ones(len(zones)) if self.urgency is None else self.urgency
        calls = self.sample.calls.sum(axis=1)
        few = np.sqrt(calls.mean() / np.maximum(calls, 1))
        rise = 1 + np.minimum(0.3 + 10 * (self.floors - zones) * few, 2)
        urgency = np.where(zones < self.floors, rise * before, np.maximum(0.9 * before, 1))
        return replace(self, urgency=urgency)

    @cached_property
    def _weight(self) -> Floats:
        zones = self.screen.zones
        return np.ones(zones.shape[0]) if self.urgency is None else zones @ self.urgency

    def _units(self, layout: Layout) -> Units:
        vehicles, fleet = self.sample.vehicles, self.fleet(layout.counts)
        keys = (
            np.array(list(map(vehicles.index, fleet.vehicle))) * len(layout.sites) + fleet.outpost
        )
        posts, counts = np.unique(keys, return_counts=True)
        vehicle, outpost = np.divmod(posts, len(layout.sites))
        rank = np.argsort(fleet.staffing_order)[np.argsort(keys, kind="stable")]
        on_duty = self.on_duty(len(fleet))
        start = offsets_of(counts).astype(np.int64)
        before = np.searchsorted(vehicle, np.arange(len(vehicles) + 1))
        return Units(layout.arrays[0][outpost], vehicle, before, start, rank, on_duty)

    def _staffed(self, counts: Ints) -> Floats:
        """Each outpost's mean units on duty in each period. Every outpost's first comes first."""
        units = counts.astype(float)[:, None]
        if not len(counts) or (self.shifts is None and self._is_always_staffed):
            return units.repeat(PERIODS, axis=1)
        period = self.screen.period_of_hour.repeat(SLOTS_PER_HOUR)
        slots = np.maximum(np.bincount(period, None, PERIODS), 1)
        fleet = int(counts.sum())
        on_duty = np.bincount(period, self.on_duty(fleet), PERIODS) / slots
        further = np.maximum(on_duty - len(counts), 0) / max(fleet - len(counts), 1)
        staffed: Floats = np.minimum(on_duty / len(counts), 1) + (units - 1) * further
        return staffed

    @property
    def _is_always_staffed(self) -> bool:
        return self.sample.logged_staffing is None and not self.sample.settings.shifts


def _verdict(in_time: Floats, calls: Floats) -> Verdict:
    share, by_zone = float(in_time.sum() / calls.sum()), calls.sum(axis=1)
    zones = in_time.sum(axis=1) / np.where(by_zone, by_zone, np.nan)
    return Verdict(share, share, zones, in_time.sum(axis=0) / np.maximum(calls.sum(axis=0), 1))


def _ceiling(sample: CallSample) -> Verdict:
    """One unit of each vehicle that is as near as the nearest site, and is never busy."""
    replayed, odds = sample.replayed, sample.odds._replace(mean=0 * sample.odds.mean)
    nearest = replayed.seconds[:, : len(sample.sites)].min(axis=1, keepdims=True)
    calls = replayed.calls.copy()
    for name in ("turnout", "stay", "to_hospital", "ends_at"):
        calls[name] = 0
    free = replayed._replace(calls=calls, seconds=nearest, dispatch_returning=False)
    each, starts = np.arange(len(calls)), np.arange(len(calls) + 1)
    units = Units(
        0 * each, each, starts, starts, 0 * each, np.ones(HOURS_PER_WEEK * SLOTS_PER_HOUR, np.int64)
    )
    in_time = replay(free, odds, units, len(sample), sample.zones)[1]
    return _verdict(in_time, sample.calls)


@lru_cache(64)
def _on_duty(shifts: tuple[Shift, ...], logged: tuple[float, ...] | None, ambulances: int) -> Ints:
    fleet = fleet_of_counts([ambulances], Vehicle.VAN, None)
    shares = None if logged is None else np.array(logged)
    week = period_of(Settings(days=7, warm_up_days=0))
    starts, levels = np.array(on_duty_levels(shifts, shares, week, fleet)).T
    slots = np.arange(HOURS_PER_WEEK * SLOTS_PER_HOUR) * 3600 / SLOTS_PER_HOUR
    return np.array(levels[np.searchsorted(starts, slots, "right") - 1], np.int64)
