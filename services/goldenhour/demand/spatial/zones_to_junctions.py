"""Spreading each zone's demand over a fine grid, and the grid onto a network's nodes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from goldenhour.base import (
    MAX_SNAP_METERS,
    Bools,
    Floats,
    InputError,
    Ints,
    Plane,
    offsets_of,
    row_of_each,
)
from goldenhour.city import City, Network, Zones

GRID_METERS = 25.0
MAX_GRID_POINTS = 2_000_000
"""Past about this many in the zones' bounding boxes, the largest zones get a coarser grid."""

_ROAD_STEP_METERS = 20.0


@dataclass(frozen=True, eq=False)
class GridPoints:
    """Weighted points that calls come from. Zone `z` has `offsets[z]:offsets[z + 1]`."""

    plane: Plane
    offsets: Ints
    x: Floats
    y: Floats
    weight: Floats
    """Each point's share of its zone's demand."""

    @classmethod
    def of(
        cls, plane: Plane, zone_count: int, zone: Ints, xy: Floats, mass: Floats
    ) -> "GridPoints":
        """From points in order of zone, with weights on any scale."""
        counts = np.bincount(zone, minlength=zone_count).astype(np.int32)
        weight = mass / np.bincount(zone, mass, zone_count)[zone]
        return cls(plane, offsets_of(counts), xy[:, 0], xy[:, 1], weight)

    @cached_property
    def zone(self) -> Ints:
        return row_of_each(self.offsets)

    @cached_property
    def _weight_before(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.weight)])

    @property
    def on_map(self) -> Bools:
        """For each zone, whether it has a point."""
        return np.diff(self.offsets) > 0

    @property
    def lat(self) -> Floats:
        return self.plane.unproject(self.x, self.y)[0]

    @property
    def lon(self) -> Floats:
        return self.plane.unproject(self.x, self.y)[1]

    def meters_to_road(self, network: Network) -> Floats:
        """The straight line to a network's nearest road: too long by 10 m at most."""
        tree = _tree(_along_roads(network, _ROAD_STEP_METERS))
        meters: Floats = tree.query(np.column_stack([self.x, self.y]))[0]
        return meters

    def draw(self, zone: Ints, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Return `lat, lon` of a random point in each of these zones, which are on the map."""
        first, last = self.offsets[zone], self.offsets[zone + 1] - 1
        target = self._weight_before[first] + random.random(len(zone))
        point = np.clip(np.searchsorted(self._weight_before, target) - 1, first, last)
        return self.plane.unproject(self.x[point], self.y[point])


@lru_cache(maxsize=4)
def grid_points(city: City, zones: Zones) -> GridPoints:
    """A 25 m grid over each zone, less the points that are off the map.

    A zone that is a point, or that falls between the grid's points, has a single point.
    """
    plane = city.roads.plane
    roads = _road_tree(city)
    reach = shapely.box(*roads.mins - MAX_SNAP_METERS, *roads.maxes + MAX_SNAP_METERS)
    shapes = _projected_zones(zones, plane, reach)
    filled = [_fill(*each) for each in zip(shapes, _spacings_meters(shapes), strict=True)]
    xy = np.concatenate([np.zeros((0, 2)), *filled])
    zone = np.repeat(np.arange(len(zones), dtype=np.int32), [len(each) for each in filled])
    near = near_roads(city, xy)
    if not near.any():
        raise InputError(
            f"no zone is within {MAX_SNAP_METERS / 1000:g} km of the roads, "
            f"which span {city.roads.bounds}"
        )
    return GridPoints.of(plane, len(zones), zone[near], xy[near], np.ones(near.sum()))


def near_roads(city: City, xy: Floats) -> Bools:
    """Whether each of these `x, y` rows is on the map."""
    roads = _road_tree(city)
    # Any road within the limit will do, and a rough search finds one sooner.
    meters = roads.query(xy, eps=3, distance_upper_bound=MAX_SNAP_METERS)[0]
    far = np.isinf(meters)
    meters[far] = roads.query(xy[far], distance_upper_bound=MAX_SNAP_METERS)[0]
    near: Bools = np.isfinite(meters)
    return near


@lru_cache(maxsize=4)
def spread(points: GridPoints, network: Network) -> csr_array:
    """The share of each zone's demand (a row) that is nearest to each node (a column)."""
    nodes = np.column_stack(points.plane.project(lat=network.node_lat, lon=network.node_lon))
    nearest = _tree(nodes).query(np.column_stack([points.x, points.y]))[1].astype(np.int32)
    return csr_array((points.weight, (points.zone, nearest)), (len(points.on_map), len(nodes)))


def off_map_warnings(zones: Zones, points: GridPoints, rates: Floats) -> tuple[str, ...]:
    """Name the zones whose demand plans and simulations leave out, if there are any."""
    lost = np.flatnonzero(~points.on_map & (rates > 0))
    if not len(lost):
        return ()
    names = ", ".join(zones.ids[zone] for zone in lost[:5]) + ", ..." * (len(lost) > 5)
    return (
        f"{rates[lost].sum() / rates.sum():.1%} of demand is left out, in zones more than "
        f"{MAX_SNAP_METERS / 1000:g} km from any road ({len(lost)} of {len(rates)}): {names}",
    )


@lru_cache(maxsize=2)
def _road_tree(city: City) -> KDTree:
    return _tree(np.concatenate([_along_roads(each, 200.0) for each in city.networks.values()]))


def _tree(points: Floats) -> KDTree:
    return KDTree(points, balanced_tree=False)


def _along_roads(network: Network, step_meters: float) -> Floats:
    """`x, y` rows along a network's roads, at most a step apart."""
    lines = network.roads.shapes
    vertices = np.column_stack(network.roads.plane.project(lat=lines.lat, lon=lines.lon))
    roads = shapely.linestrings(vertices, indices=row_of_each(lines.offsets))
    used = np.asarray(roads)[np.unique(network.arcs >> 1)]
    return shapely.get_coordinates(shapely.segmentize(used, step_meters))


def _projected_zones(zones: Zones, plane: Plane, reach: BaseGeometry) -> list[BaseGeometry]:
    """The part of each zone within reach, in metres."""
    flat = shapely.transform(
        np.array(zones.shapes, dtype=object),
        lambda rows: np.column_stack(plane.project(lat=rows[:, 1], lon=rows[:, 0])),
    )
    beyond = ~shapely.contains(reach, flat)
    flat[beyond] = shapely.intersection(shapely.make_valid(flat[beyond]), reach)
    return list(flat)


def _spacings_meters(shapes: list[BaseGeometry]) -> Floats:
    """25 m, or the least multiple of it that keeps a zone to its fair part of all the points."""
    boxes = [shapely.area(shapely.envelope(shapely.get_parts(shape))).sum() for shape in shapes]
    wanted = np.array(boxes) / GRID_METERS**2
    ascending = np.sort(wanted)
    left = MAX_GRID_POINTS - (np.cumsum(ascending) - ascending)
    most = np.max(left / np.arange(len(wanted), 0, -1), initial=1)
    spacings: Floats = GRID_METERS * np.maximum(np.ceil(np.sqrt(wanted / most)), 1)
    return spacings


def _fill(shape: BaseGeometry, meters: float) -> Floats:
    """`x, y` rows of the centres of the grid's cells that lie in a shape."""
    if shape.is_empty:
        return np.zeros((0, 2))
    inside = [np.zeros((0, 2))]
    for part in shapely.get_parts(shape):
        if part.area > 0:
            west, south, east, north = part.bounds
            x, y = np.meshgrid(_centers(west, east, meters), _centers(south, north, meters))
            shapely.prepare(part)
            kept = shapely.contains_xy(part, x, y)
            inside.append(np.column_stack([x[kept], y[kept]]))
    points = np.concatenate(inside)
    return points if len(points) else shapely.get_coordinates(shape.representative_point())


def _centers(low: float, high: float, meters: float) -> Floats:
    return meters * (np.arange(math.floor(low / meters), math.ceil(high / meters)) + 0.5)
