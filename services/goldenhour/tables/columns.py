"""Finding a column by what it holds, whatever its header's spelling."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from goldenhour.tables.options import TableOptions

_NOTE = re.compile(r"\(.*?\)|\[.*?\]")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
# A note like these changes what the values mean, so the header is no longer a synonym.
_OTHER_UNIT = re.compile(
    r"\b(min(ute)?s?|h(ou)?rs?|ms|mph|m/s|knots|thousands?|millions?|lakhs?|0{3}s?|per)\b|%|\(h\)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """A kind of column to look for, such as latitude, and the headers that it goes by."""

    role: str
    """Its usual header, and its name in `--column ROLE=NAME`."""
    synonyms: tuple[str, ...] = ()
    """Other headers, the likeliest first."""


LAT = Column(
    "lat", ("latitude", "lat_dd", "lat_deg", "gps_lat", "latitud", "অক্ষাংশ", "y", "point_y")
)
LON = Column(
    "lon",
    (
        *("longitude", "lng", "long", "lon_dd", "lon_deg", "gps_lon", "gps_lng", "longitud"),
        *("দ্রাঘিমাংশ", "x", "point_x"),
    ),
)
POINT = Column("point", ("lat_lon", "lat_lng", "lat_long", "coordinates", "wkt", "geometry"))
PLACE = Column(
    "location", ("place", "position", "case_location", "incident_location", "call_location", "geom")
)
"""Headers that may hold points or addresses, so their cells must be checked."""
TIME = Column(
    "time",
    (
        *("timestamp", "datetime", "date_and_time", "call_time", "gps_time", "time_utc"),
        *("timestamp_utc", "datetime_utc", "utc_time", "local_time", "time_of_day", "received"),
        *("received_at", "recorded_at", "created_at", "unix_time", "epoch", "ts", "সময়"),
    ),
)
DATE = Column("date", ("call_date", "gps_date", "date_utc", "তারিখ"))
ZONE = Column(
    "zone",
    (
        *("zone_id", "zone_no", "zone_code", "ward", "ward_id", "ward_no", "ward_number"),
        *("ward_code", "ওয়ার্ড", "geoid", "tract", "taz", "zone_name", "ward_name", "township"),
        *("twp", "neighbourhood", "neighborhood", "district"),
    ),
)


def header_key(header: str) -> str:
    """A header's letters and digits in lower case, for comparing spellings."""
    letters = unicodedata.normalize("NFKC", header).casefold().replace("%", "pct")
    return "".join(each for each in letters if unicodedata.category(each)[0] in "LMN")


def best_headers(headers: Sequence[str], column: Column, options: TableOptions) -> list[str]:
    """The headers that fit a column best: none, one, or several that fit equally."""
    named = options.headers_for(column.role)
    for name in named:
        if name in headers:
            return [header for header in headers if header == name]
    keys = [header_key(header) for header in headers]
    bare_keys = [header_key(_without_note(header)) for header in headers]
    for wanted in map(header_key, named or (column.role, *column.synonyms)):
        for spellings in (keys, bare_keys):
            if wanted and wanted in spellings:
                return [each for each, key in zip(headers, spellings, strict=True) if key == wanted]
    return []


def fitting_headers(headers: Sequence[str], column: Column) -> list[str]:
    """Every header that is a column's role or one of its synonyms, the likeliest first."""
    names = (column.role, *column.synonyms)
    found = (best_headers(headers, Column(name), TableOptions()) for name in names)
    return list(dict.fromkeys(header for each in found for header in each))


def _without_note(header: str) -> str:
    """`Population` for `Population (persons)` or `Population 2011`."""
    bare = _NOTE.sub(lambda note: note[0] if _OTHER_UNIT.search(note[0]) else "", header)
    return _YEAR.sub("", bare)
