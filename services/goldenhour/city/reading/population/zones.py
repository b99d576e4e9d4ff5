"""Reading zones: shapes from one file, and population from that file, a census or a raster."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from goldenhour.base import InputError
from goldenhour.city.reading.gis.layers import Layer, LayerChoice
from goldenhour.city.reading.gis.points_or_polygons import points_of, read_located
from goldenhour.city.reading.population import raster
from goldenhour.city.reading.population.census import (
    DAY_POPULATION,
    POPULATION,
    Census,
    read_census,
)
from goldenhour.city.reading.population.zone_ids import ZONE_ID, id_headers, join_census, own_ids
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.zones_and_hospitals import Zones
from goldenhour.tables import (
    LAT,
    LON,
    TABLE_SUFFIXES,
    Table,
    TableOptions,
    id_key,
    listed,
    read_unpacked,
    unpacked,
)

_COLUMNS = (ZONE_ID, POPULATION, DAY_POPULATION)


def read_zones(
    path: Path | None,
    census: Path | None,
    roads: Roads,
    choice: LayerChoice,
    options: TableOptions,
    warnings: list[str],
) -> Zones:
    """Read the zones in `path`. `census` is a table, or a raster of people in each cell."""
    layer = read_located(path, "zone", _COLUMNS, roads.bounds, choice, options) if path else None
    if census:
        zones = _with_census(layer, census, roads, options, warnings)
    elif layer:
        zones = _from_attributes(layer)
    else:
        return Zones()
    if layer:
        warnings += layer.table.warnings
    if not zones.population.any():
        warnings.append(
            f"{census or path} gives no zone any residents, so demand must come from a log: see "
            "`goldenhour calibrate`. Or give --census, or name the column with "
            "--column population=NAME."
        )
    return zones


def _with_census(
    layer: Layer | None, census: Path, roads: Roads, options: TableOptions, warnings: list[str]
) -> Zones:
    with unpacked(census, (*TABLE_SUFFIXES, *raster.RASTER_SUFFIXES), prefer="census") as plain:
        if raster.is_raster(plain):
            if layer is None:
                return raster.grid_zones(plain, str(census), roads, warnings)
            ids, shapes = own_ids(layer.table), _valid_shapes(layer)
            population = raster.zone_population(plain, str(census), shapes, roads, warnings)
            return _zones(ids, shapes, Census(population))
        table = read_unpacked(plain, str(census), options, expect=[*_COLUMNS, LAT, LON])
    if layer:
        zones = _joined(layer, table)
    elif table.has_points():
        table.require(POPULATION)
        zones = _from_attributes(points_of(table, roads.bounds))
    else:
        raise InputError(f"{census} does not say where its zones are: give --zones too")
    warnings += table.warnings
    return zones


def _from_attributes(layer: Layer) -> Zones:
    table = layer.table
    has_people = table.find(POPULATION)
    people = read_census(table, id_headers(table)) if has_people else Census(np.zeros(len(table)))
    return _zones(own_ids(table), _valid_shapes(layer), people)


def _joined(layer: Layer, census: Table) -> Zones:
    """Join a census to shapes by zone id. Shapes that share an id become one zone."""
    census.require(POPULATION)
    ids, rows, id_header = join_census(layer.table, census)
    people, shapes = read_census(census, [id_header, *id_headers(census)]), _valid_shapes(layer)
    parts_of = defaultdict(list)
    for index, each in enumerate(ids):
        parts_of[id_key(each)].append(index)
    zones = list(parts_of.values())
    if split := [ids[parts[0]] for parts in zones if len(parts) > 1]:
        layer.table.warnings.append(
            f"{layer.table.source}: shapes that share an id were joined ({listed(split)})"
        )
    if absent := [ids[parts[0]] for parts in zones if rows[parts[0]] < 0]:
        census.warnings.append(
            f"{census.source} has no row for {len(absent):,} of {len(zones):,} zones "
            f"({listed(absent)}), so nobody is taken to live in them"
        )
    return _zones(
        [ids[parts[0]] for parts in zones],
        [_one_shape(layer.table, parts, shapes) for parts in zones],
        people.in_order(rows[[parts[0] for parts in zones]]),
    )


def _one_shape(table: Table, parts: list[int], shapes: list[BaseGeometry]) -> BaseGeometry:
    if len(parts) == 1:
        return shapes[parts[0]]
    if any(shapes[part].geom_type == "Point" for part in parts):
        earlier = f"{table.row_word} {table.row_numbers[parts[0]]}"
        raise InputError(f"{table.where(parts[1])} has the same zone id as {earlier}")
    return shapely.union_all([shapes[part] for part in parts])


def _valid_shapes(layer: Layer) -> list[BaseGeometry]:
    """The layer's shapes, mended so that each is a point or valid polygons."""
    shapes = layer.shapes.copy()
    broken = np.flatnonzero(~shapely.is_valid(shapes))
    if len(broken):
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
        layer.table.warnings.append(
            f"{layer.table.where(broken[0])}: {len(broken):,} outlines crossed themselves, "
            "and were mended"
        )
    return [_area_or_point(shape) for shape in shapes]


def _area_or_point(shape: BaseGeometry) -> BaseGeometry:
    if shape.geom_type in ("Point", "Polygon", "MultiPolygon"):
        return shape
    areas = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.union_all(areas) if areas else shape.centroid


def _zones(ids: list[str], shapes: list[BaseGeometry], people: Census) -> Zones:
    return Zones(
        tuple(ids), tuple(shapes), people.population, people.day_population, people.features
    )
