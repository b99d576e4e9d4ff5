"""Translating other road class codes, a city's own or the US Census's, to OpenStreetMap's."""

import re
from collections.abc import Mapping
from dataclasses import replace

from goldenhour.base import InputError
from goldenhour.city.building.access_rules import is_unknown_class
from goldenhour.city.reading.roads.gis_roads import tag_value
from goldenhour.city.reading.roads.ways import Tags, Ways
from goldenhour.tables import id_key, listed

# The US Census's feature classes (MTFCC). Its other codes are rivers, railways and boundaries.
_MTFCC = {
    "s1100": "motorway", "s1200": "primary", "s1400": "residential", "s1500": "track",
    "s1630": "motorway_link", "s1640": "unclassified", "s1710": "footway", "s1720": "steps",
    "s1730": "service", "s1740": "service", "s1750": "service", "s1780": "service",
    "s1810": "path", "s1820": "cycleway", "s1830": "bridleway",
}  # fmt: skip
_MTFCC_CODE = re.compile(r"[chklprs]\d{4}")


def with_osm_classes(ways: Ways, own_codes: Mapping[str, str]) -> Ways:
    """Translate the ways' classes. `own_codes` maps a city's codes, and overrules the Census's."""
    named = {_key(code): tag_value("highway", name) for code, name in own_codes.items()}
    if unknown := [name for name in named.values() if is_unknown_class(name)]:
        raise InputError(
            f"--road-class: {listed(unknown)} is not a class of OpenStreetMap's, "
            "such as primary, residential or footway"
        )
    distinct = {id(tags): tags for tags in ways.tags}
    found = {_key(tags.get("highway", "")) for tags in distinct.values()}
    classes = named
    if found & _MTFCC.keys():
        classes = dict.fromkeys(filter(_MTFCC_CODE.fullmatch, found), "no") | _MTFCC | named
    if not classes:
        return ways

    def renamed(tags: Tags) -> Tags:
        name = classes.get(_key(tags.get("highway", "")))
        # Only in OpenStreetMap is a motorway sure to be drawn the way that it runs.
        return {"oneway": "no", **tags, "highway": name} if name else tags

    new = {key: renamed(tags) for key, tags in distinct.items()}
    unused = sorted(named.keys() - found)
    warnings = [f"--road-class: no road has the code {listed(unused)}."] if unused else []
    tags = [new[id(each)] for each in ways.tags]
    return replace(ways, tags=tags, warnings=(*ways.warnings, *warnings))


def _key(code: str) -> str:
    return id_key(tag_value("highway", code))
