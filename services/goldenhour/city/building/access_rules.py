"""OpenStreetMap's rules for who may drive a road, which way, and how fast."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from goldenhour.base import Vehicle
from goldenhour.city.profiles import MAIN_CLASSES, MINOR_CLASSES, PROFILES
from goldenhour.city.reading.roads.ways import Tags

DEFAULT_CLASSES: Mapping[Vehicle, tuple[str, ...]] = {
    Vehicle.VAN: MAIN_CLASSES,
    Vehicle.SMALL: (*MAIN_CLASSES, *MINOR_CLASSES),
}
"""The road classes, with their links, that each vehicle may drive. A profile may add more."""
_USUAL_CLASSES = {DEFAULT_CLASSES[Vehicle.SMALL], *(p.van_classes for p in PROFILES.values())}

NOT_FOR_MOTORS = {
    *("footway", "path", "steps", "pedestrian", "cycleway", "bridleway", "track", "corridor"),
    *("busway", "bus_guideway", "raceway", "escape", "platform", "elevator", "bus_stop", "no"),
    *("construction", "proposed", "planned", "abandoned", "razed", "disused", "via_ferrata"),
    *("services", "rest_area", "crossing", "emergency_bay", "unknown", "ladder"),
    *(f"track_grade{grade}" for grade in range(1, 6)),
}
_NEVER_DRIVABLE = {
    "steps",
    "construction",
    "proposed",
    "planned",
    "abandoned",
    "razed",
    "disused",
    "no",
}

_WIDTH_METERS = {Vehicle.VAN: 2.5, Vehicle.SMALL: 1.5}
_HEIGHT_METERS = {Vehicle.VAN: 2.5, Vehicle.SMALL: 1.8}
_WIDE_MINOR_ROAD_METERS = 5.5
"""A minor road that is tagged this wide lets a van pass other traffic."""

_DIRECTIONS = ("forward", "backward")
_ACCESS_KEYS = ("emergency", "motorcar", "motor_vehicle", "vehicle", "access")
_FOR_AMBULANCES = {"yes", "designated", "permissive", "official", "emergency"}
_CLOSED = {"no", "agricultural", "forestry"}
_FIXED_BARRIERS = {
    *("block", "bollard", "jersey_barrier", "stile", "turnstile", "full-height_turnstile"),
    *("kissing_gate", "cycle_barrier", "motorcycle_barrier", "wall", "fence", "debris", "log"),
}
_ZONE_KMH = {
    "urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "living_street": 10.0,
    "walk": 6.0, "nsl_single": 96.6, "nsl_dual": 112.7, "nsl_restricted": 48.3,
}  # fmt: skip
_NO_LIMIT = {"", "0", "0.0", "-1", "none", "signals", "variable", "nan", "null"}
_SPEED = re.compile(r"(?:[a-z-]+:(?:zone:?)?)?(\d+(?:[.,]\d+)?)\s*(mph|knots|km/?h|kph|kmph)?")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_FEET = re.compile(r"(\d+(?:\.\d+)?)\s*(?:'|ft|feet)\s*(?:(\d+(?:\.\d+)?)\s*\")?")
_METERS = re.compile(r"(\d+(?:[.,]\d+)?)\s*m?")


class AccessRule(NamedTuple):
    """Who may drive a way, and how fast. Each pair is for along the line, then against it."""

    road_class: str
    legal: tuple[bool, bool]
    maxspeed_kmh: tuple[float, float]
    vehicles: frozenset[Vehicle]
    bad_maxspeed: bool


def rule_for(
    tags: Tags, classes: Mapping[Vehicle, Collection[str]], own_classes: bool
) -> AccessRule:
    """Interpret a way's tags. With `own_classes`, an unknown class is open to both vehicles."""
    road_class = tags.get("highway", "")
    limits = [tags.get(f"maxspeed:{way}") or tags.get("maxspeed", "") for way in _DIRECTIONS]
    forward, backward = map(read_maxspeed, limits)
    vehicles = frozenset(
        vehicle for vehicle in Vehicle if _may_drive(tags, vehicle, classes[vehicle], own_classes)
    )
    speeds = forward or math.nan, backward or math.nan
    return AccessRule(road_class, _directions(tags), speeds, vehicles, None in (forward, backward))


def is_unknown_class(road_class: str) -> bool:
    return road_class.removesuffix("_link") not in {*MAIN_CLASSES, *MINOR_CLASSES, *NOT_FOR_MOTORS}


def blocks(barrier: Tags) -> bool:
    """Whether a node's barrier stops an ambulance. A gate does not, unless access says so."""
    if access := _access(barrier):
        return access in _CLOSED
    opens = barrier.get("bollard") in ("removable", "rising", "foldable", "flexible")
    return barrier.get("barrier") in _FIXED_BARRIERS and not opens


def read_maxspeed(text: str) -> float | None:
    """The lowest limit in km/h, NaN if there is none, and None if the text is no speed."""
    parts = [part.strip() for part in re.split(r"[;|]", text.lower())]
    speeds = [_one_speed(part) for part in parts if part not in _NO_LIMIT]
    known = [speed for speed in speeds if speed is not None]
    return min(known) if known else None if speeds else math.nan


def _one_speed(text: str) -> float | None:
    if number := _SPEED.fullmatch(text):
        kmh = float(number[1].replace(",", ".")) * _KMH_PER_UNIT.get(number[2], 1)
        return kmh if 3 <= kmh <= 200 else None
    return _ZONE_KMH.get(text.rpartition(":")[2])


def _directions(tags: Tags) -> tuple[bool, bool]:
    keys = ("oneway:emergency", "oneway:motor_vehicle", "oneway")
    oneway = next((tags[key] for key in keys if key in tags), "").lower().removesuffix(".0")
    if oneway in ("yes", "true", "1", "t", "y", "ft"):
        return True, False
    if oneway in ("-1", "reverse", "tf"):
        return False, True
    if oneway == "reversible":  # The map does not say when it runs which way.
        return False, False
    if oneway in ("no", "false", "0", "f", "n", "alternating"):
        return True, True
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    return True, not (tags.get("highway") == "motorway" or is_roundabout)


def _may_drive(tags: Tags, vehicle: Vehicle, classes: Collection[str], own_classes: bool) -> bool:
    road_class, access = tags.get("highway", ""), _access(tags)
    parent = road_class.removesuffix("_link")
    width = _meters(tags.get("width") or tags.get("est_width", ""))
    if (
        access in _CLOSED
        or tags.get("area") == "yes"
        or tags.get("smoothness") == "impassable"
        or tags.get("impassable") == "yes"
        or min(width, _meters(tags.get("maxwidth", ""))) < _WIDTH_METERS[vehicle]
        or _meters(tags.get("maxheight", "")) < _HEIGHT_METERS[vehicle]
    ):
        return False
    if parent in classes or road_class in classes:
        return True
    is_for_ambulances = tags.get("emergency") in _FOR_AMBULANCES or access == "emergency"
    if is_for_ambulances or tags.get("service") == "emergency_access":
        return parent not in _NEVER_DRIVABLE
    if parent in MINOR_CLASSES:
        return _WIDE_MINOR_ROAD_METERS <= width < math.inf and classes in _USUAL_CLASSES
    if parent in NOT_FOR_MOTORS:
        named = tags.get("motorcar") or tags.get("motor_vehicle")
        return (
            vehicle is Vehicle.SMALL and named in _FOR_AMBULANCES and parent not in _NEVER_DRIVABLE
        )
    return own_classes and is_unknown_class(road_class) and classes in _USUAL_CLASSES


def _access(tags: Tags) -> str:
    """The most specific access tag. Private and destination-only roads are open to an ambulance."""
    return next((tags[key] for key in _ACCESS_KEYS if key in tags), "")


def _meters(text: str) -> float:
    """Parse a width or height tag. It is infinite if unknown."""
    sizes = [math.inf]
    for part in map(str.strip, text.lower().split(";")):
        if feet := _FEET.fullmatch(part):
            sizes.append(0.3048 * float(feet[1]) + 0.0254 * float(feet[2] or 0))
        elif meters := _METERS.fullmatch(part):
            sizes.append(float(meters[1].replace(",", ".")) or math.inf)
    return min(sizes)
