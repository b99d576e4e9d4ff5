"""The files of a stored city's data folder: NumPy arrays with no pickle, JSON and GeoJSON."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import mapping, shape

from goldenhour.base import Vehicle
from goldenhour.city.city import City
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.roads.vehicle_network import Network
from goldenhour.city.speeds import Speeds
from goldenhour.city.zones_and_hospitals import Hospital, Zones

FILES = (
    "roads.npz",
    "roads.json",
    "networks.npz",
    "speeds.json",
    "zones.geojson",
    "hospitals.geojson",
)

_ROAD_ARRAYS = ("node_lon", "node_lat", "start", "end", "meters", "maxspeed_kmh", "legal")
_ROAD_TEXTS = ("road_class", "name", "source_id")
_SHAPE_ARRAYS = ("offsets", "lon", "lat")


def write_all(city: City, data: Path) -> None:
    roads = city.roads
    arrays = {name: getattr(roads, name) for name in _ROAD_ARRAYS}
    arrays |= {f"shape_{name}": getattr(roads.shapes, name) for name in _SHAPE_ARRAYS}
    arrays |= {f"allowed_{vehicle}": roads.allowed[vehicle] for vehicle in Vehicle}
    np.savez_compressed(data / "roads.npz", allow_pickle=False, **arrays)
    texts = {name: getattr(roads, name) for name in (*_ROAD_TEXTS, "banned_turns")}
    _write_json(data / "roads.json", texts)
    views = {
        f"{vehicle}_{name}": getattr(network, name)
        for vehicle, network in city.networks.items()
        for name in ("arc_offsets", "arcs")
    }
    np.savez_compressed(data / "networks.npz", allow_pickle=False, **views)
    _write_json(data / "speeds.json", {name: kmh.tolist() for name, kmh in city.speeds.kmh.items()})
    zones = city.zones
    _write_features(
        data / "zones.geojson",
        ((mapping(zones.shapes[zone]), _zone_facts(zones, zone)) for zone in range(len(zones))),
    )
    _write_features(
        data / "hospitals.geojson",
        (
            (
                {"type": "Point", "coordinates": [hospital.lon, hospital.lat]},
                {"name": hospital.name, "ambulances": hospital.ambulances}
                | ({"capabilities": hospital.capabilities} if hospital.capabilities else {}),
            )
            for hospital in city.hospitals
        ),
    )


def read_roads(data: Path) -> Roads:
    arrays, texts = _read_arrays(data / "roads.npz"), _read_json(data / "roads.json")
    return Roads(
        **{name: arrays[name] for name in _ROAD_ARRAYS},
        **{name: tuple(texts[name]) for name in _ROAD_TEXTS},  # type: ignore[arg-type]
        shapes=Lines(*(arrays[f"shape_{name}"] for name in _SHAPE_ARRAYS)),
        allowed={vehicle: arrays[f"allowed_{vehicle}"] for vehicle in Vehicle},
        banned_turns=tuple(map(tuple, texts["banned_turns"])),
    )


def read_networks(data: Path, roads: Roads) -> dict[Vehicle, Network]:
    arrays = _read_arrays(data / "networks.npz")
    return {
        vehicle: Network(
            vehicle, roads, arrays[f"{vehicle}_arc_offsets"], arrays[f"{vehicle}_arcs"]
        )
        for vehicle in Vehicle
    }


def read_speeds(data: Path) -> Speeds:
    table = _read_json(data / "speeds.json")
    return Speeds({name: np.array(kmh, dtype=np.float64) for name, kmh in table.items()})


def read_zones(data: Path) -> Zones:
    features = _read_json(data / "zones.geojson")["features"]
    if not features:
        return Zones()
    facts = [feature["properties"] for feature in features]
    by_day = [zone["day_population"] for zone in facts]
    return Zones(
        ids=tuple(zone["id"] for zone in facts),
        shapes=tuple(shape(feature["geometry"]) for feature in features),
        population=np.array([zone["population"] for zone in facts], dtype=np.float64),
        day_population=np.array(by_day, np.float64) if set(by_day) != {None} else None,
        features={
            name: np.array([zone["features"][name] for zone in facts], dtype=np.float64)
            for name in facts[0]["features"]
        },
    )


def read_hospitals(data: Path) -> tuple[Hospital, ...]:
    hospitals = []
    for feature in _read_json(data / "hospitals.geojson")["features"]:
        (lon, lat), facts = feature["geometry"]["coordinates"], feature["properties"]
        has = tuple(facts.get("capabilities", ()))
        hospitals.append(Hospital(facts["name"], lat, lon, facts["ambulances"], has))
    return tuple(hospitals)


def _zone_facts(zones: Zones, zone: int) -> dict[str, object]:
    by_day = zones.day_population
    return {
        "id": zones.ids[zone],
        "population": float(zones.population[zone]),
        "day_population": None if by_day is None else _known(by_day[zone]),
        "features": {name: _known(values[zone]) for name, values in zones.features.items()},
    }


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _write_features(path: Path, features: Iterable[tuple[object, Mapping[str, object]]]) -> None:
    listed = [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in features
    ]
    _write_json(path, {"type": "FeatureCollection", "features": listed})


def _write_json(path: Path, document: object) -> None:
    path.write_text(json.dumps(document, allow_nan=False, separators=(",", ":")), encoding="utf-8")


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path.name} is not JSON: {error}") from None


def _read_arrays(path: Path) -> dict[str, Any]:
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
        return dict(arrays)
