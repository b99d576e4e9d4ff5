"""Comparing recorded times with simulated ones: statistics, errors and their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import binom

from goldenhour.base import Floats, Ints
from goldenhour.simulation import LEVEL, Estimate, Times, estimate, times_of


@dataclass(frozen=True, eq=False)
class Comparison:
    """Recorded and simulated seconds for the same calls, with NaN where a call has none."""

    name: str
    recorded_seconds: Floats
    simulated_seconds: Sequence[Floats]
    """For each replication."""

    @cached_property
    def count(self) -> int:
        return int((~np.isnan(self.recorded_seconds)).sum())

    @cached_property
    def recorded(self) -> Times:
        """Statistics of the recorded times, with intervals that take the calls as independent."""
        ordered = np.sort(self.recorded_seconds)[: self.count]
        point = times_of([ordered])
        if self.count < 2:
            return point

        def with_interval(figure: Estimate, share: float) -> Estimate:
            ranks = np.array(binom.interval(LEVEL, self.count, share), int) - [1, 0]
            return Estimate(figure.value, *ordered[ranks.clip(0, self.count - 1)].tolist())

        mean = estimate(float(ordered.mean()), ordered.tolist(), least=0)
        return Times(mean, with_interval(point.median, 0.5), with_interval(point.p90, 0.9))

    @cached_property
    def simulated(self) -> Times:
        return times_of(self.simulated_seconds)

    def error(self, statistic: str) -> Estimate:
        """The relative error, simulated / recorded - 1. Its interval covers the doubt in both."""
        ours: Estimate = getattr(self.simulated, statistic)
        theirs: Estimate = getattr(self.recorded, statistic)
        if ours.value is None or not theirs.value:
            return Estimate(None, None, None)
        error = ours.value / theirs.value - 1
        if not theirs.low or not theirs.high:
            return Estimate(error, None, None)
        own = ((ours.high or ours.value) - ours.value) / theirs.value
        below, above = (ours.value / end - 1 - error for end in (theirs.high, theirs.low))
        low, high = error - float(np.hypot(below, own)), error + float(np.hypot(above, own))
        return Estimate(error, low, high)

    def where(self, name: str, chosen: Ints) -> "Comparison":
        simulated = [each[chosen] for each in self.simulated_seconds]
        return Comparison(name, self.recorded_seconds[chosen], simulated)
