"""Downloading a city's roads and hospitals from OpenStreetMap, through Nominatim and Overpass.

Their usage policies ask for an identifying User-Agent, few requests, and a pause after a refusal.
A fetch makes one request of each, and tries again only after waiting as the server says.
"""

import json
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from dataclasses import dataclass
from http.client import HTTPException
from importlib.metadata import version
from pathlib import Path
from typing import Any

from goldenhour.base import (
    Bounds,
    GoldenhourError,
    InputError,
    Progress,
    check_writable,
    replacing,
    straight_meters,
    write_text,
)
from goldenhour.city.reading.gis.crs import parse_bounds
from goldenhour.city.reading.gis.format_detection import MAX_DOCUMENT_BYTES
from goldenhour.city.reading.roads.osm_elements import Elements
from goldenhour.city.reading.roads.overpass import read_overpass
from goldenhour.tables import write_csv

MAX_SQUARE_KM = 5000
CREDIT = "© OpenStreetMap contributors, under the Open Database License (ODbL)"

_TRIES = 3
_PAUSE_SECONDS = 30
_LONGEST_PAUSE_SECONDS = 300
_QUERY = """[out:json][timeout:{timeout}][bbox:{box}];
(way[highway]; nwr[amenity=hospital]; nwr[healthcare=hospital];)->.found;
(.found; .found >; relation[type=restriction];);
out body qt;"""


@dataclass(frozen=True)
class Servers:
    nominatim: str
    overpass: str
    timeout_seconds: int
    contact: str | None = None
    """An e-mail address, which the servers' operators ask of heavy users."""


@dataclass(frozen=True)
class Download:
    place: str
    bounds: Bounds
    roads: Path
    hospitals: Path | None
    boundary: Path | None
    way_count: int
    hospital_count: int


def fetch_city(place: str, folder: Path, servers: Servers, progress: Progress) -> Download:
    """Download a named place, or `SOUTH,WEST,NORTH,EAST`. A partial reply writes nothing."""
    roads = folder / "roads.json"
    check_writable(roads)
    name, bounds, outline = _find_place(place, servers, progress)
    south, west, north, east = bounds
    width, height = straight_meters(south, west, [south, north], [east, west]) / 1000
    if width * height > MAX_SQUARE_KM:
        raise InputError(
            f"{name} spans {width * height:,.0f} km², and the limit is {MAX_SQUARE_KM:,}: give a "
            "smaller box, or build from a country's PBF extract with --boundary"
        )
    progress.report("Asking Overpass for roads")
    query = _QUERY.format(timeout=servers.timeout_seconds, box=",".join(map(str, bounds)))
    body = urllib.parse.urlencode({"data": query}).encode()
    data, document = _request_json("Overpass", servers.overpass, body, servers, progress)
    if not isinstance(document, dict) or "elements" not in document:
        raise GoldenhourError("Overpass's reply has no elements")
    if "error" in (remark := str(document.get("remark", ""))).lower():
        raise GoldenhourError(
            f"Overpass gave up part of the way ({remark[:200]!r}): raise --timeout, or ask for less"
        )
    elements = Elements(name, None)
    read_overpass(document, elements)
    ways = elements.ways()
    with replacing(roads) as temporary:
        temporary.write_bytes(data)
    hospitals = folder / "hospitals.csv" if ways.hospitals else None
    if hospitals and not hospitals.exists():  # The user may have added the ambulances to it.
        rows = [(each.name, each.lat, each.lon, None) for each in ways.hospitals]
        write_csv(hospitals, ("name", "lat", "lon", "ambulances"), rows)
    boundary = folder / "boundary.geojson" if outline else None
    if boundary:
        write_text(boundary, json.dumps(outline))
    return Download(name, bounds, roads, hospitals, boundary, len(ways.ids), len(ways.hospitals))


def _find_place(place: str, servers: Servers, progress: Progress) -> tuple[str, Bounds, object]:
    if re.fullmatch(r"[-+\d.\s]+(,[-+\d.\s]+)+", place):
        return place, parse_bounds(place.split(","), repr(place)), None
    progress.report("Asking Nominatim for the place")
    asked = {"q": place, "format": "jsonv2", "polygon_geojson": 1, "limit": 10}
    url = f"{servers.nominatim.rstrip('/')}/search?{urllib.parse.urlencode(asked)}"
    _, found = _request_json("Nominatim", url, None, servers, progress)
    try:
        for each in found:
            if each.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
                south, north, west, east = each["boundingbox"]
                bounds = parse_bounds([south, west, north, east], "Nominatim's box")
                return str(each["display_name"]), bounds, each["geojson"]
    except (LookupError, TypeError, AttributeError, ValueError):
        raise GoldenhourError("Nominatim's reply is not a list of places") from None
    raise InputError(f"Nominatim knows no area called {place!r}: give SOUTH,WEST,NORTH,EAST")


def _request_json(
    name: str, url: str, body: bytes | None, servers: Servers, progress: Progress
) -> tuple[bytes, Any]:
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--{name.lower()}-url must start with https:// or http://")
    agent = f"Goldenhour/{version('goldenhour')}" + f" ({servers.contact})" * bool(servers.contact)
    request = urllib.request.Request(url, body, {"User-Agent": agent})
    for tried in range(1, _TRIES + 1):
        try:
            with urllib.request.urlopen(request, timeout=servers.timeout_seconds + 15) as reply:
                data = reply.read(MAX_DOCUMENT_BYTES)
            return data, json.loads(data)
        except urllib.error.HTTPError as error:
            if error.code not in (429, 503, 504) or tried == _TRIES:
                raise GoldenhourError(f"{name} answered {error.code} {error.reason}") from None
            asked = error.headers.get("Retry-After", "")
            _pause(int(asked) if asked.isdecimal() else _PAUSE_SECONDS, name, progress)
        except (OSError, HTTPException) as error:
            raise GoldenhourError(f"{name} did not answer ({error})") from None
        except (ValueError, RecursionError):
            break
    raise GoldenhourError(f"{name}'s reply is cut off or is not JSON")


def _pause(seconds: int, name: str, progress: Progress) -> None:
    if seconds > _LONGEST_PAUSE_SECONDS:
        raise GoldenhourError(f"{name} is busy, and asks to be left for {seconds} s")
    ticks = 10 * max(seconds, 1)
    for tick in range(ticks):
        progress.report(f"{name} is busy: waiting", tick, ticks)
        progress.check()
        time.sleep(0.1)
