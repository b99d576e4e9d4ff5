"""Geographic points and boxes, distances, and a projection to metres around a city."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base.arrays import Floats

_EQUATOR_METERS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


class Point(NamedTuple):
    """A position in WGS 84 degrees."""

    lat: float
    lon: float


class Bounds(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    def __str__(self) -> str:
        return (
            f"latitude {self.south:.4f} to {self.north:.4f}, "
            f"longitude {self.west:.4f} to {self.east:.4f}"
        )


@dataclass(frozen=True)
class Plane:
    """A stereographic projection, with `x` east and `y` north of a centre, in metres.

    It is scaled to WGS 84 at the centre, and lengths are within 0.1% up to 200 km from it.
    """

    center: Point

    @property
    def radii_meters(self) -> tuple[float, float]:
        """The earth's east-west and north-south radii of curvature at the centre."""
        flatness = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(self.center.lat)) ** 2
        east = _EQUATOR_METERS / math.sqrt(flatness)
        return east, east * (1 - _ECCENTRICITY_SQUARED) / flatness

    def project(self, *, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Return `x, y`."""
        north, east = np.radians(lat), np.radians(lon) - math.radians(self.center.lon)
        sin, cos = self._sin_cos()
        ahead = np.cos(north) * np.cos(east)
        scale = 2 / np.maximum(1 + sin * np.sin(north) + cos * ahead, 1e-12)
        east_radius, north_radius = self.radii_meters
        x = east_radius * scale * np.cos(north) * np.sin(east)
        return x, north_radius * scale * (cos * np.sin(north) - sin * ahead)

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return `lat, lon`."""
        east_radius, north_radius = self.radii_meters
        u, v = np.divide(x, east_radius), np.divide(y, north_radius)
        quarter = (u * u + v * v) / 4
        sin, cos = self._sin_cos()
        lat = np.degrees(np.arcsin((sin * (1 - quarter) + cos * v) / (1 + quarter)))
        lon = self.center.lon + np.degrees(np.arctan2(u, cos * (1 - quarter) - sin * v))
        return lat, (lon + 180) % 360 - 180

    def _sin_cos(self) -> tuple[float, float]:
        north = math.radians(self.center.lat)
        return math.sin(north), math.cos(north)


def straight_meters(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> Floats:
    """The great-circle distance, which is within 0.6% of the distance on WGS 84."""
    north, to_north = np.radians(lat), np.radians(to_lat)
    across = np.sin(np.radians(np.subtract(to_lon, lon)) / 2) ** 2
    haversine = np.sin((to_north - north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * across
    meters: Floats = 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return meters
