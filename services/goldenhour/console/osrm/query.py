"""Reading an OSRM request, as its HTTP documentation defines it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polyline

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.base import Vehicle

SMALL_PROFILES = ("small", "bike", "bicycle", "cycling")
"""Any other profile, such as `driving`, is a van."""
_IGNORED = {"generate_hints", "hints", "approaches", "snapping", "continue_straight"}
_GENERAL = {"bearings", "radiuses", "skip_waypoints", *_IGNORED}


class OsrmError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Query:
    vehicle: Vehicle
    points: list[common.Point]
    options: Mapping[str, str]

    @classmethod
    def read(
        cls, profile: str, coordinates: str, options: Mapping[str, str], own: set[str]
    ) -> "Query":
        if unknown := set(options) - own - _GENERAL:
            raise OsrmError("InvalidQuery", f"The option {min(unknown)!r} is not supported")
        text = coordinates.removesuffix(".json")
        try:
            if encoded := re.fullmatch(r"polyline(6?)\((.*)\)", text):
                pairs = polyline.decode(encoded[2], int(encoded[1] or 5), geojson=True)
            else:
                pairs = [tuple(map(float, each.split(","))) for each in text.split(";")]
            points = [common.Point(lat=lat, lon=lon) for lon, lat in pairs]
        except (ValueError, IndexError, OverflowError):
            raise OsrmError("InvalidUrl", "Write coordinates as lon,lat;lon,lat") from None
        if not all(abs(each.lat) <= 90 and abs(each.lon) <= 180 for each in points):
            raise OsrmError("InvalidValue", "Invalid coordinate value")
        return cls(Vehicle.SMALL if profile in SMALL_PROFILES else Vehicle.VAN, points, options)

    def choice(self, name: str, *allowed: str) -> str:
        """An option that takes one of `allowed`. The first is the default."""
        if (value := self.options.get(name, allowed[0])) not in allowed:
            raise OsrmError("InvalidOptions", f"{name} must be one of {', '.join(allowed)}")
        return value

    def some(self, name: str, allowed: Sequence[str]) -> Sequence[str]:
        """An option that lists some of `allowed`. `true` is all, and the default is none."""
        text = self.options.get(name, "false")
        chosen = {"true": allowed, "false": ()}.get(text, text.split(","))
        if set(chosen) - set(allowed):
            raise OsrmError(
                "InvalidOptions", f"{name} must be true or some of {', '.join(allowed)}"
            )
        return chosen

    def number(self, name: str, default: float, most: float) -> float:
        text = {"true": "1", "false": "0"}.get(self.options.get(name, ""), self.options.get(name))
        return default if text is None else _number(name, text, most)

    def each_point(self, name: str, most: float) -> list[float | None]:
        """The first number of an option that has an entry for each coordinate."""
        entries = self.options[name].split(";") if name in self.options else [""] * len(self.points)
        if len(entries) != len(self.points):
            raise OsrmError(
                "InvalidOptions", f"Number of elements in {name} does not match the coordinates"
            )
        return [
            None if e in ("", "unlimited") else _number(name, e.partition(",")[0], most)
            for e in entries
        ]

    def indices(self, name: str) -> list[int]:
        if self.options.get(name, "all") == "all":
            return list(range(len(self.points)))
        return [
            int(_number(name, each, len(self.points) - 1)) for each in self.options[name].split(";")
        ]


def _number(name: str, text: str, most: float) -> float:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text) or float(text) > most:
        raise OsrmError("InvalidOptions", f"{name} must be from 0 to {most:g}")
    return float(text)
