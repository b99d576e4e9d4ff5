"""Expected coverage: the share of calls that the nearest free unit would reach in time.

It is Daskin's MEXCLP (1983) with uncertain trips. Each unit is busy with one chance, whatever the
others do, and the best placed of the rest goes. Arrays have a row for each place where a unit may
be, and a column for each place that calls come from.
"""

import numpy as np
from scipy.spatial.distance import cdist

from goldenhour.base import Floats, Ints

STEEPNESS = 5.0
"""A trip that is expected to take 80% of the time allowed is in time three times in four."""


def chance_in_time(seconds: Floats, allowed_seconds: float) -> Floats:
    """The chance that trips of these expected times are in time. It is 0 with no route."""
    chances: Floats = 1 / (1 + (seconds / allowed_seconds) ** STEEPNESS)
    return chances


def coverage_changes(
    chances: Floats, units: Ints, shares: Floats, busy: float, origins: Ints, targets: int
) -> Floats:
    """What coverage gains if a unit leaves each of `origins` for each of the first `targets` rows.

    `units` counts those at each row, `shares` weighs the columns, and `busy` is above 0.

    Let `worth` be what one more unit at a row would add to a column. A move to a row of more worth
    gains the difference. One to a row of less loses the difference over `busy`, as the unit that
    leaves was itself counted. So one sort prices every move.
    """
    columns, count = chances.shape[1], int(units.sum())
    worst_first = np.ascontiguousarray(chances.T).argsort(axis=1)
    cells = worst_first * columns + np.arange(columns)[:, None]
    there = units.take(worst_first)
    as_well_placed = count - there.cumsum(axis=1) + there
    all_busy = (busy ** np.arange(count + 1)).take(as_well_placed)
    worth = np.empty(chances.shape)
    worth.ravel()[cells] = (np.diff(chances.take(cells), prepend=0) * all_busy).cumsum(axis=1)
    worth *= (1 - busy) * shares
    totals = worth.sum(axis=1)
    net = totals[:targets] - totals[origins, None]
    apart = cdist(worth[origins], worth[:targets], "cityblock")
    changes: Floats = (apart + net) / 2 - (apart - net) / (2 * busy)
    return changes
