"""Reading Overpass's JSON, with nodes listed apart (`out body`) or inside ways (`out geom`)."""

import math
from collections.abc import Mapping
from typing import Any

from goldenhour.base import InputError
from goldenhour.city.reading.roads.osm_elements import Elements, Member, refuse_partial_reply


def read_overpass(document: Mapping[str, Any], elements: Elements) -> None:
    refuse_partial_reply(str(document.get("remark", "")), elements.source)
    if not isinstance(document["elements"], list):
        raise InputError(f"{elements.source} is not an Overpass reply: 'elements' is not a list")
    id_of_point: dict[tuple[float, ...], int] = {}
    for number, element in enumerate(document["elements"], start=1):
        try:
            _add(element, elements, id_of_point)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            problem = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{elements.source}, element {number}: {problem}") from None


def _add(element: Any, elements: Elements, id_of_point: dict[tuple[float, ...], int]) -> None:
    kind = element["type"]
    tags = {
        key: str(value).encode(errors="replace").decode()
        for key, value in element.get("tags", {}).items()
    }
    if kind == "node":
        elements.add_node(int(element["id"]), float(element["lon"]), float(element["lat"]), tags)
    elif kind == "way":
        lon_lat = _lon_lat(element)
        refs = [int(ref) for ref in element.get("nodes", ())]
        if not refs and "geometry" in element:  # `out tags geom` gives no node ids.
            points = zip(lon_lat[::2], lon_lat[1::2], strict=True)
            refs = [id_of_point.setdefault(point, -1 - len(id_of_point)) for point in points]
        elements.add_way(int(element["id"]), refs, tags, lon_lat)
    elif kind == "relation":
        listed = element.get("members", ())
        members = [Member(m["type"][:1], int(m["ref"]), m.get("role", "")) for m in listed]
        lon_lat = [degrees for each in (element, *listed) for degrees in _lon_lat(each)]
        elements.add_relation(int(element["id"]), members, tags, lon_lat)


def _lon_lat(element: Any) -> list[float]:
    points = element.get("geometry") or ([element["center"]] if "center" in element else [])
    return [float(point[key]) if point else math.nan for point in points for key in ("lon", "lat")]
