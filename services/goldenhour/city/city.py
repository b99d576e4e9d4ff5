"""The `City`: the input that routing, planning, simulation and dispatch all start from."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from goldenhour.base import Floats, Ints, Vehicle
from goldenhour.city.profiles import DHAKA, Profile
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.roads.vehicle_network import Network
from goldenhour.city.speeds import Speeds
from goldenhour.city.zones_and_hospitals import Hospital, Zones


@dataclass(frozen=True, eq=False)
class City:
    """A city's roads, each vehicle's network, assumed speeds, census zones and hospitals."""

    name: str
    timezone: ZoneInfo
    weekend: tuple[int, ...]
    """Day numbers, with Monday as 0."""
    roads: Roads
    networks: Mapping[Vehicle, Network]
    speeds: Speeds
    zones: Zones = field(default_factory=Zones)
    hospitals: tuple[Hospital, ...] = ()
    generated: bool = False
    """True for a synthetic city. Every answer about one says so."""
    sources: Mapping[str, str] = field(default_factory=dict)
    """The name of the file that each input, such as `roads`, was read from."""
    warnings: tuple[str, ...] = ()
    """What the build assumed or dropped."""
    folder: Path | None = None
    """Where the city is stored, if it is."""
    profile: Profile = DHAKA

    @property
    def models_folder(self) -> Path | None:
        """Where models fitted to this city live. A build with other roads or zones gets another."""
        return self.folder / "models" / self.fingerprint if self.folder else None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the nodes, edges, zones and hospitals, which ties models and plans to them.

        Speeds, fitted models and hospitals' capabilities are left out, so a plan outlives them.
        """
        roads = self.roads
        arrays: list[Ints | Floats] = [roads.start, roads.end, roads.node_lon, roads.node_lat]
        for vehicle in Vehicle:
            arrays += [self.networks[vehicle].arc_offsets, self.networks[vehicle].arcs]
        arrays += [self.zones.population, shapely.get_coordinates(list(self.zones.shapes))]
        hospitals = [(each.name, each.lat, each.lon, each.ambulances) for each in self.hospitals]
        facts = [self.timezone.key, self.zones.ids, hospitals]
        digest = hashlib.sha256(json.dumps(facts).encode())
        for array in arrays:
            # Whole ten-millionths, so that the last bit of a platform's arithmetic hardly matters.
            digest.update(np.rint(array * 1e7).astype("<i8").tobytes())
        return digest.hexdigest()[:16]
