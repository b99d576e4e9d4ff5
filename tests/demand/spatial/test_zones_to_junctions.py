import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle
from goldenhour.demand.load import load_demand
from goldenhour.demand.spatial import zones_to_junctions as spreading
from goldenhour.demand.spatial.zones_to_junctions import grid_points
from tests.support.maps import Street, at, box, draw_city, grid, zones

STREETS = [*grid(4, 4), Street([(500, 500), (750, 750)], road_class="residential")]


def town(*shapes_and_populations):
    return draw_city(STREETS, zones=zones(*shapes_and_populations))


def point(x, y):
    return shapely.Point(at(x, y).lon, at(x, y).lat)


def node_at(city, vehicle, x, y):
    network, place = city.networks[vehicle], at(x, y)
    return np.hypot(network.node_lat - place.lat, network.node_lon - place.lon).argmin()


def slow_spread(city, shape, vehicle):
    plane, network = city.roads.plane, city.networks[vehicle]
    node_x, node_y = plane.project(lat=network.node_lat, lon=network.node_lon)
    x, y = (each.ravel() for each in np.meshgrid(*[np.arange(-1487.5, 1500, 25)] * 2))
    lat, lon = plane.unproject(x, y)
    inside = shapely.contains_xy(shape, lon, lat)
    nearest = np.hypot(x[inside, None] - node_x, y[inside, None] - node_y).argmin(axis=1)
    return np.bincount(nearest, minlength=len(node_x)) / inside.sum()


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from(Vehicle))
def test_each_grid_point_goes_to_its_nearest_node(seed, vehicle):
    corners = np.random.default_rng(seed).uniform(-300, 1800, (8, 2))
    shape = shapely.MultiPoint([point(*corner) for corner in corners]).convex_hull
    shape = shape.difference(box(600, -400, 900, 1100))
    city = town((shape, 1))
    found = load_demand(city).spread(vehicle).toarray()[0]
    assert found == pytest.approx(slow_spread(city, shape, vehicle), abs=2e-3)
    assert found.sum() == pytest.approx(1)


def test_a_square_kilometre_has_a_point_every_25_metres():
    city = town((box(0, 0, 1000, 1000), 1))
    assert len(grid_points(city, city.zones).x) == 1600


@pytest.mark.parametrize("shape", [point(740, 730), box(741, 731, 741.5, 731.5)])
def test_a_point_or_a_tiny_zone_goes_to_one_node_of_either_network(shape):
    city = town((shape, 1))
    for vehicle, place in [(Vehicle.VAN, (500, 500)), (Vehicle.SMALL, (750, 750))]:
        assert load_demand(city).spread(vehicle)[0, node_at(city, vehicle, *place)] == 1


def test_a_zone_keeps_its_demand_in_the_part_near_roads():
    city = town((box(-400_000, -400_000, 400_000, 400_000), 1))
    points = grid_points(city, city.zones)
    assert 1950 < points.meters_to_road(city.networks[Vehicle.SMALL]).max() <= 2000
    assert load_demand(city).spread(Vehicle.VAN).sum() == pytest.approx(1)


def test_only_the_largest_zones_get_a_coarser_grid(monkeypatch):
    monkeypatch.setattr(spreading, "MAX_GRID_POINTS", 3000)
    city = town((box(0, 0, 1000, 1000), 1), (box(-1000, -1000, 2500, 2500), 1))
    small, large = np.diff(grid_points(city, city.zones).offsets)
    assert small >= 400
    assert 500 < large < 3000 - small
    city = town((box(0, 0, 500, 500), 1), (box(-1000, -1000, 2500, 2500), 1))
    assert np.diff(grid_points(city, city.zones).offsets)[0] == 400


@pytest.mark.parametrize("far", [point(9000, 0), box(3200, 3200, 3400, 3400), point(5e6, 0)])
def test_a_zone_off_the_map_is_left_out_and_named(far):
    city = town((box(0, 0, 500, 500), 30_000), (far, 10_000))
    demand = load_demand(city)
    assert load_demand(city).spread(Vehicle.VAN).sum(axis=1) == pytest.approx([1, 0])
    assert set(demand.calls(None, hours=500).zone) == {0}
    (warning,) = demand.warnings
    assert warning.startswith("25.0% of demand is left out")
    assert warning.endswith("(1 of 2): 2")


def test_zones_that_are_all_off_the_map_are_refused():
    city = town((point(9000, 0), 1))
    with pytest.raises(InputError, match="no zone is within 2 km of the roads"):
        load_demand(city).spread(Vehicle.VAN)


def test_the_walk_to_a_road_depends_on_the_network():
    city = town((point(700, 700), 1))
    points = grid_points(city, city.zones)
    assert points.meters_to_road(city.networks[Vehicle.VAN]) == pytest.approx([200], abs=1)
    assert points.meters_to_road(city.networks[Vehicle.SMALL]) <= 10
    assert load_demand(city).warnings == ()
