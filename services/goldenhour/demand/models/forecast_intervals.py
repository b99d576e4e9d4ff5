"""Forecasts of calls by hour, with prediction intervals."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Floats, InputError, local_time
from goldenhour.demand.interface import Forecast
from goldenhour.demand.models.argument_checks import check_hour


def hours_from(start: datetime, count: int, timezone: tzinfo) -> list[datetime]:
    """Consecutive local hours from the one that holds `start`, across any change of the clocks."""
    first = local_time(start, timezone).replace(minute=0, second=0, microsecond=0).astimezone(UTC)
    return [(first + timedelta(hours=hour)).astimezone(timezone) for hour in range(count)]


def forecast_week(
    calls: Floats, dispersion: Floats, total_dispersion: float, hours: Sequence[int], level: float
) -> Forecast:
    """Forecast some hours from a week's expected calls and their dispersion."""
    for hour in hours:
        check_hour(hour)
    distinct, row = np.unique(np.array(hours, dtype=int), return_inverse=True)
    mean, total = calls[distinct], calls[distinct].sum(axis=1)
    low, high = count_interval(mean, dispersion, level)
    total_low, total_high = count_interval(total, total_dispersion, level)
    columns = (mean, low, high, total, total_low, total_high)
    return Forecast(tuple(map(int, hours)), level, *(column[row] for column in columns))


def count_interval(mean: Floats, dispersion: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """The central interval of a count with variance `mean + dispersion * mean²`.

    The count is negative binomial, which at no dispersion is Poisson.
    """
    from scipy.stats import nbinom  # Slow to import, and planning never needs it.

    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, not {level}")
    shape = 1 / np.maximum(dispersion, 1e-6)
    chance = shape / (shape + mean)
    return nbinom.ppf((1 - level) / 2, shape, chance), nbinom.ppf((1 + level) / 2, shape, chance)
