"""Population from a GeoTIFF of people in each cell, such as WorldPop's or GHS-POP."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from goldenhour.base import MAX_SNAP_METERS, Floats, InputError, row_of_each
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.zones_and_hospitals import Zones

if TYPE_CHECKING:
    from goldenhour.city.reading.population.geotiff import PopulationGrid

RASTER_SUFFIXES = (".tif", ".tiff")
GRID_METERS = 500.0
"""The side of a zone that is made from a raster, unless that would make too many."""
MAX_GRID_ZONES = 2500


def is_raster(plain: Path) -> bool:
    with plain.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def zone_population(
    plain: Path, source: str, shapes: Sequence[BaseGeometry], roads: Roads, warnings: list[str]
) -> Floats:
    """Count each zone's people: a polygon's share of each cell, or the cells nearest a point."""
    areas = np.array(shapes, dtype=object)
    is_point = shapely.get_dimensions(areas) == 0
    if is_point.any():
        areas[is_point] = _catchments(areas[is_point], roads)
        outlines = shapely.union_all(areas[~is_point])
        areas[is_point] = shapely.difference(areas[is_point], outlines)
    cells = _read_grid(plain, source, areas, warnings)
    population = cells.people_in(areas)
    if outside := int((~cells.covers(np.array(shapes, dtype=object))).sum()):
        warnings.append(
            f"{outside:,} of {len(shapes):,} zones reach past the edge of {source}, "
            "and nobody is counted there"
        )
    _note_total(source, population, warnings)
    return population


def grid_zones(plain: Path, source: str, roads: Roads, warnings: list[str]) -> Zones:
    """Make square zones where none are given: those on or near a road that somebody lives in."""
    x, y = roads.plane.project(lat=roads.shapes.lat, lon=roads.shapes.lon)
    lines = np.asarray(shapely.linestrings(x, y, indices=row_of_each(roads.shapes.offsets)))
    side = GRID_METERS
    while len(corners := _squares_along(lines, side)) > MAX_GRID_ZONES:
        side += GRID_METERS / 2 * math.ceil(math.sqrt(len(corners) / MAX_GRID_ZONES) - 1)
    squares = _in_degrees(
        np.asarray(shapely.box(*(side * corners.T), *(side * (corners.T + 1)))), roads
    )
    population = _read_grid(plain, source, squares, warnings).people_in(squares)
    _note_total(source, population, warnings)
    lived_in = population > 0
    warnings.append(
        f"No zones were given, so {lived_in.sum():,} squares of {side:,.0f} m along the roads "
        "stand for them. People further from any road are left out"
    )
    columns, rows = (corners - corners.min(axis=0) + 1)[lived_in].T
    ids = tuple(f"x{column:.0f}y{row:.0f}" for column, row in zip(columns, rows, strict=True))
    return Zones(ids, tuple(squares[lived_in]), population[lived_in])


def _read_grid(
    plain: Path, source: str, areas: np.ndarray, warnings: list[str]
) -> "PopulationGrid":
    # GDAL's raster side is slow to load, and most builds have no raster.
    from goldenhour.city.reading.population.geotiff import read_grid

    return read_grid(plain, source, areas, warnings)


def _note_total(source: str, population: Floats, warnings: list[str]) -> None:
    if not population.any():
        raise InputError(f"{source} has nobody living in the city's area: is it of another place?")
    warnings.append(
        f"{source} was read as people in each cell, not as a density, which gives "
        f"{population.sum():,.0f} residents"
    )


def _squares_along(lines: np.ndarray, side: float) -> Floats:
    """The `column, row` of each square within a quarter of its side of a road."""
    points = shapely.get_coordinates(shapely.segmentize(lines, side / 4)) / side
    fine = np.unique(np.floor(4 * points) @ [1, 1j])
    near = (fine[:, None] + [x + 1j * y for x in (-1, 0, 1) for y in (-1, 0, 1)]).ravel() / 4
    squares = np.unique(np.floor(near.real) + 1j * np.floor(near.imag))
    return np.column_stack([squares.real, squares.imag])


def _catchments(points: np.ndarray, roads: Roads) -> np.ndarray:
    """The land nearest to each point, up to 2 km away. Of coincident points, the first has it."""
    lon, lat = shapely.get_coordinates(points).T
    x, y = roads.plane.project(lat=lat, lon=lon)
    _, first = np.unique(np.round(x + 1j * y), return_index=True)
    sites = shapely.multipoints(np.column_stack([x, y])[first])
    nearest = shapely.buffer(shapely.get_parts(sites), MAX_SNAP_METERS)
    if len(first) > 1:
        frame = shapely.buffer(shapely.envelope(sites), 2 * MAX_SNAP_METERS)
        diagram = shapely.voronoi_polygons(sites, extend_to=frame, ordered=True)
        nearest = shapely.intersection(nearest, shapely.make_valid(shapely.get_parts(diagram)))
    areas = np.full(len(points), shapely.Polygon(), dtype=object)
    areas[first] = _in_degrees(nearest, roads)
    return areas


def _in_degrees(shapes: np.ndarray, roads: Roads) -> np.ndarray:
    def unproject(xy: Floats) -> Floats:
        return np.column_stack(roads.plane.unproject(*xy.T)[::-1])

    return shapely.make_valid(shapely.transform(shapes, unproject))
