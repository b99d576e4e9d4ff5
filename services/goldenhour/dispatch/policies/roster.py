"""A view of the fleet over a plain list of units, whatever estimates their travel times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from goldenhour.base.geo import Point, straight_meters
from goldenhour.dispatch.policies.policy import Call, Candidate


@dataclass(frozen=True)
class Unit:
    """A unit that is free, or on its way to a call."""

    id: str
    place: Point
    answering: int | None = None
    """The priority of the call that it is on its way to."""


Rank: TypeAlias = Callable[[Sequence[Unit], int], Sequence[Candidate[Unit]]]
"""Given units and a count, the nearest that can reach the call, nearest first."""


@dataclass(frozen=True)
class Roster:
    call: Call
    units: Sequence[Unit]
    rank: Rank

    def nearest_free(self, count: int) -> Sequence[Candidate[Unit]]:
        free = [unit for unit in self.units if unit.answering is None]
        return self.rank(free, count) if free else ()

    def nearest_divertible(self, count: int) -> Sequence[Candidate[Unit]]:
        lesser = [unit for unit in self.units if (unit.answering or 0) > self.call.priority]
        return self.rank(lesser, count) if lesser else ()


def straight_line(place: Point, kmh: float) -> Rank:
    """Rank by distance as the crow flies, for when no router answers."""

    def rank(units: Sequence[Unit], count: int) -> Sequence[Candidate[Unit]]:
        lat, lon = np.array([unit.place for unit in units]).T
        seconds = 3.6 * straight_meters(lat, lon, place.lat, place.lon) / kmh
        nearest = np.argsort(seconds, kind="stable")[:count]
        return [Candidate(units[index], float(seconds[index])) for index in nearest]

    return rank
