"""Reading a layer of a GeoJSON file, GeoPackage or shapefile into WGS 84 shapes and a table."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from goldenhour.base import Bounds, InputError
from goldenhour.city.reading.gis.crs import to_wgs84
from goldenhour.city.reading.gis.features import (
    Features,
    LayerQuery,
    Shapes,
    gdal_features,
    geojson_features,
)
from goldenhour.city.reading.gis.format_detection import Format, format_of, read_json
from goldenhour.tables import Table, TableOptions

GIS_SUFFIXES = (".gpkg", ".shp", ".geojson", ".geojsonl", ".json")

_KINDS = ("points", "lines", "polygons")


@dataclass(frozen=True)
class LayerChoice:
    """The user's `--layer` and `--crs`. All files share them, so they apply only where needed."""

    layers: tuple[str, ...] = ()
    """The layers to choose from a GeoPackage that has several."""
    crs: str | None = None
    """The coordinate system of a file that states none and is not in degrees."""


@dataclass(frozen=True, eq=False)
class Layer:
    shapes: Shapes
    """In WGS 84 with longitude first. No shape is missing or empty, but polygons may be invalid."""
    table: Table
    """The attributes, with a row for each shape, and the warnings."""


def is_gis(plain: Path) -> bool:
    return format_of(plain) in (Format.JSON, Format.GEOPACKAGE, Format.SHAPEFILE)


def read_layer(
    plain: Path,
    source: str,
    *,
    dimensions: Collection[int],
    prefer: str = "",
    choice: LayerChoice | None = None,
    options: TableOptions | None = None,
    within: Bounds | None = None,
) -> Layer:
    """Read the points (0), lines (1) or polygons (2) of an unpacked file, `source` in errors.

    Of several layers, one with `prefer` in its name is taken. Features that lie outside `within`
    may be left unread.
    """
    choice, options = choice or LayerChoice(), options or TableOptions()
    kind = format_of(plain)
    if kind is Format.JSON:
        document, warnings = read_json(plain, source, options.encoding)
        features = geojson_features(document, source)
        features.warnings += warnings
    elif kind is Format.GEOPACKAGE or kind is Format.SHAPEFILE:
        wanted = LayerQuery(dimensions, prefer, choice.layers, within)
        features = gdal_features(plain, source, kind, wanted, options.encoding)
        if within and not len(features.shapes):
            raise InputError(f"{source} has nothing inside the boundary ({within})")
    else:
        raise InputError(f"{source} is not GeoJSON, a GeoPackage or a shapefile")
    return layer_of(features, source, dimensions, choice, options)


def layer_of(
    features: Features,
    source: str,
    dimensions: Collection[int],
    choice: LayerChoice,
    options: TableOptions,
) -> Layer:
    """The features of the wanted dimensions, in WGS 84."""
    shapes, warnings = _without_collections(features.shapes), list(features.warnings)
    found = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    kept = np.flatnonzero(np.isin(found, list(dimensions)))
    wanted = " or ".join(_KINDS[dimension] for dimension in sorted(dimensions))
    if not len(kept):
        others = " and ".join(_KINDS[dimension] for dimension in np.unique(found[found >= 0]))
        raise InputError(f"{source} has no {wanted}" + (f", only {others}" if others else ""))
    columns = list(features.columns.values())
    if len(kept) < len(shapes):
        first = np.setdiff1d(np.arange(len(shapes)), kept)[0] + 1
        warnings.append(
            f"{source}: left out {len(shapes) - len(kept):,} of {len(shapes):,} features that are "
            f"not {wanted} (the first is feature {first})."
        )
        columns = [[column[index] for index in kept.tolist()] for column in columns]
    shapes = shapely.transform(
        shapes[kept], lambda xy: to_wgs84(xy, features.crs, choice.crs, source)
    )
    if features.crs is None and choice.crs is None:
        warnings.append(f"{source} states no coordinate system, so it was read as WGS 84.")
    names, numbers = tuple(features.columns), (kept + 1).tolist()
    table = Table(source, names, columns, numbers, options, row_word="feature", warnings=warnings)
    return Layer(shapes, table)


def _without_collections(shapes: Shapes) -> Shapes:
    """Each mixed collection becomes its parts of the highest dimension."""
    gather = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
    shapes = shapes.copy()
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for index in np.flatnonzero(mixed & ~shapely.is_empty(shapes)):
        parts = shapely.get_parts(shapes[index])
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        dimensions = shapely.get_dimensions(parts)
        shapes[index] = gather[dimensions.max()](parts[dimensions == dimensions.max()])
    return shapes
