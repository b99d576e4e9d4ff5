"""How much demand lies where a van cannot go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from goldenhour.base import Vehicle
from goldenhour.city import City
from goldenhour.demand.interface import Demand


@dataclass(frozen=True, eq=False)
class VanAccess:
    """The shares of demand that a van cannot reach, counting both vehicles' patients together."""

    trips_per_year: float
    """The demand on the map, which the shares are of."""
    off_van_nodes: float
    """The paper's measure: the share whose nearest node of the small network is not a van's."""
    beyond_walk: Mapping[float, float]
    """For each walk in metres, the share further than that from a van's road, in a straight line.

    Unlike the paper's measure, this does not depend on how finely the lanes are mapped.
    """


def van_access(
    city: City, demand: Demand, walk_meters: Sequence[float] = (100, 250, 500)
) -> VanAccess:
    van, small = city.networks[Vehicle.VAN], city.networks[Vehicle.SMALL]
    points = demand.points
    trips = demand.rates(None) * points.on_map
    total = float(trips.sum())
    shares = trips / (total or 1)
    by_zone = demand.spread(Vehicle.SMALL) @ ~np.isin(small.road_node, van.road_node)
    meters, at_point = points.meters_to_road(van), shares[points.zone] * points.weight
    return VanAccess(
        trips_per_year=total,
        off_van_nodes=float(shares @ by_zone),
        beyond_walk={walk: float(at_point[meters > walk].sum()) for walk in walk_meters},
    )
