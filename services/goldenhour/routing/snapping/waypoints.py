"""Waypoints: points that have been snapped to positions on a network's edges."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Bools, Floats, Ints, Records

WALKING_METERS_PER_SECOND = 1.4
"""Assumed for the way between a place and its road."""


Place: TypeAlias = tuple[int, int, float]
"""What kernels need of a waypoint: its edge, twin and fraction."""


class Waypoint(NamedTuple):
    """A position on a road, with the point that was snapped to it. It holds for every hour."""

    edge: int
    """-1 if the point is off the map."""
    twin: int
    """The opposite edge, or -1 at a node, on a one-way road, and for a vehicle with a heading."""
    fraction: float
    """How far along the edge, by length. It is below 1, and 0 means the node at the edge's tail."""
    lat: float
    lon: float
    meters: float
    """The distance to the road from the point that was asked for."""
    asked_lat: float
    asked_lon: float
    moved: bool = False
    """True if the point's own road is closed, and this is the nearest open approach."""

    @property
    def access_seconds(self) -> float:
        return self.meters / WALKING_METERS_PER_SECOND


RECORD = np.dtype(list(Waypoint.__annotations__.items()), align=True)


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Many waypoints in one array."""

    records: Records

    @classmethod
    def of(cls, waypoints: Iterable[Waypoint]) -> "Waypoints":
        return cls(np.array(list(waypoints), dtype=RECORD))

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, position: int) -> Waypoint:
        return Waypoint._make(self.records.item(position))

    def __setitem__(self, position: int, waypoint: Waypoint) -> None:
        self.records[position] = waypoint

    def __iter__(self) -> Iterator[Waypoint]:
        return map(Waypoint._make, self.records.tolist())

    def take(self, positions: NDArray[Any] | list[int]) -> "Waypoints":
        """A copy of the waypoints at some positions, or under a mask."""
        return Waypoints(self.records[positions])

    @property
    def edge(self) -> Ints:
        return self.records["edge"].astype(np.int32)

    @property
    def fraction(self) -> Floats:
        return self.records["fraction"]

    @property
    def lat(self) -> Floats:
        return self.records["lat"]

    @property
    def lon(self) -> Floats:
        return self.records["lon"]

    @property
    def meters(self) -> Floats:
        return self.records["meters"]

    @property
    def moved(self) -> Bools:
        return self.records["moved"]

    @property
    def access_seconds(self) -> Floats:
        return self.meters / WALKING_METERS_PER_SECOND

    @property
    def on_map(self) -> Bools:
        return self.records["edge"] >= 0
