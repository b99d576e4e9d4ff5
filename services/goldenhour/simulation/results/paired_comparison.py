"""The difference between two runs on the same calls."""

from dataclasses import dataclass

import numpy as np

from goldenhour.base import InputError
from goldenhour.simulation.results.confidence_intervals import Estimate
from goldenhour.simulation.results.result import Result


@dataclass(frozen=True)
class Comparison:
    """The other run less the baseline: response times in seconds, and the share within target."""

    mean: Estimate
    median: Estimate
    p90: Estimate
    within_target: Estimate


def compare(baseline: Result, other: Result) -> Comparison:
    """Compare two runs by replication, which takes the calls' randomness out of the intervals."""
    if len(baseline.logs) != len(other.logs) or not all(
        np.array_equal(one.seconds, two.seconds) and np.array_equal(one.lat, two.lat)
        for one, two in zip(baseline.logs, other.logs, strict=True)
    ):
        raise InputError(
            "the two runs had different calls: give both the same seed, days, replications, "
            "patients and demand_scale"
        )
    if baseline.settings.target_minutes != other.settings.target_minutes:
        raise InputError("the two runs have different targets: give both one target_minutes")
    mean, median, p90 = map(Estimate.minus, other.response, baseline.response)
    return Comparison(mean, median, p90, other.within_target.minus(baseline.within_target))
