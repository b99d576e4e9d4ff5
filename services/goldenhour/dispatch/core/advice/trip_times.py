"""Where trips' times come from: routing if it answers, and otherwise the straight line."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from goldenhour.base import Floats, Point, Vehicle, straight_meters
from goldenhour.dispatch.core.records import Basis, Trip, Unit
from goldenhour.dispatch.core.rules import Rules


class Routes(Enum):
    NONE = auto()
    BEST = auto()
    ALL = auto()


class Ranking(NamedTuple):
    trips: list[Trip]
    """The best first. A unit with no route is left out."""
    basis: Basis | None
    """None for straight lines."""


class Drives(NamedTuple):
    seconds: Mapping[str, tuple[float, float]]
    """The drive and the walks to each hospital that can be reached, by its id."""
    basis: Basis | None


class Roads(Protocol):
    """A source of trip times by road. Each answer is None if it cannot be asked now."""

    def rank(
        self, units: Sequence[Unit], delays: Sequence[float], to: Point, count: int, routes: Routes
    ) -> Ranking | None:
        """The best `count` units. A delay counts in a unit's rank, and not in its trip."""

    def to_hospitals(self, start: Point, vehicle: Vehicle) -> Drives | None: ...


class StraightLines:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules

    def rank(
        self, units: Sequence[Unit], delays: Sequence[float], to: Point, count: int, routes: Routes
    ) -> Ranking:
        seconds = self._seconds([each.position for each in units], to)
        best = np.argsort(seconds + delays, kind="stable")[:count].tolist()
        return Ranking([Trip(units[n].id, seconds.item(n), seconds.item(n)) for n in best], None)

    def to_hospitals(self, start: Point, vehicle: Vehicle) -> Drives:
        hospitals = self._rules.hospitals
        seconds = self._seconds([each.point for each in hospitals.values()], start).tolist()
        return Drives({name: (s, 0.0) for name, s in zip(hospitals, seconds, strict=True)}, None)

    def _seconds(self, places: Sequence[Point | None], to: Point) -> Floats:
        lat, lon = np.reshape(np.array(places), (-1, 2)).T
        return 3.6 * straight_meters(lat, lon, *to) / self._rules.straight_line_kmh
