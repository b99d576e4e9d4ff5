"""Converting a file's coordinates to WGS 84, and checking that they are on the earth."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from goldenhour.base import Bounds, Floats, InputError
from goldenhour.tables import SWAPPED

WGS84 = "EPSG:4326"


def parse_crs(text: str, source: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{source}: {text[:60]!r} is not a coordinate system of the earth, like EPSG:32645"
        )
    return crs


def to_wgs84(xy: Floats, stated: str | None, fallback: str | None, source: str) -> Floats:
    """Return `lon, lat` rows. `fallback` is for a file that states no system and is not degrees."""
    if not np.isfinite(xy).all():
        raise InputError(f"{source} has a coordinate that is not a finite number")
    if _is_wgs84(stated, source) and (fallback is None or _are_degrees(xy)):
        check_degrees(xy, source)
        return xy
    crs = parse_crs(fallback or "", "--crs") if _is_wgs84(stated, source) else CRS(stated)
    try:
        transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise InputError(f"{source}: cannot convert {crs.name} to WGS 84") from None
    if crs.is_projected and _are_degrees(xy) and np.ptp(xy, axis=0).max() < 5:
        raise InputError(f"{source} says that it is in {crs.name}, but seems to be in degrees")
    degrees = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
    if not _are_degrees(degrees):
        raise InputError(f"{source} has coordinates that are no place in {crs.name}")
    return degrees


def check_degrees(xy: Floats, source: str) -> None:
    """Refuse `lon, lat` rows that are not on the earth, naming the likely cause."""
    if _are_degrees(xy):
        return
    lon, lat = xy[np.argmin((np.abs(xy) <= (180, 90)).all(axis=1))]
    cause = "Mend or remove it"
    if np.mean(np.abs(xy).max(axis=1) > 360) > 0.5:
        cause = "The coordinates seem to be projected: name their system, like --crs EPSG:32645"
    elif _are_degrees(xy[:, ::-1]):
        cause = f"{SWAPPED}: longitude comes first"
    raise InputError(f"{source}: longitude {lon:.10g}, latitude {lat:.10g} is not a place. {cause}")


def parse_bounds(numbers: list[str], source: str) -> Bounds:
    try:
        box = Bounds(*map(float, numbers))
        if -90 <= box.south < box.north <= 90 and -180 <= box.west < box.east <= 180:
            return box
    except (ValueError, TypeError):
        pass
    raise InputError(f"{source} is not a box: write SOUTH,WEST,NORTH,EAST in degrees")


def box_in(bounds: Bounds, stated: str, source: str) -> tuple[float, float, float, float]:
    """A box in a file's own coordinates that covers `bounds`."""
    transformer = Transformer.from_crs(WGS84, parse_crs(stated, source), always_xy=True)
    return transformer.transform_bounds(bounds.west, bounds.south, bounds.east, bounds.north)


def _is_wgs84(stated: str | None, source: str) -> bool:
    return stated is None or parse_crs(stated, source).equals(WGS84, ignore_axis_order=True)


def _are_degrees(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all())
