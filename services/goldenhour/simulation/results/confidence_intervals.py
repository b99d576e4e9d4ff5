"""Estimates with 95% confidence intervals over replications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from goldenhour.base import Floats

LEVEL = 0.95


@dataclass(frozen=True)
class Estimate:
    """A figure with its confidence interval.

    The value is that of all the calls together, and None if there were none to measure. The
    interval is Student's t on how far each replication's own value lies from it, which is known
    as sectioning. It needs two replications.
    """

    value: float | None
    low: float | None
    high: float | None
    samples: tuple[float, ...] = ()
    """Each replication's value, or NaN."""

    @property
    def differs(self) -> bool:
        """For a difference: whether its interval leaves out zero."""
        return self.low is not None and self.high is not None and not self.low <= 0 <= self.high

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference, paired replication by replication."""
        if self.value is None or other.value is None:
            return Estimate(None, None, None)
        pairs = zip(self.samples, other.samples, strict=True)
        return estimate(self.value - other.value, [own - others for own, others in pairs])


class Times(NamedTuple):
    """The mean, median and 90th percentile of a time, in seconds, over the calls served."""

    mean: Estimate
    median: Estimate
    p90: Estimate


def estimate(
    value: float, samples: Sequence[float], least: float = -math.inf, most: float = math.inf
) -> Estimate:
    if math.isnan(value):
        return Estimate(None, None, None, tuple(samples))
    known = [sample for sample in samples if not math.isnan(sample)]
    if len(known) < 2:
        return Estimate(value, None, None, tuple(samples))
    variance = sum((sample - value) ** 2 for sample in known) / (len(known) - 1)
    half = float(stdtrit(len(known) - 1, (1 + LEVEL) / 2)) * math.sqrt(variance / len(known))
    return Estimate(value, max(value - half, least), min(value + half, most), tuple(samples))


def times_of(replications: Sequence[Floats]) -> Times:
    """Summarise each replication's seconds. NaN marks a call that was not served."""
    samples = zip(*map(_statistics, replications), strict=True)
    pooled = _statistics(np.concatenate(replications))
    return Times(*(estimate(*each, least=0) for each in zip(pooled, samples, strict=True)))


def share_of(parts: Sequence[float], wholes: Sequence[float]) -> Estimate:
    def ratio(part: float, whole: float) -> float:
        return float(part / whole) if whole else math.nan

    return estimate(ratio(sum(parts), sum(wholes)), list(map(ratio, parts, wholes)), 0, 1)


def times_document(times: Times) -> dict[str, Any]:
    figures = (figure_document(name, each) for name, each in times._asdict().items())
    return {key: value for each in figures for key, value in each.items()}


def figure_document(name: str, figure: Estimate) -> dict[str, Any]:
    interval = None if figure.low is None else [figure.low, figure.high]
    return {name: figure.value, f"{name}_interval": interval}


def _statistics(seconds: Floats) -> tuple[float, float, float]:
    ordered = np.sort(seconds[~np.isnan(seconds)])
    if not len(ordered):
        return math.nan, math.nan, math.nan
    last = len(ordered) - 1
    median, p90 = np.interp([0.5 * last, 0.9 * last], np.arange(last + 1), ordered).tolist()
    return float(ordered.mean()), median, p90
