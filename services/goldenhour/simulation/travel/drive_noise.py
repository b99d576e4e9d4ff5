"""Random variation in drive times, for `sampled` travel."""

import math
from enum import IntEnum

import numpy as np
from scipy.special import gammaincinv, ndtri, pdtrik

from goldenhour.base import Floats, Ints
from goldenhour.simulation.scenario.calibrated_operations import Operations
from goldenhour.simulation.scenario.settings import Sampling


class Stage(IntEnum):
    """The drives that one call can cause."""

    TO_SCENE = 0
    TO_HOSPITAL = 1
    HOME = 2


class Noise:
    """A leg's time is multiplied by a lognormal factor of mean 1, and then meets delays.

    Delays come as a Poisson process along the leg, and each lasts an exponential time. The draws
    are quantiles fixed for each call and stage, so any plan's crew has the same luck.
    """

    def __init__(self, sampling: Sampling, calls: int, random: np.random.Generator) -> None:
        self._sampling = sampling
        speed, self._count, self._length = np.moveaxis(random.random((calls, len(Stage), 3)), 2, 0)
        self._factor = np.exp(sampling.noise * ndtri(speed) - sampling.noise**2 / 2)
        self._is_unlucky = random.random((calls, len(Stage))) < sampling.worst_case_share

    def meets_worst_case(self, call: int, stage: Stage) -> bool:
        return bool(self._is_unlucky.item(call, stage))

    def seconds(self, undelayed_seconds: float, call: int, stage: Stage) -> float:
        seconds: float = undelayed_seconds * self._factor.item(call, stage)
        expected = self._sampling.delays_per_hour * undelayed_seconds / 3600
        luck = self._count.item(call, stage)
        if luck <= math.exp(-expected):
            return seconds
        delays = max(math.ceil(pdtrik(luck, expected)), 1)
        length = float(gammaincinv(delays, self._length.item(call, stage)))
        return seconds + 60 * self._sampling.delay_minutes * length


class LoggedNoise(Noise):
    """Varies drives to a call as the dispatch log's did. It shows no others, so they are fixed."""

    def __init__(
        self,
        sampling: Sampling,
        bands: Floats,
        ratios: Floats,
        row: Ints,
        random: np.random.Generator,
    ) -> None:
        super().__init__(sampling, len(row), random)
        quantile = random.integers(ratios.shape[2], size=len(row))
        self._bands, self._ratios = bands, ratios[row, :, quantile]

    def seconds(self, undelayed_seconds: float, call: int, stage: Stage) -> float:
        if stage is not Stage.TO_SCENE:
            return undelayed_seconds
        ratio = float(np.interp(undelayed_seconds, self._bands, self._ratios[call]))
        return undelayed_seconds * ratio


def noise_of(
    sampling: Sampling, learned: Operations | None, priority: Ints, random: np.random.Generator
) -> Noise:
    if learned is None or learned.drive_ratios is None or learned.drive_bands is None:
        return Noise(sampling, len(priority), random)
    row = learned.row_of(priority)
    return LoggedNoise(sampling, learned.drive_bands, learned.drive_ratios, row, random)
