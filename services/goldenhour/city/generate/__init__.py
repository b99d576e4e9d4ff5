"""Generating a synthetic city from a seed, of the size that Boutilier and Chan give for Dhaka.

That is 300 km², 7.35 million people, 92 wards, 87 hospitals with 269 ambulances, and networks of
about 530 and 5,358 junctions. It lies where Dhaka does, but none of its streets or places is real.
"""

from zoneinfo import ZoneInfo

import numpy as np

from goldenhour.base import InputError, Vehicle
from goldenhour.city.building.network_extraction import build_network
from goldenhour.city.city import City
from goldenhour.city.generate.land import Land
from goldenhour.city.generate.people import generate_hospitals, generate_zones
from goldenhour.city.generate.streets import generate_roads
from goldenhour.city.profiles import DHAKA

MIN_SCALE, MAX_SCALE = 0.05, 200
_WEEKEND = (4, 5)


def generate_city(seed: int = 0, scale: float = 1.0) -> City:
    """Make a synthetic city. `scale` multiplies its area, people, junctions and places."""
    if not MIN_SCALE <= scale <= MAX_SCALE:
        raise InputError(f"scale must be from {MIN_SCALE} to {MAX_SCALE}, not {scale}")
    for_land, for_roads, for_zones, for_hospitals = np.random.default_rng(seed).spawn(4)
    land = Land.generate(for_land, scale)
    roads = generate_roads(land, for_roads)
    networks = {vehicle: build_network(roads, vehicle) for vehicle in Vehicle}
    return City(
        name="Generated stand-in",
        timezone=ZoneInfo("Asia/Dhaka"),
        weekend=_WEEKEND,
        roads=roads,
        networks=networks,
        speeds=DHAKA.speeds(_WEEKEND),
        zones=generate_zones(land, for_zones),
        hospitals=generate_hospitals(land, networks[Vehicle.VAN], for_hospitals),
        generated=True,
        sources={"generated": f"seed {seed}, scale {scale:g}"},
        warnings=("This city is generated: its streets, people and hospitals are not real.",),
    )
