"""A generated city's wards, census and hospitals."""

import math

import numpy as np
import shapely

from goldenhour.base import Floats, straight_meters
from goldenhour.city.generate.land import ASPECT, Land
from goldenhour.city.roads.vehicle_network import Network
from goldenhour.city.zones_and_hospitals import Hospital, Zones

_WARDS, _RESIDENTS = 92, 7_349_324
_HOSPITALS, _GOVERNMENT_HOSPITALS = 87, 19
_GOVERNMENT_AMBULANCES, _PRIVATE_AMBULANCES = 7, 2


def generate_zones(land: Land, random: np.random.Generator) -> Zones:
    """Make the wards: small and crowded in the old town, which also fills with workers by day."""
    count = round(_WARDS * land.scale)
    cells = _wards(land, count, random)
    central = land.centrality(shapely.get_coordinates(shapely.centroid(cells)))
    by_night = random.lognormal(0, 0.4, count)
    by_day = by_night * (0.7 + 0.9 * central) * random.lognormal(0, 0.15, count)
    people = _RESIDENTS * land.scale
    wealth = random.normal(central, 0.6)
    bent = shapely.transform(shapely.segmentize(cells, 0.02 / math.sqrt(land.scale)), land.degrees)
    features = {
        "literacy_pct": 100 / (1 + np.exp(-0.8 - 0.5 * wealth - random.normal(0, 0.15, count))),
        "brick_homes_pct": 100 / (1 + np.exp(-wealth - random.normal(0, 0.5, count))),
        "household_size": random.normal(4.4, 0.4, count),
        "over_60_pct": random.gamma(20, 4.5 / 20, count),
    }
    return Zones(
        ids=tuple(str(ward + 1) for ward in range(count)),
        shapes=tuple(shapely.make_valid(bent, method="structure", keep_collapsed=False)),
        population=np.rint(people * by_night / by_night.sum()),
        day_population=np.rint(people * by_day / by_day.sum()),
        features={name: values.round(1) for name, values in features.items()},
    )


def generate_hospitals(
    land: Land, network: Network, random: np.random.Generator
) -> tuple[Hospital, ...]:
    """Place hospitals at main junctions, crowded into the centre as Dhaka's are."""
    count = round(_HOSPITALS * land.scale)
    lon, lat = land.degrees(np.array([[0.0, -0.35]]))[0]
    meters = straight_meters(network.node_lat, network.node_lon, lat, lon)
    weight = np.exp(-meters / (1900 * math.sqrt(land.scale))) + 0.01
    nodes = random.choice(len(weight), count, replace=False, p=weight / weight.sum())
    government = round(_GOVERNMENT_HOSPITALS * land.scale)
    return tuple(
        Hospital(
            f"Generated hospital {index + 1}",
            float(network.node_lat[node]),
            float(network.node_lon[node]),
            _GOVERNMENT_AMBULANCES if index < government else _PRIVATE_AMBULANCES,
        )
        for index, node in enumerate(nodes)
    )


def _wards(land: Land, count: int, random: np.random.Generator) -> list[shapely.Geometry]:
    """Voronoi cells of the disc, evened out by one step of Lloyd's algorithm."""
    stretch = np.array([1, ASPECT])
    outline = shapely.transform(shapely.Point(0, 0).buffer(1), lambda disc: disc * stretch)
    candidates = _in_disc(20 * count, random)
    weight = 0.25 + land.centrality(candidates)
    seeds = random.choice(candidates, count, replace=False, p=weight / weight.sum()) * stretch
    for _ in range(2):
        diagram = shapely.voronoi_polygons(shapely.MultiPoint(seeds), extend_to=outline)
        cells = shapely.intersection(shapely.get_parts(diagram), outline)
        seeds = shapely.get_coordinates(shapely.centroid(cells))
    return list(shapely.transform(cells[np.argsort(seeds[:, 1])], lambda plane: plane / stretch))


def _in_disc(count: int, random: np.random.Generator) -> Floats:
    angle, radius = random.uniform(0, 2 * np.pi, count), np.sqrt(random.random(count))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
