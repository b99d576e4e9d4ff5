"""Prediction intervals from the errors on held-out trips."""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats

DEFAULT_LEVEL, MIN_LEVEL, MAX_LEVEL = 0.8, 0.5, 0.98
SHARES = np.linspace(0, 1, 201)
_BANDS, _MIN_ERRORS_A_BAND = 5, 200


class Errors(NamedTuple):
    """Quantiles of prediction error, by band of distance, since short trips are less sure."""

    band_meters: Floats
    """Where each band after the first starts."""
    ratios: Floats
    """For each band, actual over predicted time at each of `SHARES`."""

    @classmethod
    def measure(cls, meters: Floats, predicted: Floats, actual: Floats) -> "Errors":
        count = int(np.clip(len(meters) // _MIN_ERRORS_A_BAND, 1, _BANDS))
        starts = np.unique(np.quantile(meters, np.arange(count) / count, method="lower"))
        starts = starts[starts > meters.min()]
        band = np.searchsorted(starts, meters, side="right")
        ratios = [(actual / predicted)[band == each] for each in range(len(starts) + 1)]
        return cls(starts, np.array([np.quantile(each, SHARES) for each in ratios]))

    def interval(self, meters: Floats, predicted: Floats, level: float) -> tuple[Floats, Floats]:
        """The central interval, widened if need be to hold the prediction."""
        tails = [(1 - level) / 2, (1 + level) / 2]
        bounds = np.array([np.interp(tails, SHARES, ratios) for ratios in self.ratios])
        low, high = bounds[np.searchsorted(self.band_meters, meters, side="right")].T
        return predicted * np.minimum(low, 1), predicted * np.maximum(high, 1)
