"""Parsing latitudes and longitudes, and spotting swapped or projected coordinates."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Bools, Bounds, Floats, InputError, Point
from goldenhour.tables.values.cells import StoredNumber
from goldenhour.tables.values.ids import ascii_digits, tidy
from goldenhour.tables.values.numbers import read_numbers

SWAPPED = "Latitude and longitude seem to be swapped"

_NEAR_DEGREES = 0.5
_AT_ONCE = 50_000
_WKT_POINT = re.compile(r"point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
_ANGLE = re.compile(
    r"([NSEW-]?)\s*(\d+(?:[.,]\d+)?)\s*[°º]?"
    r"(?:\s*(?<=[°º\s])(\d\d?(?:[.,]\d+)?)\s*['′’](?:\s*(\d\d?(?:[.,]\d+)?)\s*(?:[\"″”]|''))?)?"
    r"\s*([NSEW]?)"
)


def parse_point(text: str) -> Point:
    """One place, typed as `23.7,90.4` or as it may stand in a table."""
    point = Point(*read_points([text])[:, 0].tolist())
    if not np.isfinite(point).all():
        raise InputError(f"{text!r} is not a place: write LAT,LON, like 23.7260,90.3977")
    return point


def read_points(cells: Sequence[str]) -> Floats:
    """A row of latitudes and one of longitudes, from `23.7, 90.4` or `POINT (90.4 23.7)`."""
    degrees = np.empty((2, len(cells)))
    for first in range(0, len(cells), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        lat, lon = zip(*(_split_point(tidy(cell)) for cell in cells[part]), strict=True)
        degrees[:, part] = read_degrees(lat, "NS"), read_degrees(lon, "EW")
    return degrees


def read_degrees(cells: Sequence[str], hemispheres: str) -> Floats:
    """Parse cells as degrees, with NaN for any that is no angle. `hemispheres` is `NS` or `EW`."""
    readings = read_numbers(cells)
    if len(unread := np.flatnonzero(np.isnan(readings.with_point))):
        cells = list(cells)
        for row in unread:
            cells[row] = _decimal_degrees(cells[row], hemispheres)
        readings = read_numbers(cells)
    # Of two readings the smaller is meant, since the other is at least a thousand degrees.
    point, comma = readings.with_point, readings.with_comma
    return np.where(np.abs(point) <= np.abs(comma), point, comma)


def _decimal_degrees(cell: str, hemispheres: str) -> str:
    """A plain number for `23.7° N` or `23°42'00"N`. Any other cell is left as it is."""
    angle = _ANGLE.fullmatch(ascii_digits(tidy(cell)).upper())
    if not angle or (side := angle[1] + angle[5]) not in ("", "-", *hemispheres):
        return cell
    degrees, minutes, seconds = (float((angle[n] or "0").replace(",", ".")) for n in (2, 3, 4))
    if minutes >= 60 or seconds >= 60:
        return cell
    sign = -1 if side in ("-", "S", "W") else 1
    return StoredNumber(sign * (degrees + minutes / 60 + seconds / 3600))


def range_hint(lat: Floats, lon: Floats) -> str:
    """Why most of these are not degrees of latitude and longitude, or nothing if they are."""
    if np.mean((np.abs(lat) > 360) | (np.abs(lon) > 360)) > 0.5:
        return "They seem to be projected coordinates, in metres or feet: give WGS 84 degrees"
    if np.mean((np.abs(lat) > 90) & (np.abs(lon) <= 90)) > 0.5:
        return SWAPPED
    return ""


def near_bounds(lat: ArrayLike, lon: ArrayLike, bounds: Bounds) -> Bools:
    """Whether each point is in the box, or within about 50 km of it."""
    north, east = np.asarray(lat), np.asarray(lon)
    near: Bools = (
        (north >= bounds.south - _NEAR_DEGREES)
        & (north <= bounds.north + _NEAR_DEGREES)
        & (east >= bounds.west - _NEAR_DEGREES)
        & (east <= bounds.east + _NEAR_DEGREES)
    )
    return near


def swap_hint(lat: ArrayLike, lon: ArrayLike, bounds: Bounds) -> str:
    """A sentence to add to a message if more points would be on the map the other way round."""
    swapped = near_bounds(lon, lat, bounds).sum() > near_bounds(lat, lon, bounds).sum()
    return f" {SWAPPED}." if swapped else ""


def _split_point(text: str) -> tuple[str, str]:
    if point := _WKT_POINT.fullmatch(text):
        return point[2], point[1]
    for separator in (";", ", ", ",", " "):
        parts = text.strip("()").split(separator)
        if len(parts) == 2:
            return parts[0], parts[1]
    return text, text and "?"
