"""Empirical distributions as quantiles, shrunk toward a coarser one where values are few."""

import numpy as np

from goldenhour.base import Bools, Floats, Ints
from goldenhour.simulation import QUANTILES

SHARES = (np.arange(QUANTILES) + 0.5) / QUANTILES
LEAST_VALUES = 5
_PRIOR_VALUES = 30
"""A coarser distribution counts for this many values of a finer one."""


def quantiles(values: Floats, toward: Floats | None = None) -> Floats:
    if toward is not None and not len(values):
        return toward
    own: Floats = np.quantile(values, SHARES, method="hazen")
    weight = len(values) / (len(values) + _PRIOR_VALUES)
    return own if toward is None else weight * own + (1 - weight) * toward


def by_priority_and_group(
    values: Floats,
    priority: Ints,
    group: Ints,
    shape: tuple[int, int],
    toward: Floats | None = None,
) -> Floats | None:
    """Quantiles for each priority and group, leaving out NaN. None if there are too few values.

    A cell is drawn toward its group's distribution, scaled as its priority's is to the whole.
    """
    known = ~np.isnan(values)
    if known.sum() < LEAST_VALUES:
        return None
    values, priority, group = values[known], priority[known], group[known]
    whole = quantiles(values, toward)
    groups = [quantiles(values[group == each], whole) for each in range(shape[1])]
    table = np.empty((*shape, QUANTILES))
    for row in range(shape[0]):
        own = priority == row
        scale = np.divide(quantiles(values[own], whole), whole, np.ones(QUANTILES), where=whole > 0)
        for each, coarser in enumerate(groups):
            table[row, each] = quantiles(values[own & (group == each)], np.sort(coarser * scale))
    return table


def shares_by(flags: Bools, group: Ints, count: int) -> Floats:
    """The share that is true in each group, drawn toward the share in all."""
    hits, totals = np.bincount(group, flags, count), np.bincount(group, minlength=count)
    overall = flags.sum() / max(len(flags), 1)
    shares: Floats = (hits + _PRIOR_VALUES * overall) / (totals + _PRIOR_VALUES)
    return shares
