"""How drives to the scene vary about their expected time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from goldenhour.base import Floats, Ints
from goldenhour.calibration.learning.distributions import SHARES, by_priority_and_group
from goldenhour.simulation import QUANTILES, Operations, ReplicationLog, Sampling

_BANDS, _DRIVES_A_BAND = 5, 100
_ROUNDS = 3
_MATCHED_BANDS = np.geomspace(0.01, 10_000, 60)
_LEAST_SECONDS = 10.0


def with_measured_spread(
    operations: Operations, expected: Floats, seconds: Floats, priority: Ints
) -> Operations:
    """Measure the spread on drives of known origin, by band of length: short ones vary more."""
    count = int(np.clip(len(expected) // _DRIVES_A_BAND, 1, _BANDS))
    band = (expected.argsort().argsort() * count // max(len(expected), 1)).astype(np.int32)
    ratios = np.where(expected >= _LEAST_SECONDS, seconds / np.maximum(expected, 1), np.nan)
    usual = np.exp(Sampling().noise * ndtri(SHARES))
    shape = (len(operations.priority_shares), count)
    if (table := by_priority_and_group(ratios, priority, band, shape, usual)) is None:
        return operations
    middles = np.array([np.median(expected[band == each]) for each in range(count)])
    return replace(operations, drive_ratios=table, drive_bands=middles)


def with_matched_spread(
    operations: Operations,
    seconds: Floats,
    priority: Ints,
    simulate: Callable[[Operations], Sequence[ReplicationLog]],
) -> Operations:
    """Tune the spread until simulated drives match the log's. For when origins are unknown.

    A drive is its expected time plus a constant, which stands for the way from wherever the unit
    really was, times a factor that has the shape of the recorded drives. For each priority the
    constant and the factor's width are tuned until the median and the 90th percentile agree. Drives
    that are shorter than expected are scaled down instead.
    """
    shape = len(operations.priority_shares), 1

    def ends(table: Floats) -> Floats:
        return table[:, :, [QUANTILES // 2, 9 * QUANTILES // 10]].clip(1).transpose(2, 0, 1)

    def simulated(trial: Operations) -> Floats | None:
        logs = simulate(trial)
        row = np.concatenate([each.priority - 1 for each in logs])
        drawn = np.concatenate([each.drive_seconds for each in logs])
        table = by_priority_and_group(drawn, row, 0 * row, shape)
        return None if table is None else ends(table)

    plain = replace(operations, drive_ratios=np.ones((*shape, QUANTILES)), drive_bands=np.ones(1))
    recorded = by_priority_and_group(seconds, priority, 0 * priority, shape)
    if recorded is None or (expected := simulated(plain)) is None:
        return operations
    median, p90 = ends(recorded)
    typical, width = median, np.full(shape, 0.8)

    def tuned() -> Operations:
        added = np.maximum(typical - expected[0], 0) / _MATCHED_BANDS
        level = np.minimum(typical / expected[0], 1) + added
        ratios = level[..., None] * (recorded / median[..., None]) ** width[..., None]
        return replace(operations, drive_ratios=ratios, drive_bands=_MATCHED_BANDS)

    for _ in range(_ROUNDS):
        if (found := simulated(tuned())) is None:
            break
        typical = typical * median / found[0]
        width = np.clip(width + 1.3 * np.log(p90 / median * found[0] / found[1]), 0.1, 1)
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
