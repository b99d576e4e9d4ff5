"""The forest's features for a trip. The order of the columns is part of the stored format."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from goldenhour.base import Floats, Ints
from goldenhour.city import City, Roads, Zones
from goldenhour.traveltime.model.stretches import Stretches
from goldenhour.traveltime.model.trees import Rows

GROUPS = {
    "distance": ("distance",),
    "time": ("hour", "weekday", "weekend"),
    "road": ("road_class", "speed_limit", "segment_length", "directness"),
    "position": (
        *("origin_east", "origin_north", "destination_east", "destination_north"),
        *("mean_east", "mean_north", "heading_east", "heading_north"),
    ),
}
"""The census columns of the origin's zone follow these, and then those of the destination's."""

_CLASS_RANKS = {
    "motorway": 0,
    "trunk": 1,
    "primary": 2,
    "secondary": 3,
    "tertiary": 4,
    "": 4,
    "unclassified": 5,
    "residential": 6,
    "road": 6,
}
_OTHER_RANK = 7


@dataclass(frozen=True, eq=False)
class Census:
    """The zones' census values. The model keeps a copy, since a city's may change after a fit."""

    node_zone: Ints
    """The zone that each road node is in, or nearest to."""
    values: Floats
    """A row for each zone."""

    @classmethod
    def of(cls, city: City) -> "Census":
        roads, columns = city.roads, list(city.zones.census_columns().values())
        if not columns:
            return cls(np.zeros(len(roads.node_lon), np.int32), np.zeros((1, 0)))
        nodes = np.asarray(shapely.points(roads.node_lon, roads.node_lat))
        zone = np.full(len(nodes), -1, np.int32)
        inside, node = shapely.STRtree(nodes).query(city.zones.shapes, predicate="intersects")
        zone[node] = inside
        zone[zone < 0] = shapely.STRtree(city.zones.shapes).nearest(nodes[zone < 0])
        return cls(zone, np.column_stack(columns))


def feature_names(zones: Zones) -> dict[str, tuple[str, ...]]:
    """Every column, by group."""
    names = list(zones.census_columns())
    census = tuple(f"{end}_zone.{name}" for end in ("origin", "destination") for name in names)
    return GROUPS | ({"census": census} if census else {})


def class_ranks(roads: Roads) -> Floats:
    """Each segment's road class as a number, from 0 for a motorway to 7 for the smallest road."""
    names = set(roads.road_class)
    ranks = {name: _CLASS_RANKS.get(name.removesuffix("_link"), _OTHER_RANK) for name in names}
    return np.array([ranks[name] for name in roads.road_class], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Features:
    city: City
    census: Census

    @property
    def count(self) -> int:
        return sum(map(len, GROUPS.values())) + 2 * int(self.census.values.shape[1])

    @cached_property
    def node_xy(self) -> Floats:
        roads = self.city.roads
        return np.column_stack(roads.plane.project(lat=roads.node_lat, lon=roads.node_lon))

    @cached_property
    def segment_rank(self) -> Floats:
        return class_ranks(self.city.roads)

    def rows(self, trips: Stretches) -> Rows:
        roads, arcs, xy = self.city.roads, trips.arcs, self.node_xy
        origin, destination = roads.arc_tail[arcs[trips.first]], roads.arc_head[arcs[trips.end - 1]]
        middle = (xy[roads.arc_tail[arcs]] + xy[roads.arc_head[arcs]]) / 2
        shift = xy[destination] - xy[origin]
        straight = np.maximum(np.hypot(*shift.T), 1.0)
        whole_meters = np.maximum(trips.totals(roads.meters[arcs >> 1]), 1.0)
        columns = [
            np.log(trips.meters),
            trips.hour % 24,
            trips.hour // 24,
            np.isin(trips.hour // 24, self.city.weekend),
            trips.mean_along(self.segment_rank[arcs >> 1]).round(3),
            trips.mean_along(np.nan_to_num(roads.maxspeed_kmh[arcs])).round(3),
            np.log(whole_meters / (trips.end - trips.first)),
            (straight / whole_meters).round(3),
            xy[origin],
            xy[destination],
            trips.mean_along(middle[:, 0]).round(1),
            trips.mean_along(middle[:, 1]).round(1),
            shift / straight[:, None],
            self.census.values[self.census.node_zone[origin]],
            self.census.values[self.census.node_zone[destination]],
        ]
        return np.column_stack(columns).astype(np.float32)
