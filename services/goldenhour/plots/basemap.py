"""The base map: a city's roads and zones, drawn in kilometres on the city's projected plane."""

import math

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PatchCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from goldenhour.base import Floats, Vehicle
from goldenhour.city import City, Lines, Zones
from goldenhour.plots.style import INK


def place(city: City, *, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Project latitudes and longitudes to the x and y of the map, in kilometres."""
    x, y = city.roads.plane.project(lat=lat, lon=lon)
    return x / 1000, y / 1000


def draw_basemap(axes: Axes, city: City, crop: bool = False) -> None:
    """Draw lanes thin and van roads darker, with a scale bar in place of axes.

    With `crop`, the view keeps to what is already drawn.
    """
    axes.autoscale_view()
    axes.set_autoscale_on(not crop)
    for vehicle, color, width in ((Vehicle.SMALL, "#B6BDC6", 0.25), (Vehicle.VAN, "#6E7781", 0.6)):
        network = city.networks[vehicle]
        once = np.flatnonzero(network.twin < np.arange(len(network.twin)))
        draw_lines(axes, city, network.shapes, once, color=color, width=width)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()
    _draw_scale_bar(axes)


def draw_lines(
    axes: Axes, city: City, lines: Lines, chosen: ArrayLike, *, color: str, width: float
) -> LineCollection:
    """Draw the lines with the chosen indices."""
    points = np.column_stack(place(city, lat=lines.lat, lon=lines.lon))
    paths = [points[lines.offsets[line] : lines.offsets[line + 1]] for line in np.asarray(chosen)]
    collection = LineCollection(paths, colors=color, linewidths=width, zorder=2)
    axes.add_collection(collection)
    return collection


def draw_zones(
    axes: Axes, city: City, values: Floats, limits: tuple[float, float], zones: Zones | None = None
) -> Collection:
    """Colour each zone by its value, under the roads. A zone whose value is NaN is left blank."""
    shapes = np.array((zones or city.zones).shapes, dtype=object)
    areas: Collection
    if (shapely.get_dimensions(shapes) == 2).all():
        areas = PatchCollection([_patch(city, shape) for shape in shapes], linewidths=0.4)
        areas.set_edgecolor("white")
        axes.add_collection(areas)
    else:
        lon, lat = shapely.get_coordinates(shapely.centroid(shapes)).T
        size = min(200, 30_000 / len(shapes))
        areas = axes.scatter(*place(city, lat=lat, lon=lon), s=size, c=values, linewidths=0)
    areas.set(array=values, cmap="YlOrBr", clim=limits, alpha=0.8, zorder=1)
    return areas


def _patch(city: City, shape: BaseGeometry) -> PathPatch:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    outlines = [shapely.get_coordinates(ring) for ring in rings]
    paths = [Path(np.column_stack(place(city, lat=xy[:, 1], lon=xy[:, 0]))) for xy in outlines]
    return PathPatch(Path.make_compound_path(*paths))


def _draw_scale_bar(axes: Axes) -> None:
    (west, east), (south, _) = axes.get_xlim(), axes.get_ylim()
    most = (east - west) / 4
    power = 10.0 ** math.floor(math.log10(most))
    km = max(step * power for step in (1, 2, 5) if step * power <= most)
    axes.plot([west, west + km], [south, south], color=INK, linewidth=2, solid_capstyle="butt")
    axes.annotate(f"{km:g} km", (west, south), (0, 4), textcoords="offset points", fontsize=8)
