import numpy as np
import pytest
import shapely

from goldenhour.base.errors import InputError
from goldenhour.base.geo import Point
from goldenhour.traveltime.conditions.areas import Circle, Polygon, RoadFinder
from tests.support.maps import Street, at, draw_city, grid

WEST, EAST, LANE = 0, 1, 2
TEE = [
    Street([(-500, 0), (0, 0)]),
    Street([(0, 0), (500, 0)]),
    Street([(0, 0), (0, 300)], road_class="residential"),
]


def streets_in(city, area):
    return set((RoadFinder(city).arcs(area) >> 1).tolist())


@pytest.mark.parametrize(
    ("center", "streets"),
    [
        (at(0, 0), {WEST, EAST, LANE}),
        (Point(*np.round(at(0.03, 0.04), 6)), {WEST, EAST, LANE}),
        (at(-3, -1), {WEST}),
        (at(1, 3), {LANE}),
    ],
)
def test_a_point_takes_the_nearest_road_or_a_whole_junction(center, streets):
    assert streets_in(draw_city(TEE), Circle(center)) == streets


@pytest.mark.parametrize("seed", range(10))
def test_circles_and_polygons_take_each_street_that_they_touch(seed):
    random, streets = np.random.default_rng(seed), grid(5, 5)
    city, lines = draw_city(streets), [shapely.LineString(each.points) for each in streets]
    center, radius = random.uniform(0, 2000, 2), random.uniform(260, 900)
    near = {n for n, line in enumerate(lines) if line.distance(shapely.Point(center)) <= radius}
    assert streets_in(city, Circle(at(*center), radius)) == near
    corners = center + radius * np.array([(-1, -1), (1, -1), (0, 1)])
    inside = {n for n, line in enumerate(lines) if line.intersects(shapely.Polygon(corners))}
    assert streets_in(city, Polygon(tuple(at(*each) for each in corners))) == inside


def test_a_circle_that_reaches_no_road_is_refused():
    with pytest.raises(InputError, match="no road is within 5 m: the nearest is 40 m away"):
        streets_in(draw_city(TEE), Circle(at(200, -40), 5))
