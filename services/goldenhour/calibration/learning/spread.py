"""How drives to the scene vary about their expected time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from goldenhour.base.arrays import Floats, Ints
from goldenhour.calibration.learning.distributions import SHARES, by_priority_and_group
from goldenhour.simulation.log import Log
from goldenhour.simulation.operations import QUANTILES, Operations
from goldenhour.simulation.settings import Sampling

_BANDS, _DRIVES_A_BAND = 5, 100
_ROUNDS = 4
_LEAST_SECONDS = 10.0


def with_measured_spread(
    operations: Operations, expected: Floats, seconds: Floats, priority: Ints
) -> Operations:
    """From drives whose origins are known. Short ones vary more, so they are kept in bands."""
    count = int(np.clip(len(expected) // _DRIVES_A_BAND, 1, _BANDS))
    band = (expected.argsort().argsort() * count // max(len(expected), 1)).astype(np.int32)
    ratios = np.where(expected >= _LEAST_SECONDS, seconds / np.maximum(expected, 1), np.nan)
    usual, shape = (
        np.exp(Sampling().noise * ndtri(SHARES)),
        (len(operations.priority_shares), count),
    )
    if (table := by_priority_and_group(ratios, priority, band, shape, usual)) is None:
        return operations
    middles = np.array([np.median(expected[band == each]) for each in range(count)])
    return replace(operations, drive_ratios=table, drive_bands=middles)


def with_matched_spread(
    operations: Operations,
    seconds: Floats,
    priority: Ints,
    simulate: Callable[[Operations], Sequence[Log]],
) -> Operations:
    """Where origins are unknown: the spread with which simulated drives come out as the log's did.

    For each priority the ratios have the shape of the recorded drives. Their level and width are
    tuned until the simulated median and 90th percentile agree with the recorded ones.
    """
    shape = len(operations.priority_shares), 1
    if (table := by_priority_and_group(seconds, priority, 0 * priority, shape)) is None:
        return operations
    median, p90 = np.maximum(table[:, :, [QUANTILES // 2, 9 * QUANTILES // 10]], 1).transpose(
        2, 0, 1
    )
    level, width = np.ones(shape), np.full(shape, 0.7)

    def tuned() -> Operations:
        ratios = level[..., None] * (table / median[..., None]) ** width[..., None]
        return replace(operations, drive_ratios=ratios, drive_bands=np.zeros(1))

    for _ in range(_ROUNDS):
        logs = simulate(tuned())
        drawn = np.concatenate([each.drive_seconds for each in logs])
        row = np.concatenate([each.priority - 1 for each in logs])
        found = by_priority_and_group(drawn, row, 0 * row, shape)
        if found is None:
            break
        own_median, own_p90 = (np.maximum(found[:, :, n * QUANTILES // 10], 1) for n in (5, 9))
        level = np.clip(level * median / own_median, 0.05, 20)
        width = np.clip(width + np.log(p90 / median * own_median / own_p90) * 1.5, 0.1, 1)
    return tuned()


def typical_drive(operations: Operations | None, expected: Floats, priority: Ints) -> Floats:
    """The median of what a simulation would draw for each drive."""
    if operations is None or operations.drive_ratios is None or operations.drive_bands is None:
        return expected
    medians, seconds = np.median(operations.drive_ratios, axis=2), expected.copy()
    for row, ratios in enumerate(medians):
        own = operations.row_of(priority + 1) == row
        seconds[own] *= np.interp(expected[own], operations.drive_bands, ratios)
    return seconds
