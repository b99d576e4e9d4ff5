"""Plans that users bring: a plan file, a table of sites, or the hospitals' own fleet."""

import json
from pathlib import Path

import numpy as np

from goldenhour.base import (
    DEFAULT_AMBULANCES_PER_OUTPOST,
    MAX_SNAP_METERS,
    InputError,
    Point,
    Vehicle,
)
from goldenhour.city import City, calibrations
from goldenhour.location.plans.plan import Outpost, Plan
from goldenhour.location.plans.plan_file import MAX_AMBULANCES_PER_OUTPOST, plan_from_document
from goldenhour.routing import Snapper
from goldenhour.tables import (
    LAT,
    LON,
    MAX_TABLE_BYTES,
    TABLE_SUFFIXES,
    Column,
    Table,
    TableOptions,
    listed,
    read_table,
    table_of,
    unpacked,
)

CURRENT = "current"

_NAME = Column(
    "name", ("site", "site_name", "outpost", "station", "station_name", "hospital", "label", "নাম")
)
AMBULANCES = Column("ambulances", ("ambulance", "ambulance_count", "vehicles", "units", "fleet"))
_JSON_SUFFIXES = (".json", ".geojson")


def load_plan(
    source: str | Path,
    city: City,
    vehicle: Vehicle = Vehicle.VAN,
    tables: TableOptions | None = None,
) -> Plan:
    """Read `current`, a plan file, or sites in a table or GeoJSON.

    A plan file names its own vehicle. The others are given `vehicle`.
    """
    if source == CURRENT:
        return current_plan(city, vehicle)
    path = Path(source)
    with unpacked(path, (*_JSON_SUFFIXES, *TABLE_SUFFIXES), max_bytes=MAX_TABLE_BYTES) as plain:
        data = plain.read_bytes()
        is_json = plain.suffix.lower() in _JSON_SUFFIXES or data.lstrip().startswith(b"{")
    if not is_json:
        return _plan_of_table(read_sites(path, tables), path.stem, city, vehicle)
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        problem = f"is not complete JSON: {error}" if data.strip() else "is empty"
        raise InputError(f"{path} {problem}") from None
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        table = _table_of_points(document.get("features"), str(path), tables)
        return _plan_of_table(table, path.stem, city, vehicle)
    return plan_from_document(document, str(path), city)


def current_plan(city: City, vehicle: Vehicle = Vehicle.VAN) -> Plan:
    """The fleet that calibration found, or else the hospitals' own."""
    if stored := calibrations(city).current():
        posts = [each for each in stored.card["stations"] if each["ambulances"]]
        outposts = (Outpost(p["lat"], p["lon"], p["ambulances"], p["name"]) for p in posts)
        notes = tuple(stored.card["fleet_assumptions"])
        return Plan(city.fingerprint, vehicle, tuple(outposts), CURRENT, warnings=notes)
    return hospitals_plan(city, vehicle)


def hospitals_plan(city: City, vehicle: Vehicle) -> Plan:
    """The ambulances that hospitals have today. One off the map is left out, with a warning."""
    fleet = [
        Outpost(each.lat, each.lon, each.ambulances, each.name)
        for each in city.hospitals
        if each.ambulances
    ]
    if not fleet:
        raise InputError(
            f"the {CURRENT!r} plan is the hospitals' own ambulances, and this city has none: "
            "build it with a --hospitals table that has a column 'ambulances', or calibrate it"
        )
    lat, lon = [each.lat for each in fleet], [each.lon for each in fleet]
    on_map = Snapper(city.networks[vehicle]).snap_many(lat, lon).on_map
    lost = [each.name for each, near in zip(fleet, on_map, strict=True) if not near]
    far = f"more than {MAX_SNAP_METERS / 1000:g} km from any road for a {vehicle} ambulance"
    if not on_map.any():
        raise InputError(f"every hospital that has ambulances is {far}")
    kept = tuple(each for each, near in zip(fleet, on_map, strict=True) if near)
    warnings = (f"Left out the ambulances of hospitals {far}: {listed(lost)}",) if lost else ()
    return Plan(city.fingerprint, vehicle, kept, CURRENT, warnings=warnings)


def read_sites(path: Path, options: TableOptions | None) -> Table:
    return read_table(path, options, expect=(_NAME, LAT, LON, AMBULANCES))


def _plan_of_table(table: Table, name: str, city: City, vehicle: Vehicle) -> Plan:
    outposts = sites_in(table, city, vehicle)
    return Plan(city.fingerprint, vehicle, outposts, name, warnings=tuple(table.warnings))


def sites_in(table: Table, city: City, vehicle: Vehicle) -> tuple[Outpost, ...]:
    lat, lon = table.points()
    snapper = Snapper(city.networks[vehicle])
    for row in np.flatnonzero(~snapper.snap_many(lat, lon).on_map).tolist():
        raise InputError(f"{table.where(row)}: {snapper.refusal(Point(lat[row], lon[row]))}")
    names = [""] * len(table)
    if header := table.find(_NAME):
        names = table.text(header, required=False)
    fleet = np.full(len(table), float(DEFAULT_AMBULANCES_PER_OUTPOST))
    if header := table.find(AMBULANCES):
        fleet = table.numbers(header, minimum=0, maximum=MAX_AMBULANCES_PER_OUTPOST, whole=True)
    return tuple(map(Outpost, lat.tolist(), lon.tolist(), map(int, fleet), names))


def _table_of_points(features: object, source: str, options: TableOptions | None) -> Table:
    if not isinstance(features, list) or not features:
        raise InputError(f"{source} has no features")
    rows = []
    for number, feature in enumerate(features, 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
                given = feature.get("properties")
                rows.append((given if isinstance(given, dict) else {}) | {"lat": lat, "lon": lon})
            case _:
                raise InputError(f"{source}, feature {number} is not a point")
    keys = dict.fromkeys(key for row in rows for key in row)
    return table_of(source, {key: [row.get(key) for row in rows] for key in keys}, options)
