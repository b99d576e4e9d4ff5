"""Warnings about a built city: dropped roads, and zones and hospitals far from any road."""

from dataclasses import dataclass

import numpy as np
import shapely

from goldenhour.base import MAX_SNAP_METERS, Bools, Floats, Vehicle, row_of_each
from goldenhour.city.city import City
from goldenhour.city.reading.gis.features import Shapes
from goldenhour.tables import listed


@dataclass(frozen=True, eq=False)
class Dropped:
    """The roads that a vehicle may drive, but cannot drive to and from."""

    segments: Bools
    meters: float
    share: float
    population: float
    """People cut off: each zone's residents, times the share of its road length that is dropped."""


def dropped_roads(city: City, vehicle: Vehicle) -> Dropped:
    roads = city.roads
    allowed = roads.allowed[vehicle].reshape(-1, 2).any(axis=1)
    lost = allowed & (city.networks[vehicle].edge_of_arc.reshape(-1, 2).max(axis=1) < 0)
    meters, population = float(roads.meters[lost].sum()), 0.0
    if len(city.zones) and lost.any():
        middle = (roads.shapes.offsets[:-1] + roads.shapes.offsets[1:]) // 2
        points = shapely.points(roads.shapes.lon[middle], roads.shapes.lat[middle])
        zones = shapely.STRtree(city.zones.shapes)
        segment, zone = zones.query(points, predicate="intersects")
        if not len(segment):  # The zones are points.
            segment, zone = zones.query_nearest(points, max_distance=0.01, all_matches=False)
        whole, part = (
            np.bincount(zone, (roads.meters * each)[segment], len(city.zones))
            for each in (allowed, lost)
        )
        population = float(city.zones.population @ (part / np.maximum(whole, 1e-9)))
    return Dropped(lost, meters, meters / float(roads.meters[allowed].sum()), population)


def far_zones(city: City) -> list[str]:
    far = _are_far(city, np.array(city.zones.shapes, dtype=object))
    return [city.zones.ids[zone] for zone in np.flatnonzero(far)]


def far_hospitals(city: City) -> list[str]:
    points = np.array([shapely.Point(each.lon, each.lat) for each in city.hospitals], dtype=object)
    return [city.hospitals[each].name for each in np.flatnonzero(_are_far(city, points))]


def coverage_warnings(city: City) -> list[str]:
    warnings = []
    for vehicle in Vehicle:
        if (lost := dropped_roads(city, vehicle)).meters:
            people = f", where about {lost.population:,.0f} people live" * (lost.population > 0)
            warnings.append(
                f"The {vehicle} network drops {lost.meters / 1000:,.1f} km of road "
                f"({lost.share:.1%}) that cannot be driven to and from{people}."
            )
    for kind, names in (("zones", far_zones(city)), ("hospitals", far_hospitals(city))):
        if names:
            warnings.append(
                f"{len(names):,} {kind} are more than {MAX_SNAP_METERS / 1000:g} km from any road "
                f"and are not used: {listed(names, 10)}. The map covers {city.roads.bounds}."
            )
    if not len(city.zones):
        warnings.append("The city has no zones, so it can route, but needs a log to plan.")
    if not city.hospitals:
        warnings.append("The city has no hospitals, so simulated calls end at the scene.")
    return warnings


def _are_far(city: City, shapes: Shapes) -> Bools:
    if not len(shapes):
        return np.zeros(0, bool)
    roads = city.roads

    def flat(lon_lat: Floats) -> Floats:
        return np.column_stack(roads.plane.project(lat=lon_lat[:, 1], lon=lon_lat[:, 0]))

    vertices = flat(np.column_stack([roads.shapes.lon, roads.shapes.lat]))
    lines = np.asarray(shapely.linestrings(vertices, indices=row_of_each(roads.shapes.offsets)))
    used = np.unique(np.concatenate([each.arcs >> 1 for each in city.networks.values()]))
    near, _ = shapely.STRtree(lines[used]).query_nearest(
        shapely.transform(shapely.point_on_surface(shapes), flat),
        MAX_SNAP_METERS,
        all_matches=False,
    )
    far = ~np.isin(np.arange(len(shapes)), near)
    for index in np.flatnonzero(far):  # A large zone may still touch the roads at its edge.
        outline = shapely.transform(shapes[index], flat)
        far[index] = not shapely.dwithin(lines[used], outline, MAX_SNAP_METERS).any()
    return far
