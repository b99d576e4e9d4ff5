"""The shapes of edges and of runs of edges, measured as fractions of an edge's length."""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, Plane, kernel, row_of_each, step
from goldenhour.city import Lines

LON, LAT, FRACTION = range(3)


class Shapes(NamedTuple):
    offsets: Ints
    vertices: Floats
    """A row for each vertex: longitude, latitude, and the fraction of its edge that precedes it."""


def measure(lines: Lines, plane: Plane) -> Shapes:
    line = row_of_each(lines.offsets)
    meters = np.hypot(*np.diff(plane.project(lat=lines.lat, lon=lines.lon)))
    travelled = np.concatenate([[0], np.cumsum(np.where(np.diff(line), 0, meters))])
    last = lines.offsets[1:] - 1
    travelled -= travelled[lines.offsets[line]]
    fraction = travelled / np.maximum(travelled[last], 1e-300)[line]
    fraction[last] = 1
    return Shapes(lines.offsets, np.column_stack([lines.lon, lines.lat, fraction]))


@step
def wrapped(degrees: float) -> float:
    """A longitude, or a difference of two, between -180 and 180."""
    return degrees - 360 * (degrees > 180) + 360 * (degrees < -180)


@step
def point_along(shapes: Shapes, edge: int, fraction: float) -> tuple[float, float]:
    """The longitude and latitude at a fraction of an edge."""
    vertices, after = shapes.vertices, shapes.offsets[edge]
    while vertices[after, FRACTION] < fraction:
        after += 1
    lon, lat = vertices[after, LON], vertices[after, LAT]
    if vertices[after, FRACTION] == fraction:
        return lon, lat
    span = vertices[after, FRACTION] - vertices[after - 1, FRACTION]
    back = (vertices[after, FRACTION] - fraction) / span
    lon = wrapped(lon + back * wrapped(vertices[after - 1, LON] - lon))
    return lon, lat + back * (vertices[after - 1, LAT] - lat)


@kernel
def trace(shapes: Shapes, edges: Ints, start_fraction: float, end_fraction: float) -> Floats:
    """The `lon, lat` rows of consecutive edges, with the first and last driven in part."""
    offsets, vertices = shapes
    size = 1
    for edge in edges:
        size += offsets[edge + 1] - offsets[edge] - 1
    line = np.empty((size, 2))
    line[0, LON], line[0, LAT] = point_along(shapes, edges[0], start_fraction)
    size = 1
    for index, edge in enumerate(edges):
        start = start_fraction if index == 0 else 0.0
        end = end_fraction if index == len(edges) - 1 else 1.0
        for vertex in range(offsets[edge] + 1, offsets[edge + 1] - 1):
            if start < vertices[vertex, FRACTION] < end:
                line[size, LON], line[size, LAT] = vertices[vertex, LON], vertices[vertex, LAT]
                size += 1
        line[size, LON], line[size, LAT] = point_along(shapes, edge, end)
        size += 1
    return line[:size]
