"""The stations that a service's units start from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from goldenhour.base import Vehicle
from goldenhour.city import City
from goldenhour.location import AMBULANCES, read_sites, sites_in
from goldenhour.tables import Column, TableOptions, id_key

_UNIT = Column("unit", ("unit_id", "unit_ids", "unit_no", "unit_name", "call_sign", "vehicle_id"))


@dataclass(frozen=True)
class Station:
    name: str
    lat: float
    lon: float
    ambulances: int | None = None
    units: tuple[str, ...] = ()


def stations_on(card: Mapping[str, Any] | None) -> list[Station]:
    """The stations stored on a calibration's card."""
    return [Station(**each) for each in card["stations"]] if card else []


def read_stations(
    path: Path, city: City, vehicle: Vehicle, options: TableOptions, warnings: list[str]
) -> list[Station]:
    """Read a table of stations. Rows at one place merge, and may list units as `E1; M1`."""
    table = read_sites(path, options)
    sites, has_fleet = sites_in(table, city, vehicle), table.find(AMBULANCES) is not None
    header = table.find(_UNIT)
    cells = table.text(header, required=False) if header else [""] * len(table)
    stations: dict[tuple[float, float], Station] = {}
    rows: dict[str, tuple[float, float]] = {}
    for row, (site, cell) in enumerate(zip(sites, cells, strict=True)):
        place = (site.lat, site.lon)
        units = tuple(filter(None, map(str.strip, re.split("[;,|]", cell))))
        if any(rows.setdefault(id_key(each), place) != place for each in units):
            table.reject(np.arange(len(table)) == row, header, "is already at another station")
        name = site.name or f"Station {len(stations) + 1}"
        known = stations.get(place, Station(name, *place))
        count = (known.ambulances or 0) + site.ambulances if has_fleet else None
        stations[place] = replace(known, ambulances=count, units=(*known.units, *units))
    warnings += table.warnings
    return list(stations.values())
