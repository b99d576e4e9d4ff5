"""How well a log's last weeks are forecast from the weeks before."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError
from goldenhour.demand.call_log.reader import CallLog
from goldenhour.demand.call_log.timeline import timeline_of
from goldenhour.demand.fitting.call_rates import Counts, Rates, check_enough, fit_rates
from goldenhour.demand.interface import DEFAULT_LEVEL
from goldenhour.demand.models.forecast_intervals import count_interval


@dataclass(frozen=True)
class Backtest:
    poisson_deviance: dict[str, float]
    """The mean over each zone's held-out hours."""
    interval_coverage: float
    """The share of hours whose calls in the whole city fell within the 90% interval."""
    train_calls: int
    test_calls: int
    zones: int
    weeks: int
    warnings: tuple[str, ...]


def backtest_forecast(log: CallLog, weeks: int, weekend: Collection[int]) -> tuple[Backtest, Rates]:
    """Fit on all but the last `weeks`, and score the forecast of those against two baselines."""
    timeline = timeline_of(log)
    is_late = np.arange(len(timeline)) >= len(timeline) - weeks * HOURS_PER_WEEK
    train, test = Counts.of(log, timeline, ~is_late), Counts.of(log, timeline, is_late)
    check_enough(train, f"{log.source}, less its last {weeks} weeks (--weeks),")
    if not (test.zone >= 0).any():
        raise InputError(f"the last {weeks} weeks of {log.source} hold no logged call")
    rates, table, exposure = fit_rates(train, weekend), train.by_week_hour, train.exposure
    # A baseline's empty cell is given half a call, or its deviance would be infinite.
    models = {
        "model": rates.calls,
        "flat": np.broadcast_to(np.maximum(table.sum(axis=0), 0.5) / exposure.sum(), table.shape),
        "zone_hour_mean": np.maximum(table, 0.5) / np.maximum(exposure, 1)[:, None],
    }
    low, high = count_interval(rates.calls.sum(axis=1), rates.dispersion[1], DEFAULT_LEVEL)
    hourly, hour = np.bincount(test.hour, minlength=len(timeline)), timeline.hour_of_week
    inside = (low[hour] <= hourly) & (hourly <= high[hour])
    if timeline.gaps:
        log = log.warned(f"{log.source} has {timeline.describe_gaps()}, which are left out.")
    result = Backtest(
        {name: _deviance(test, calls) for name, calls in models.items()},
        float(inside[test.hours].mean()),
        len(train.hour),
        len(test.hour),
        train.zone_count,
        weeks,
        log.warnings,
    )
    return result, rates


def _deviance(test: Counts, calls: Floats) -> float:
    hour, zone, found = test.cells()
    total = found @ (np.log(found / calls[hour, zone]) - 1) + test.exposure @ calls.sum(axis=1)
    return float(2 * total / (test.hours.sum() * test.zone_count))
