"""A speed for each road class and hour of the week, for roads with no GPS data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from goldenhour.base.arrays import Floats

DEFAULT_SPEEDS_WARNING = "Speeds are those assumed for Dhaka. Give --speeds, or fit GPS traces."
RUSH_HOUR_KMH = {
    "motorway": 16.0,
    "trunk": 13.0,
    "primary": 11.0,
    "secondary": 9.0,
    "tertiary": 8.0,
    "unclassified": 6.5,
    "residential": 6.0,
    "road": 6.0,
    "living_street": 5.0,
    "service": 5.0,
}
"""Assumed for Dhaka, not measured."""


@dataclass(frozen=True, eq=False)
class Speeds:
    kmh: Mapping[str, Floats]
    """For each class, 168 speeds from Monday 00:00."""

    def of(self, road_class: str) -> Floats:
        """A link has its parent's speed, no class a tertiary road's, any other a service road's."""
        names = (road_class, road_class.removesuffix("_link") or "tertiary", "service")
        return next(self.kmh[name] for name in names if name in self.kmh)


def hourly_factors(weekend: Collection[int]) -> Floats:
    """How much faster than a weekday rush hour each hour of the week is assumed to be."""
    weekday = np.full(24, 1.5)
    weekday[8:20] = 1.0
    weekday[10:16] = 1.2
    weekday[:6] = weekday[23] = 2.0
    return np.concatenate(
        [np.maximum(weekday, 1.5) if day in weekend else weekday for day in range(7)]
    )


def default_speeds(weekend: Collection[int]) -> Speeds:
    factors = hourly_factors(weekend)
    return Speeds({name: kmh * factors for name, kmh in RUSH_HOUR_KMH.items()})
