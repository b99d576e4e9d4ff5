"""Reading the window of a GeoTIFF that covers a city, and summing it exactly over polygons."""

import math
import warnings as python_warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import shapely
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window
from shapely.geometry.base import BaseGeometry

from goldenhour.base import Bools, Floats, InputError

MAX_CELLS = 50_000_000

_STRAIGHT_DEGREES = 0.01
"""A side this short is straight on any map."""


@dataclass(frozen=True)
class PopulationGrid:
    people: Floats
    """The cell at `row, column` is the unit square whose least corner is `x=column, y=row`."""
    to_grid: Callable[[Floats], Floats]
    """From rows of `lon, lat` to rows of `x, y`."""

    def people_in(self, areas: np.ndarray) -> Floats:
        return np.array([sum_within(self.people, area) for area in _on_grid(areas, self.to_grid)])

    def covers(self, shapes: np.ndarray) -> Bools:
        height, width = self.people.shape
        grid = shapely.box(0, 0, width, height).buffer(0.5)
        return shapely.covers(grid, _on_grid(shapes, self.to_grid))


def read_grid(plain: Path, source: str, areas: np.ndarray, warnings: list[str]) -> PopulationGrid:
    """Read only the window round `areas`, so that the file may cover a continent."""
    try:
        with python_warnings.catch_warnings():
            python_warnings.simplefilter("ignore", NotGeoreferencedWarning)
            # One driver, since some others follow links to further files and servers.
            with rasterio.Env(), rasterio.open(plain.absolute(), driver="GTiff") as raster:
                to_grid = _grid_transform(raster, source)
                window = _window(raster, source, _on_grid(areas, to_grid))
                values = raster.read(1, window=window, masked=True, out_dtype="float64")
                people = (values * raster.scales[0] + raster.offsets[0]).filled(0)
    except (RasterioError, pyproj.exceptions.ProjError, UnicodeDecodeError) as error:
        cause = str(error.__cause__ or error).replace(str(plain.absolute()), source)
        raise InputError(f"{source} is cut off, damaged or not a GeoTIFF ({cause})") from None
    people[~np.isfinite(people)] = 0
    if negative := int((people < 0).sum()):
        warnings.append(f"{source}: {negative:,} negative cells were taken to mean no data")
    corner = np.array([window.col_off, window.row_off])
    return PopulationGrid(np.maximum(people, 0), lambda lon_lat: to_grid(lon_lat) - corner)


def sum_within(values: Floats, area: BaseGeometry) -> float:
    """Sum a grid over an area. Each cell counts by the share of it that the area covers.

    The grid is halved until a block is wholly inside, wholly outside, or one cell.
    """
    if area.is_empty:
        return 0.0
    left, top, right, bottom = area.bounds
    low = np.maximum(np.floor([left, top]), 0)
    high = np.minimum(np.ceil([right, bottom]), values.shape[::-1])
    blocks = np.array([[*low, *high]], dtype=np.int64)
    parts, total = np.array([area], dtype=object), 0.0
    while (size := blocks[:, 2:] - blocks[:, :2]).size and size.min() > 0:
        parts = shapely.intersection(parts, shapely.box(*blocks.T))
        shares = shapely.area(parts) / size.prod(axis=1)
        settled = (size.max(axis=1) == 1) | (shares > 1 - 1e-12)
        for (x, y, x_end, y_end), share in zip(blocks[settled], shares[settled], strict=True):
            total += share * values[y:y_end, x:x_end].sum()
        unsettled = ~settled & (shares > 0)
        blocks, parts = _halves(blocks[unsettled]), np.tile(parts[unsettled], 2)
    return total


def _halves(blocks: np.ndarray) -> np.ndarray:
    each, size = np.arange(len(blocks)), blocks[:, 2:] - blocks[:, :2]
    axis = size.argmax(axis=1)
    first, second = blocks.copy(), blocks.copy()
    first[each, axis + 2] = second[each, axis] = blocks[each, axis] + size[each, axis] // 2
    return np.concatenate([first, second])


def _grid_transform(raster: rasterio.DatasetReader, source: str) -> Callable[[Floats], Floats]:
    if raster.crs is None or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{source} does not say where on the earth it is: expected a GeoTIFF")
    if raster.count != 1:
        raise InputError(
            f"{source} has {raster.count} bands: expected one, of the people in each cell"
        )
    project = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True).transform
    inverse = np.reshape(~raster.transform, (3, 3))[:2]

    def to_grid(lon_lat: Floats) -> Floats:
        projected = np.column_stack(project(*lon_lat.T))
        if not np.isfinite(projected).all():
            raise InputError(f"{source} is on a map of another part of the world")
        xy: Floats = projected @ inverse[:, :2].T + inverse[:, 2]
        return xy

    return to_grid


def _window(raster: rasterio.DatasetReader, source: str, areas: np.ndarray) -> Window:
    left, top, right, bottom = shapely.total_bounds(areas)
    left, top = max(math.floor(left), 0), max(math.floor(top), 0)
    width = min(math.ceil(right), raster.width) - left
    height = min(math.ceil(bottom), raster.height) - top
    if width <= 0 or height <= 0:
        raise InputError(f"{source} does not cover any of the city: is it of another place?")
    if width * height > MAX_CELLS:
        raise InputError(
            f"{source} has more than {MAX_CELLS:,} cells under the city, which is the limit: "
            "use a coarser raster"
        )
    return Window(left, top, width, height)


def _on_grid(shapes: np.ndarray, to_grid: Callable[[Floats], Floats]) -> np.ndarray:
    bent = shapely.transform(shapely.segmentize(shapes, _STRAIGHT_DEGREES), to_grid)
    return shapely.make_valid(bent)
