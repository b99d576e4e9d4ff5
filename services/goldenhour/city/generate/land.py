"""The shape of a generated city.

Everything is laid out evenly on the unit disc, with coordinates `u` and `v`, and then bent onto the
ground. The bend squeezes the old town in the south, so streets and wards are smaller there.
"""

import math
from dataclasses import dataclass

import numpy as np

from goldenhour.base import Floats, Plane, Point

PLANE = Plane(Point(23.775, 90.395))
ASPECT = 1.6
"""North-south extent over east-west."""

_SQUARE_METERS = 300e6
_WAVES = 12
_OLD_TOWN_V = -0.5


@dataclass(frozen=True, eq=False)
class Land:
    """A random, smooth warp from the unit disc to the ground."""

    scale: float
    wave_numbers: Floats
    phases: Floats
    shifts: Floats

    @classmethod
    def generate(cls, random: np.random.Generator, scale: float) -> "Land":
        frequency = np.geomspace(2.5, max(5.0, 22 * math.sqrt(scale)), _WAVES)
        angle = random.uniform(0, 2 * np.pi, _WAVES)
        along = np.column_stack([np.cos(angle), np.sin(angle)])
        # Each wave shears the ground sideways, and gently, so that it never folds.
        sideways = along[:, ::-1] * [1, -1] * (0.13 / frequency)[:, None]
        return cls(scale, along * frequency[:, None], random.uniform(0, 7, _WAVES), sideways)

    def meters(self, disc: Floats) -> Floats:
        """Rows of `u, v` as rows of `x, y` on `PLANE`."""
        u, v = (disc + np.sin(disc @ self.wave_numbers.T + self.phases) @ self.shifts).T
        x = u * (0.78 + 0.25 * u * u) * (1 + 0.12 * v)
        y = v + 0.17 * (v * v - 0.5)
        radius = math.sqrt(_SQUARE_METERS * self.scale / (0.975 * math.pi * ASPECT))
        points: Floats = radius * np.column_stack([x, ASPECT * y])
        return points

    def degrees(self, disc: Floats) -> Floats:
        """Rows of `u, v` as rows of `lon, lat`, rounded as OpenStreetMap rounds them."""
        lat, lon = PLANE.unproject(*self.meters(disc).T)
        return np.column_stack([lon, lat]).round(7)

    def centrality(self, disc: Floats) -> Floats:
        """1 in the old town, falling towards 0 in the outskirts."""
        nearness: Floats = np.exp(-(disc[:, 0] ** 2 + (disc[:, 1] - _OLD_TOWN_V) ** 2) / 0.4)
        return nearness
