"""Reading GPS fixes (timed positions) from a table or from GPX."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path
from xml.parsers import expat

import numpy as np

from goldenhour.base import Bools, Floats, InputError, Ints
from goldenhour.city import check_depth, strict_parser
from goldenhour.tables import (
    DATE,
    LAT,
    LON,
    MAX_TABLE_BYTES,
    POINT,
    TABLE_SUFFIXES,
    TIME,
    Column,
    Table,
    TableOptions,
    read_unpacked,
    table_of,
    unpacked,
)

_VEHICLE = Column("vehicle", ("vehicle_id", "ambulance", "unit", "unit_id", "device", "device_id"))
_TRIP = Column("trip", ("trip_id", "track", "track_id", "trace", "trace_id"))


@dataclass(frozen=True, eq=False)
class Fixes:
    source: str
    unix_seconds: Floats
    lat: Floats
    lon: Floats
    series: Ints
    """Which vehicle or trip each belongs to, as an index of `names`."""
    names: tuple[str, ...] = ("",)
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lat)

    def only(self, chosen: Bools | Ints) -> "Fixes":
        parts = self.unix_seconds, self.lat, self.lon
        seconds, lat, lon = (each[chosen] for each in parts)
        return replace(self, unix_seconds=seconds, lat=lat, lon=lon, series=self.series[chosen])

    def without(self, bad: Bools, what: str) -> "Fixes":
        """Leave some out, and count them in the warnings."""
        if not bad.any():
            return self
        warning = f"{self.source}: left out {bad.sum():,} of {len(self):,} fixes {what}."
        return replace(self.only(~bad), warnings=(*self.warnings, warning))


def read_fixes(path: Path, timezone: tzinfo, options: TableOptions | None = None) -> Fixes:
    """Read a file of fixes. A time with no offset is local in a table, and UTC in GPX."""
    with unpacked(path, (".gpx", *TABLE_SUFFIXES), max_bytes=MAX_TABLE_BYTES) as plain:
        with plain.open("rb") as file:
            is_gpx = b"<gpx" in file.read(4096).replace(b"\0", b"")
        if is_gpx:
            table, timezone = _gpx_table(plain, str(path)), UTC
        else:
            columns = [TIME, DATE, LAT, LON, POINT, _VEHICLE, _TRIP]
            table = read_unpacked(plain, str(path), options, expect=columns, drop_bad_rows=True)
    ids = [table.ids(name, required=False) for name in map(table.find, (_VEHICLE, _TRIP)) if name]
    keys = ["/".join(each) for each in zip(*ids, strict=True)] or [""] * len(table)
    number = {name: index for index, name in enumerate(dict.fromkeys(keys))}
    series = np.array([number[key] for key in keys], np.int32)
    seconds, (lat, lon) = table.times(timezone, series=keys), table.points()
    good = table.good_rows()
    fixes = Fixes(table.source, seconds, lat, lon, series, tuple(number), tuple(table.warnings))
    fixes = fixes.only(good)
    return fixes.without(np.hypot(fixes.lat, fixes.lon) < 1e-3, "at (0, 0)")


def _gpx_table(plain: Path, source: str) -> Table:
    columns: dict[str, list[str]] = {"trip": [], "lat": [], "lon": [], "time": []}
    parser, path, tracks = strict_parser(source), list[str](), [0]

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name.rpartition(":")[2])
        check_depth(len(path), source)
        tracks[0] += path[-1] == "trk"
        if path[-1] == "trkpt":
            cells = str(tracks[0]), attributes.get("lat", ""), attributes.get("lon", ""), ""
            for column, cell in zip(columns.values(), cells, strict=True):
                column.append(cell)

    def text(data: str) -> None:
        if path[-2:] == ["trkpt", "time"]:
            columns["time"][-1] += data.strip()

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    parser.EndElementHandler = lambda _: path.pop()
    try:
        with plain.open("rb") as file:
            parser.ParseFile(file)
    except expat.ExpatError as error:
        raise InputError(f"{source} is cut off or is not valid GPX ({error})") from None
    if not columns["lat"]:
        raise InputError(f"{source} has no track points")
    return table_of(source, columns, row_word="point", drop_bad_rows=True)
