"""The city's roads, hospitals and junctions as JSON, for the console's map."""

from typing import Any

import numpy as np
import shapely

from goldenhour.base import Vehicle, row_of_each
from goldenhour.city import City

_DECIMALS = 5
_TOLERANCE_DEGREES = 2e-5


def city_document(city: City) -> dict[str, Any]:
    van, small = (np.unique(city.networks[each].arcs >> 1) for each in Vehicle)
    shapes, box = city.roads.shapes, city.roads.bounds
    lines = np.asarray(
        shapely.linestrings(shapes.lon, shapes.lat, indices=row_of_each(shapes.offsets))
    )
    view = shapely.total_bounds(city.zones.shapes).tolist() if len(city.zones) > 1 else None
    return {
        "name": city.name,
        "fingerprint": city.fingerprint,
        "generated": city.generated,
        "timezone": city.timezone.key,
        "bounds": view or [box.west, box.south, box.east, box.north],
        "main_roads": _joined(lines[van]),
        "lanes": _joined(lines[np.setdiff1d(small, van)]),
        "hospitals": [vars(each) for each in city.hospitals],
    }


def junctions_document(city: City, vehicle: Vehicle) -> dict[str, Any]:
    network = city.networks[vehicle]
    return {
        "lat": network.node_lat.round(_DECIMALS).tolist(),
        "lon": network.node_lon.round(_DECIMALS).tolist(),
    }


def _joined(lines: np.ndarray) -> dict[str, Any]:
    if len(lines):
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    parts = [
        shapely.get_coordinates(each).round(_DECIMALS).tolist()
        for each in shapely.simplify(lines, _TOLERANCE_DEGREES)
    ]
    return {"type": "MultiLineString", "coordinates": parts}
