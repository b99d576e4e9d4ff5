"""Reading a boundary, and clipping a larger map to it."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from goldenhour.base import Bounds, InputError
from goldenhour.city.reading.gis.crs import parse_bounds
from goldenhour.city.reading.gis.layers import GIS_SUFFIXES, LayerChoice, read_layer
from goldenhour.city.reading.roads.ways import Ways
from goldenhour.tables import unpacked

_NUMBER = r"\s*[-+]?[\d.]+\s*"
_METERS_PER_DEGREE = 111_200
_READING_MARGIN_DEGREES = 0.1


def read_boundary(text: str, margin_meters: float, choice: LayerChoice) -> BaseGeometry:
    """Read `SOUTH,WEST,NORTH,EAST`, or the polygons of a GIS file, and widen it by a margin."""
    area: BaseGeometry
    if re.fullmatch(rf"{_NUMBER}(,{_NUMBER})+", text):
        south, west, north, east = parse_bounds(text.split(","), repr(text))
        area = shapely.box(west, south, east, north)
    else:
        with unpacked(Path(text), GIS_SUFFIXES, prefer="bound") as plain:
            layer = read_layer(plain, text, dimensions=(2,), prefer="bound", choice=choice)
        area = shapely.union_all(shapely.make_valid(layer.shapes, method="structure"))
    if margin_meters:
        scale = _METERS_PER_DEGREE * np.array([math.cos(math.radians(area.centroid.y)), 1])
        wider = shapely.transform(area, lambda xy: xy * scale).buffer(margin_meters)
        area = shapely.transform(wider, lambda xy: xy / scale)
    shapely.prepare(area)
    return area


def reading_bounds(boundary: BaseGeometry) -> Bounds:
    """The box for a reader to keep: wide enough to follow a road one vertex past the boundary."""
    west, south, east, north = np.add(
        boundary.bounds, _READING_MARGIN_DEGREES * np.array([-1, -1, 1, 1])
    ).tolist()
    return Bounds(max(south, -90), max(west, -180), min(north, 90), min(east, 180))


def clip(ways: Ways, boundary: BaseGeometry) -> Ways:
    """Keep the hospitals inside, and each road as far as its first vertex outside."""
    lines = ways.lines
    inside = shapely.intersects_xy(boundary, lines.lon, lines.lat)
    if not inside.any():
        west, south, east, north = boundary.bounds
        raise InputError(
            f"{ways.source} has no road inside the boundary ({Bounds(south, west, north, east)})"
        )
    linked = np.ones(len(inside) - 1, dtype=bool)
    linked[lines.offsets[1:-1] - 1] = False
    kept = inside.copy()
    kept[1:] |= inside[:-1] & linked
    kept[:-1] |= inside[1:] & linked
    hospitals = (h for h in ways.hospitals if shapely.intersects_xy(boundary, h.lon, h.lat))
    return replace(ways.keeping(kept), hospitals=tuple(hospitals))
