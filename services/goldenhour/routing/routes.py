"""The results of routing queries: routes, robust routes and rankings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints
from goldenhour.city import Network
from goldenhour.routing.snapping.edge_shapes import Shapes, trace


@dataclass(slots=True, eq=False)
class Route:
    """A drive along edges, of which the first and last may be driven in part."""

    edges: Ints
    seconds: float
    meters: float
    start_fraction: float
    """Where the route joins its first edge."""
    end_fraction: float
    """Where it leaves its last."""
    _shapes: Shapes = field(repr=False)

    def edge_shares(self) -> Floats:
        """How much of each edge is driven."""
        shares = np.ones(len(self.edges))
        shares[-1] = self.end_fraction
        shares[0] -= self.start_fraction
        return shares

    def coordinates(self) -> Floats:
        """At least two `lon, lat` rows, in GeoJSON's order."""
        return trace(self._shapes, self.edges, self.start_fraction, self.end_fraction)


class Stretch(NamedTuple):
    """Consecutive edges of one street that a trip has no useful way round."""

    name: str
    """Empty for a road that the map does not name."""
    meters: float
    edges: tuple[int, ...]
    detour_seconds: float
    """The extra time of going round. Infinite if no way costs less than the budget."""


@dataclass(slots=True, eq=False)
class RobustRoute:
    """A trip's fastest route, and its worst case under a budget of delays."""

    fastest: Route
    worst_case_seconds: float
    """The time that can be guaranteed if the driver picks a route after the delays appear."""
    disjoint_routes: tuple[Route, ...]
    """The routes that give the guarantee, fastest first. `fastest` need not be one of them."""
    no_detour: Callable[[], list[Stretch]] = field(repr=False)
    """Finds, in driving order, the roads that leave the trip with only one route."""


class Ranked(NamedTuple):
    position: int
    """The index of this candidate among those that were ranked."""
    seconds: float
    worst_case_seconds: float


def stretches(network: Network, edges: Ints, detours: Floats, budget: float) -> list[Stretch]:
    """The edges with no detour; or if each has one, the hardest few, which use up the budget."""
    chosen = np.flatnonzero(detours == np.inf)
    if not len(chosen):
        hardest = np.argsort(-detours, kind="stable")[: np.count_nonzero(detours)]
        chosen = np.sort(hardest[: np.searchsorted(np.cumsum(detours[hardest]), budget) + 1])
    ids: list[int] = edges[chosen].tolist()
    gaps = (chosen - np.arange(len(chosen))).tolist()
    keys = zip(gaps, map(network.edge_name, ids), detours[chosen].tolist(), strict=True)
    found = []
    for (_, name, detour), run in groupby(zip(keys, ids, strict=True), key=lambda pair: pair[0]):
        members = tuple(edge for _, edge in run)
        found.append(Stretch(name, sum(map(network.meters.item, members)), members, detour))
    return found
