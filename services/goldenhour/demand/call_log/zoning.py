"""Giving each logged call a zone: the city's, the log's own, or a cell of a grid."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from goldenhour.base import MAX_SNAP_METERS, Bools, Floats, InputError, Ints, Plane, Point
from goldenhour.city import City, Zones
from goldenhour.demand.call_log.reader import CallLog
from goldenhour.demand.spatial.zones_to_junctions import near_roads
from goldenhour.tables import id_key, listed, swap_hint

MAX_ZONES = 20_000
MIN_GRID_METERS = 100.0
CALLS_PER_CELL = 30
"""A grid's cells double from 500 m until those with any calls have this many on average."""


class ZoneSource(StrEnum):
    CITY = "city"
    LOG = "log"
    GRID = "grid"


@dataclass(frozen=True, eq=False)
class Zoning:
    """A call log with a zone for each call, and where those zones came from."""

    log: CallLog
    """Its `zone` indexes `zones`, and is -1 for a call with no place at all."""
    zones: Zones
    source: ZoneSource
    grid_meters: float | None = None


def zone_calls(log: CallLog, city: City | None, grid_meters: float | None = None) -> Zoning:
    """Zone calls by the log's column, unless a grid is asked for. Drop those off a city's map."""
    if grid_meters is not None and not grid_meters >= MIN_GRID_METERS:
        raise InputError(f"--grid: a cell is at least {MIN_GRID_METERS:g} m, not {grid_meters:g}")
    if city and (far := far_calls(log, city)).any():
        log = log.only(~far).warned(f"{_count_far(log, far)}, and are left out")
    if grid_meters is not None or not (log.zone >= 0).any():
        zoning = _grid(log, city.roads.plane if city else plane_of(log), grid_meters)
    else:
        zoning = (_city_zones(log, city) if city else None) or _own_zones(log)
    if zoning.source is not ZoneSource.CITY and len(zoning.zones) > MAX_ZONES:
        raise InputError(
            f"{log.source} would have {len(zoning.zones):,} zones, and the limit is {MAX_ZONES:,}: "
            "name a coarser column with --zone-column, or larger cells with --grid"
        )
    return zoning


def far_calls(log: CallLog, city: City) -> Bools:
    """Which calls are far from the roads. If nearly all are, refuse the log as another city's."""
    located = log.located
    far = np.zeros(len(log), bool)
    far[located] = ~near_roads(city, _xy(log, city.roads.plane)[located])
    if far.sum() > 0.9 * located.sum():
        bounds = city.roads.bounds
        hint = swap_hint(log.lat[located], log.lon[located], bounds)
        raise InputError(
            f"{_count_far(log, far)}. {city.name} spans {bounds}.{hint or ' Is it another city?'}"
        )
    return far


def _count_far(log: CallLog, far: Bools) -> str:
    first = far.argmax()
    return (
        f"{far.sum():,} of {len(log):,} calls in {log.source} are more than "
        f"{MAX_SNAP_METERS / 1000:g} km from any road, such as {log.lat[first]:.4f},"
        f"{log.lon[first]:.4f}"
    )


def zone_at(zones: Zones, lat: Floats, lon: Floats) -> Ints:
    """The polygon that holds each place, or else the nearest zone that is a point, or else -1."""
    shapes = np.array(zones.shapes, dtype=object)
    zone = np.full(len(lat), -1, np.int32)
    places = shapely.STRtree(np.asarray(shapely.points(lon, lat)))
    holder, place = places.query(shapes, "intersects")
    zone[place] = holder
    dots, rest = np.flatnonzero(shapely.get_type_id(shapes) == 0), (zone < 0) & ~np.isnan(lat)
    if len(dots) and rest.any():
        dot_lon, dot_lat = shapely.get_coordinates(shapes[dots]).T
        plane = Plane(Point(dot_lat[0], dot_lon[0]))
        tree = KDTree(np.column_stack(plane.project(lat=dot_lat, lon=dot_lon)))
        xy = np.column_stack(plane.project(lat=lat[rest], lon=lon[rest]))
        zone[rest] = dots[tree.query(xy)[1]]
    return zone


def plane_of(log: CallLog) -> Plane:
    """A flat projection that is centred among a log's calls."""
    lat, lon = log.lat[log.located], log.lon[log.located]
    if not len(lat):
        return Plane(Point(0, 0))
    return Plane(Point(*(float(np.quantile(each, 0.5, method="lower")) for each in (lat, lon))))


def _grid(log: CallLog, plane: Plane, meters: float | None) -> Zoning:
    """The cells that hold a call, each named by its centre."""
    located = log.located
    if not located.any():
        raise InputError(f"--grid: the calls in {log.source} have no coordinates")
    xy = _xy(log, plane)[located]
    size = meters or 500.0
    while True:
        cells, cell = np.unique(np.floor(xy / size) @ [1, 1j], return_inverse=True)
        if meters or len(cells) <= min(max(len(xy) / CALLS_PER_CELL, 4), MAX_ZONES):
            break
        size *= 2
    lat, lon = plane.unproject(size * (cells.real + 0.5), size * (cells.imag + 0.5))
    ids = tuple(f"{north:.4f},{east:.4f}" for north, east in zip(lat, lon, strict=True))
    corners = size * (cells[:, None] + [0, 1, 1 + 1j, 1j])
    lat, lon = plane.unproject(corners.real, corners.imag)
    shapes = tuple(np.asarray(shapely.polygons(np.stack([lon, lat], axis=-1))))
    zone = np.full(len(log), -1, np.int32)
    zone[located] = cell
    zones = Zones(ids, shapes, np.zeros(len(ids)))
    return Zoning(replace(log, zone=zone, zone_ids=ids), zones, ZoneSource.GRID, size)


def _city_zones(log: CallLog, city: City) -> Zoning | None:
    """The city's zones, if most of the log's names are theirs and its coordinates agree."""
    index = {id_key(name): zone for zone, name in enumerate(city.zones.ids)}
    match = np.array([index.get(id_key(name), -1) for name in log.zone_ids] + [-1], np.int32)
    zone, named, located = match[log.zone], log.zone >= 0, log.located
    strange = named & (zone < 0)
    names = listed([log.zone_ids[each] for each in np.unique(log.zone[strange])])
    if strange.sum() > named.sum() / 2:
        if located.any():
            return None
        known = f"whose zones are {listed(city.zones.ids)}" if index else "which has no zones"
        raise InputError(
            f"{strange.sum():,} of {len(log):,} calls in {log.source} are in {names}, which are "
            f"not zones of {city.name}, {known}: give coordinates, or the city's own zones"
        )
    by_place = zone_at(city.zones, log.lat, log.lon)
    both = located & (zone >= 0)
    if (by_place == zone)[both].sum() < both.sum() / 2:
        return None
    zone = np.where(zone < 0, by_place, zone)
    log = replace(log, zone=_from_neighbours(log, zone), zone_ids=city.zones.ids)
    if strange.any():
        log = log.warned(
            f"{strange.sum():,} of {len(log):,} calls in {log.source} name a zone that "
            f"{city.name} does not have: {names}"
        )
    return Zoning(log, city.zones, ZoneSource.CITY)


def _own_zones(log: CallLog) -> Zoning:
    used, zone = np.unique(np.append(log.zone, -1), return_inverse=True)
    ids = tuple(log.zone_ids[each] for each in used[1:])
    blank: Bools = (log.zone < 0) & log.located
    log = replace(log, zone=_from_neighbours(log, zone[:-1].astype(np.int32) - 1), zone_ids=ids)
    if placed := int((log.zone[blank] >= 0).sum()):
        log = log.warned(
            f"{placed:,} of {len(log):,} calls in {log.source} have no zone, "
            "and are given that of the nearest call"
        )
    plane = plane_of(log)
    order = np.flatnonzero(log.located)[np.argsort(log.zone[log.located], kind="stable")]
    groups = np.split(_xy(log, plane)[order], np.searchsorted(log.zone[order], range(len(ids))))
    shapes = tuple(_outline(xy, plane) for xy in groups[1:])
    return Zoning(log, Zones(ids, shapes, np.zeros(len(ids))), ZoneSource.LOG)


def _from_neighbours(log: CallLog, zone: Ints) -> Ints:
    """Give a call that has coordinates and no zone the zone of the nearest call."""
    known, wanted = log.located & (zone >= 0), log.located & (zone < 0)
    if known.any() and wanted.any():
        xy = _xy(log, plane_of(log))
        zone[wanted] = zone[known][KDTree(xy[known]).query(xy[wanted])[1]]
    return zone


def _outline(xy: Floats, plane: Plane) -> BaseGeometry:
    """The hull of a zone's calls, less the furthest twentieth, which may be misplaced.

    It is drawn round 100 m squares, so that no corner gives away an address.
    """
    if not len(xy):
        return shapely.Polygon()
    meters = np.hypot(*(xy - np.median(xy, axis=0)).T)
    squares = np.floor(xy[meters <= np.quantile(meters, 0.95)] / MIN_GRID_METERS) @ [1, 1j]
    corners = MIN_GRID_METERS * (np.unique(squares)[:, None] + [0, 1, 1 + 1j, 1j]).ravel()
    lat, lon = plane.unproject(corners.real, corners.imag)
    return shapely.LineString(np.column_stack([lon, lat])).convex_hull


def _xy(log: CallLog, plane: Plane) -> Floats:
    return np.column_stack(plane.project(lat=log.lat, lon=log.lon))
