"""Reading zones or hospitals as shapes, from a GIS file or from a table of coordinates."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from goldenhour import tables
from goldenhour.base import Bounds, InputError
from goldenhour.city.reading.gis.layers import GIS_SUFFIXES, Layer, LayerChoice, is_gis, read_layer


def read_located(
    path: Path,
    kind: str,
    expect: Sequence[tables.Column],
    bounds: Bounds,
    choice: LayerChoice,
    options: tables.TableOptions,
) -> Layer:
    """Read a file of places. Of several layers or packed files, one named like `kind` wins."""
    with tables.unpacked(path, (*GIS_SUFFIXES, *tables.TABLE_SUFFIXES), prefer=kind) as plain:
        if not is_gis(plain):
            table = tables.read_unpacked(
                plain, str(path), options, expect=[*expect, tables.LAT, tables.LON, tables.POINT]
            )
            return points_of(table, bounds)
        layer = read_layer(
            plain, str(path), dimensions=(0, 2), prefer=kind, choice=choice, options=options
        )
    _check_not_swapped(layer, bounds)
    return layer


def points_of(table: tables.Table, bounds: Bounds) -> Layer:
    lat, lon = table.points()
    layer = Layer(shapes=np.asarray(shapely.points(lon, lat)), table=table)
    _check_not_swapped(layer, bounds)
    return layer


def _check_not_swapped(layer: Layer, bounds: Bounds) -> None:
    lon, lat = shapely.bounds(layer.shapes).T[:2]
    if hint := tables.swap_hint(lat, lon, bounds):
        raise InputError(
            f"{layer.table.where(0)} is at latitude {lat[0]:.4f}, longitude {lon[0]:.4f}, "
            f"and the roads span {bounds}.{hint}"
        )
