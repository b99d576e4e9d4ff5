"""The area of a road condition (edges, a circle or a polygon), and the roads that it covers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely

from goldenhour.base import MAX_SNAP_METERS, InputError, Ints, Point, Vehicle, row_of_each
from goldenhour.city import City

MAX_RADIUS_METERS = 50_000.0
_TIE_METERS = 0.2
"""Enough for a junction whose coordinates were rounded to six decimals."""


@dataclass(frozen=True)
class Edges:
    """Edges of one vehicle's network. Other vehicles on those roads are affected too."""

    vehicle: Vehicle
    ids: tuple[int, ...]
    both_directions: bool = False


@dataclass(frozen=True)
class Circle:
    """The roads within a radius. With none, the nearest road, or all that meet at that point."""

    center: Point
    radius_meters: float | None = None


@dataclass(frozen=True)
class Polygon:
    outline: tuple[Point, ...]
    holes: tuple[tuple[Point, ...], ...] = ()


Area: TypeAlias = Edges | Circle | Polygon


class RoadFinder:
    """Finds the road arcs of an area. One finder serves any number of threads."""

    def __init__(self, city: City) -> None:
        self._city = city

    def arcs(self, area: Area) -> Ints:
        """The area's arcs, ascending and never empty. A shape takes each segment it touches."""
        if isinstance(area, Edges):
            return self._edge_arcs(area)
        found = self._in_circle(area) if isinstance(area, Circle) else self._in_polygon(area)
        segments = self._segments[found]
        return np.sort(np.concatenate([2 * segments, 2 * segments + 1])).astype(np.int32)

    def _edge_arcs(self, area: Edges) -> Ints:
        network = self._city.networks[area.vehicle]
        count = len(network.arc_offsets) - 1
        if not area.ids:
            raise InputError("give at least one edge")
        for edge in area.ids:
            if not 0 <= edge < count:
                raise InputError(
                    f"the {area.vehicle} network has no edge {edge}: its ids are 0 to {count - 1}"
                )
        arcs = np.flatnonzero(np.isin(network.edge_of_arc, area.ids)).astype(np.int32)
        return np.union1d(arcs, arcs ^ 1) if area.both_directions else arcs

    def _in_circle(self, area: Circle) -> Ints:
        radius = area.radius_meters
        if radius is not None and not 0 < radius <= MAX_RADIUS_METERS:
            raise InputError(f"the radius must be above 0 and at most {MAX_RADIUS_METERS:,.0f} m")
        center = shapely.Point(self._project((area.center,))[0])
        _, (meters,) = self._tree.query_nearest(center, return_distance=True, all_matches=False)
        if meters > max(radius or 0, MAX_SNAP_METERS):
            raise self._no_road("no road is near the point", area.center)
        if radius is None:
            radius = meters + _TIE_METERS
        elif meters > radius:
            raise InputError(f"no road is within {radius:g} m: the nearest is {meters:.0f} m away")
        return self._tree.query(center, "dwithin", radius).astype(np.int32)

    def _in_polygon(self, area: Polygon) -> Ints:
        rings = [self._project(ring) for ring in (area.outline, *area.holes)]
        if any(len(set(ring)) < 3 for ring in rings):
            raise InputError("a polygon's ring needs three different vertices or more")
        # An outline drawn by hand may cross itself, and then means all of its loops.
        outline, *holes = (
            shapely.make_valid(shapely.Polygon(ring), method="structure") for ring in rings
        )
        found = self._tree.query(outline.difference(shapely.union_all(holes)), "intersects")
        if not len(found):
            raise self._no_road("no road is in the polygon", area.outline[0])
        return found.astype(np.int32)

    def _project(self, points: tuple[Point, ...]) -> list[tuple[float, float]]:
        for lat, lon in points:
            if not (math.isfinite(lat) and math.isfinite(lon)):
                raise InputError(f"({lat}, {lon}) is not a latitude and a longitude")
            if abs(lat) > 90 or abs(lon) > 180:
                raise self._no_road(f"({lat}, {lon}) is not on the earth", Point(lat, lon))
        lat_lon = np.array(points, dtype=np.float64).reshape(-1, 2)
        x, y = self._city.roads.plane.project(lat=lat_lon[:, 0], lon=lat_lon[:, 1])
        return list(zip(x.tolist(), y.tolist(), strict=True))

    def _no_road(self, problem: str, sample: Point) -> InputError:
        bounds = self._city.roads.bounds
        if bounds.south <= sample.lon <= bounds.north and bounds.west <= sample.lat <= bounds.east:
            return InputError(f"{problem}: latitude and longitude seem to be swapped")
        return InputError(f"{problem}: the map covers {bounds}")

    @cached_property
    def _segments(self) -> Ints:
        """The road segments that some vehicle drives."""
        arcs = np.concatenate([network.arcs for network in self._city.networks.values()])
        return np.unique(arcs >> 1)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        shapes = self._city.roads.shapes
        x, y = self._city.roads.plane.project(lat=shapes.lat, lon=shapes.lon)
        lines = shapely.linestrings(x, y, indices=row_of_each(shapes.offsets))
        return shapely.STRtree(np.asarray(lines)[self._segments])
