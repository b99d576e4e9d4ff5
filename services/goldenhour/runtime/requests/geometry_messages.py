"""Converting lines and polygons to and from their protobuf messages."""

import numpy as np
import shapely

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.base import Floats, InputError, Point


def fill_line(line: common.Line, lon_lat: Floats) -> None:
    lon, lat = lon_lat.T.tolist()
    line.lat.extend(lat)
    line.lon.extend(lon)


def line_coordinates(line: common.Line) -> Floats:
    """Rows of `lon, lat`."""
    return np.column_stack([line.lon, line.lat])


def ring_of(line: common.Line) -> tuple[Point, ...]:
    if len(line.lat) != len(line.lon):
        raise InputError(f"lat has {len(line.lat)} values, and lon has {len(line.lon)}")
    return tuple(map(Point, line.lat, line.lon))


def polygon_messages(area: shapely.Geometry) -> list[common.Polygon]:
    messages = []
    for part in shapely.get_parts(area):
        if not part.is_empty:
            messages.append(message := common.Polygon())
            fill_line(message.outline, shapely.get_coordinates(part.exterior))
            for hole in part.interiors:
                fill_line(message.holes.add(), shapely.get_coordinates(hole))
    return messages
