"""A compiled replay of a call sample: the simulator's main rules, some thousand times faster.

The nearest free unit goes, and calls queue first come, first served, so they can be taken one at
a time with no list of events. A drive keeps its unit busy for its mean length. Priorities, move-up,
closures and blockages are left to the simulator, which gives every figure that is reported.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints, inner, kernel
from goldenhour.planning.on_time.call_sample import ASSISTING, Replayed
from goldenhour.planning.on_time.drive_odds import DriveOdds, chance_in_time, mean_drive, tie_break

SLOTS_PER_HOUR = 4
"""Shifts change on the quarter hour."""
_LONGEST_WAIT_SECONDS = 6 * 3600.0
"""A call that would wait longer is lost, so that the queue of a fleet too small stays finite."""
_TO_SCENE, _TO_HOSPITAL, _HOME = range(3)


class Units(NamedTuple):
    """A fleet. A post is one outpost's units of one vehicle: post `p` has `start[p]:start[p + 1]`."""

    place: Ints
    vehicle: Ints
    posts_before: Ints
    """Posts are in order of vehicle. This is where each vehicle's start, and then their number."""
    start: Ints
    rank: Ints
    """Each unit is on duty when more than this many are."""
    on_duty: Ints
    """In each slot of the week."""


class _Crews(NamedTuple):
    clear: Floats
    """When each unit is done with its last call."""
    clear_at: Ints
    home: Floats
    """When it is back at its post."""
    soonest: Floats
    """For each post, the least `home` of its units that are on duty."""


@kernel
def replay(
    sample: Replayed, odds: DriveOdds, units: Units, count: int, zones: int
) -> tuple[float, Floats]:
    """Play the first calls. Return their total tie-break, and how many are in time.

    That has a row for each zone, then one for calls outside any, and a column for each hour of the day.
    """
    posts, size, calls = len(units.place), len(units.rank), sample.calls
    near = np.empty((sample.seconds.shape[2], posts), np.float32)
    for post in range(posts):
        near[:, post] = sample.seconds[units.vehicle[post], units.place[post]]
    crews = _Crews(np.zeros(size), np.zeros(size, np.int64), np.zeros(size), np.zeros(posts))
    in_time, waiting, on_duty = np.zeros((zones + 1, 24)), 0.0, -1
    for number in range(count):
        now, zone = calls[0, number].ready, calls[0, number].zone
        slot = int(now * SLOTS_PER_HOUR / 3600) % len(units.on_duty)
        if units.on_duty[slot] != on_duty:
            on_duty = units.on_duty[slot]
            for post in range(posts):
                _update_post(units, crews, post, on_duty)
        post, unit, drive = _nearest_free(sample, units, crews, near, number, on_duty)
        sent = now
        if unit < 0 and zone != ASSISTING:
            post, unit, sent, drive = _first_free(sample, units, crews, number, on_duty)
        if unit < 0:
            waiting += tie_break(odds, _LONGEST_WAIT_SECONDS) * (zone != ASSISTING)
            continue
        call = calls[units.vehicle[post], number]
        if zone == ASSISTING:
            crews.clear[unit] = crews.home[unit] = now + call.stay
            crews.clear_at[unit] = units.place[post]
        else:
            in_time[zone, slot // SLOTS_PER_HOUR % 24] += chance_in_time(
                odds, call.left - (sent - now), drive
            )
            waiting += tie_break(odds, sent - now + drive + call.walk)
            arrives = sent + call.turnout + mean_drive(odds, _TO_SCENE, drive)
            _finish_call(sample, odds, units, crews, post, unit, number, arrives)
        _update_post(units, crews, post, on_duty)
    return waiting, in_time


@inner
def _drive(sample: Replayed, vehicle: int, table_seconds: float, now: float) -> float:
    hour = int(now / 3600) % HOURS_PER_WEEK
    seconds: float = sample.pace[vehicle, hour] * table_seconds
    return seconds + sample.start_up_seconds[vehicle, hour] if seconds else 0.0


@inner
def _update_post(units: Units, crews: _Crews, post: int, on_duty: int) -> None:
    soonest = np.inf
    for unit in range(units.start[post], units.start[post + 1]):
        soonest = min(soonest, crews.home[unit] if units.rank[unit] < on_duty else np.inf)
    crews.soonest[post] = soonest


@inner
def _nearest_free(
    sample: Replayed,
    units: Units,
    crews: _Crews,
    near: NDArray[np.float32],
    number: int,
    on_duty: int,
) -> tuple[int, int, float]:
    """The post, unit and undelayed drive, or -1 if none is free.

    A unit that is on its way home is as far off as its two ends are, in proportion.
    """
    now, least = sample.calls[0, number].ready, np.inf
    chosen, chosen_unit, chosen_drive, first = -1, -1, 0.0, 0
    for vehicle in range(len(sample.calls)):
        call, best, best_post, best_unit = sample.calls[vehicle, number], np.inf, -1, -1
        row, stop = near[call.column], units.posts_before[vehicle + 1]
        for post in range(first, stop):
            seconds = row[post] if crews.soonest[post] <= now else np.inf
            best_post = post if seconds < best else best_post
            best = min(best, seconds)
        for post in range(first, stop if sample.dispatch_returning else 0):
            for unit in range(units.start[post], units.start[post + 1]):
                clear, home = crews.clear[unit], crews.home[unit]
                if (clear <= now) & (now < home) & (units.rank[unit] < on_duty):
                    away = sample.seconds[vehicle, crews.clear_at[unit], call.column]
                    seconds = away + (row[post] - away) * (now - clear) / (home - clear)
                    if seconds < best:
                        best, best_post, best_unit = seconds, post, unit
        drive, first = _drive(sample, vehicle, best, now), stop
        if drive + call.walk < least:
            least, chosen, chosen_unit, chosen_drive = (
                drive + call.walk,
                best_post,
                best_unit,
                drive,
            )
    if chosen >= 0 and chosen_unit < 0:
        chosen_unit = units.start[chosen]
        while crews.home[chosen_unit] > now or units.rank[chosen_unit] >= on_duty:
            chosen_unit += 1
    return chosen, chosen_unit, chosen_drive


@inner
def _first_free(
    sample: Replayed, units: Units, crews: _Crews, number: int, on_duty: int
) -> tuple[int, int, float, float]:
    """For a queued call: the post, the unit, when it is sent, and its undelayed drive."""
    now = sample.calls[0, number].ready
    chosen, chosen_unit, sent = -1, -1, now + _LONGEST_WAIT_SECONDS
    for post in range(len(units.place)):
        if sample.calls[units.vehicle[post], number].walk < np.inf:
            for unit in range(units.start[post], units.start[post + 1]):
                free = crews.clear[unit] if crews.clear[unit] > now else crews.home[unit]
                if free < sent and units.rank[unit] < on_duty:
                    chosen, chosen_unit, sent = post, unit, free
    if chosen < 0:
        return -1, -1, sent, 0.0
    vehicle, is_away = units.vehicle[chosen], crews.clear[chosen_unit] > now
    origin = crews.clear_at[chosen_unit] if is_away else units.place[chosen]
    seconds = sample.seconds[vehicle, origin, sample.calls[vehicle, number].column]
    return chosen, chosen_unit, sent, _drive(sample, vehicle, seconds, sent)


@inner
def _finish_call(
    sample: Replayed,
    odds: DriveOdds,
    units: Units,
    crews: _Crews,
    post: int,
    unit: int,
    number: int,
    arrives: float,
) -> None:
    vehicle = units.vehicle[post]
    call = sample.calls[vehicle, number]
    clear = arrives + call.stay
    clear += mean_drive(odds, _TO_HOSPITAL, _drive(sample, vehicle, call.to_hospital, clear))
    back = sample.seconds[vehicle, call.ends_at, units.place[post]]
    crews.clear[unit], crews.clear_at[unit] = clear, call.ends_at
    crews.home[unit] = clear + mean_drive(odds, _HOME, _drive(sample, vehicle, back, clear))
