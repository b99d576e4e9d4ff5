"""Cities small enough to draw in a test, in metres east and north of `PLANE`'s centre."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from goldenhour.base.arrays import offsets_of
from goldenhour.base.geo import Plane, Point
from goldenhour.base.terms import Vehicle
from goldenhour.city.building.network_extraction import build_network
from goldenhour.city.city import City
from goldenhour.city.profiles import DHAKA
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.speeds import Speeds
from goldenhour.city.zones_and_hospitals import Hospital, Zones

PLANE = Plane(Point(23.75, 90.39))
MAIN_CLASSES = {"motorway", "trunk", "primary", "secondary", "tertiary"}


@dataclass
class Street:
    """Streets join where their first or last points are equal."""

    points: list
    oneway: bool = False
    road_class: str = "tertiary"
    maxspeed_kmh: float = np.nan
    name: str = ""


def at(x, y):
    return Point(*map(float, PLANE.unproject(x, y)))


def box(west, south, east, north):
    low, high = at(west, south), at(east, north)
    return shapely.box(low.lon, low.lat, high.lon, high.lat)


def hospital(x, y, ambulances=None, name="General"):
    return Hospital(name, *at(x, y), ambulances)


def zones(*shapes_and_populations, **more):
    shapes, population = zip(*shapes_and_populations, strict=True)
    ids = tuple(str(number + 1) for number in range(len(shapes)))
    return Zones(ids, shapes, np.array(population, float), **more)


def grid(columns, rows, meters=500, **street):
    points = [(meters * x, meters * y) for x in range(columns) for y in range(rows)]
    return [
        Street([(x, y), end], **street)
        for x, y in points
        for end in [(x + meters, y), (x, y + meters)]
        if end in points
    ]


def draw_roads(streets):
    nodes = {}
    ends = np.array(
        [[nodes.setdefault(tuple(s.points[i]), len(nodes)) for i in (0, -1)] for s in streets],
        np.int32,
    )
    node_lat, node_lon = PLANE.unproject(*np.array(list(nodes), float).T)
    lat, lon = PLANE.unproject(*np.concatenate([s.points for s in streets]).astype(float).T)
    legal = np.array([[True, not s.oneway] for s in streets]).ravel()
    main = np.repeat([s.road_class in MAIN_CLASSES for s in streets], 2)
    return Roads(
        node_lon=node_lon,
        node_lat=node_lat,
        start=ends[:, 0].copy(),
        end=ends[:, 1].copy(),
        shapes=Lines(offsets_of([len(s.points) for s in streets]), lon, lat),
        meters=np.array([shapely.LineString(s.points).length for s in streets]),
        road_class=tuple(s.road_class for s in streets),
        name=tuple(s.name for s in streets),
        source_id=tuple(str(number) for number in range(len(streets))),
        maxspeed_kmh=np.repeat([float(s.maxspeed_kmh) for s in streets], 2),
        legal=legal,
        allowed={Vehicle.VAN: legal & main, Vehicle.SMALL: legal},
    )


def draw_city(streets, **more):
    """Unless `speeds` is given, every road is driven at 10 m/s at every hour."""
    roads = draw_roads(streets)
    defaults = {
        "name": "Drawn",
        "timezone": ZoneInfo("Asia/Dhaka"),
        "weekend": (4, 5),
        "speeds": Speeds({name: np.full(168, 36.0) for name in DHAKA.rush_hour_kmh}),
    }
    networks = {vehicle: build_network(roads, vehicle) for vehicle in Vehicle}
    return City(roads=roads, networks=networks, **defaults | more)


def tangle(random):
    """A small connected map with parallel roads, one-way streets and loops."""
    count = int(random.integers(2, 11))
    points = [tuple(each) for each in random.uniform(0, 2000, (count, 2))]
    pairs = [(node, (node + 1) % count) for node in range(count)]
    pairs += random.integers(count, size=(random.integers(0, 2 * count), 2)).tolist()
    return [
        Street([points[a], tuple(random.uniform(0, 2000, 2)), points[b]], random.random() < 0.4)
        for a, b in pairs
    ]


def awkward_seconds(random, count):
    """Edge times that are all equal, full of ties and zeros, or all different."""
    kinds = (
        np.full(count, 10.0),
        random.integers(0, 4, count) * 10.0,
        random.uniform(1, 99, count),
    )
    return kinds[random.integers(3)]
