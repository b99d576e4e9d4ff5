"""What the simulator's luck does to a drive: its mean length, and its chance of being in time.

Scoring a call by that chance, and not by one draw, takes most of the noise out of a search.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from goldenhour.base import Floats, Ints, inner
from goldenhour.simulation import Operations, Settings, Stage, Travel, noise_of

_DRAWS, _KNOTS, _STEPS = 10_000, 10, 128
_LONGEST = 3
"""Drives are tabulated up to this many times the target."""
_TIE_BREAK = 0.01
"""What a call's score loses for each target's length that it waits, whether in time or not."""


class DriveOdds(NamedTuple):
    chance: Floats
    """Of arriving in time, by steps of the seconds left (a row) and of the undelayed drive."""
    steps_per_second: float
    mean: Floats
    """For each `Stage`: the seconds added to an undelayed drive, and its multiplier."""


def drive_odds(
    settings: Settings, operations: Operations | None, priority: Ints, worst_delays: Floats
) -> DriveOdds:
    """`worst_delays` is a sample of what the worst case adds to a drive, a row for each `Stage`."""
    target, random = 60 * settings.target_minutes, np.random.default_rng(0)
    noise = noise_of(settings.sampling, operations, random.choice(priority, _DRAWS), random)
    delays = random.choice(worst_delays, _DRAWS, axis=1)

    def drives(seconds: float, stage: Stage) -> list[float]:
        if settings.travel is not Travel.SAMPLED:
            return list(seconds + delays[stage] * (settings.travel is Travel.WORST_CASE))
        draws = ((d, delays[stage, d] * noise.meets_worst_case(d, stage)) for d in range(_DRAWS))
        return [noise.seconds(seconds + delay, draw, stage) for draw, delay in draws]

    knots = target * _LONGEST * np.linspace(0, 1, _KNOTS) ** 2
    drawn = np.array([drives(each, Stage.TO_SCENE) for each in knots])
    grid = (np.arange(_LONGEST * _STEPS + 1) + 0.5) * target / _STEPS
    ordered = np.sort(make_interp_spline(knots, drawn, k=1)(grid), axis=1)
    chance = np.array([np.searchsorted(each, grid[:_STEPS], "right") for each in ordered]).T
    usual = np.array([0.25, 1.0]) * min(target, 1200)
    lines = [np.polyfit(usual, [np.mean(drives(t, s)) for t in usual], 1)[::-1] for s in Stage]
    return DriveOdds(np.ascontiguousarray(chance / _DRAWS), _STEPS / target, np.array(lines))


@inner
def chance_in_time(odds: DriveOdds, seconds_left: float, drive: float) -> float:
    if seconds_left < 0:
        return 0.0
    row = min(int(seconds_left * odds.steps_per_second), _STEPS - 1)
    chance: float = odds.chance[row, int(min(drive * odds.steps_per_second, _LONGEST * _STEPS))]
    return chance


@inner
def tie_break(odds: DriveOdds, seconds: float) -> float:
    """The small cost of waiting, so that among plans as often in time the quicker one wins."""
    return _TIE_BREAK * seconds * odds.steps_per_second / _STEPS


@inner
def mean_drive(odds: DriveOdds, stage: int, drive: float) -> float:
    seconds: float = odds.mean[stage, 0] + odds.mean[stage, 1] * drive if drive else 0.0
    return seconds
