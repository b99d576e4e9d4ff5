import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from goldenhour.base.errors import InputError
from goldenhour.base.geo import Point
from goldenhour.base.terms import Vehicle
from goldenhour.city.building.network_extraction import build_network
from goldenhour.city.storage.city_folder import save_city
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.router import Router
from goldenhour.routing.snapping.waypoints import Waypoints
from tests.support.cli import refusal, run, run_json
from tests.support.maps import PLANE, Street, at, draw_city, draw_roads, grid


def router_for(streets, obey_turns=True, **changes):
    network = build_network(replace(draw_roads(streets), **changes), Vehicle.VAN)
    return Router(PreparedNetwork(network), network.meters / 10, obey_turns)


def snap(router, x, y, heading=None):
    return router.prepared.snapper.snap(at(x, y), heading)


def seconds(router, origin, destination):
    return router.seconds(snap(router, *origin), snap(router, *destination))


def ring(*points):
    return [
        Street([a, b], oneway=True) for a, b in zip(points, (*points[1:], points[0]), strict=True)
    ]


def test_a_point_beside_an_isolated_car_park_snaps_to_the_main_road():
    router = router_for([Street([(0, 0), (1000, 0)]), Street([(480, 35), (520, 35)])])
    assert snap(router, 500, 30).meters == pytest.approx(30, abs=0.1)


def test_a_heading_chooses_between_opposed_carriageways():
    router = router_for(ring((0, 0), (1000, 0), (1000, 15), (0, 15)))
    for heading, y in ((90, 0), (270, 15)):
        waypoint = snap(router, 500, 10, heading)
        assert PLANE.project(lat=waypoint.lat, lon=waypoint.lon)[1] == pytest.approx(y, abs=0.1)


@pytest.mark.parametrize(
    ("point", "cause"),
    [((90.39, 23.75), "swapped"), ((234000, 2630000), "projected"), ((23.9, 90.39), "map covers")],
)
def test_a_point_off_the_map_is_refused_with_its_likely_cause(point, cause):
    with pytest.raises(InputError, match=cause):
        router_for(grid(2, 2)).prepared.snapper.snap(Point(*point))


def test_snapping_finds_the_nearest_road(standin):
    network = standin.networks[Vehicle.SMALL]
    plane, shapes = standin.roads.plane, network.shapes
    xy = np.column_stack(plane.project(lat=shapes.lat, lon=shapes.lon))
    roads = shapely.MultiLineString(np.split(xy, shapes.offsets[1:-1]))
    x, y = np.random.default_rng(0).uniform(-6000, 6000, (2, 60))
    waypoints = PreparedNetwork(network).snapper.snap_many(
        *plane.unproject(x, y), max_meters=math.inf
    )
    assert waypoints.meters == pytest.approx(
        shapely.distance(roads, shapely.points(x, y)), 2e-3, 0.1
    )


def test_trips_within_one_edge():
    router = router_for(ring((0, 0), (1000, 0), (1000, 1000), (0, 1000)))
    assert seconds(router, (300, 0), (300, 0)) == 0
    assert seconds(router, (300, 0), (700, 0)) == pytest.approx(40, abs=0.1)
    assert seconds(router, (700, 0), (300, 0)) == pytest.approx(360, abs=0.1)
    worst = router.worst_case_seconds(snap(router, 300, 0), snap(router, 700, 0), 1000)
    assert worst == pytest.approx(40, abs=0.1)


def test_parallel_edges_give_the_fastest_shape_and_count_as_disjoint_routes():
    network = build_network(
        draw_roads([Street([(0, 0), (500, y), (1000, 0)]) for y in (300, 100, 200)]), Vehicle.VAN
    )
    height = network.shapes.lat[network.shapes.offsets[:-1] + 1]
    router = Router(
        PreparedNetwork(network), 10.0 * (1 + np.unique(height, return_inverse=True)[1])
    )
    answer = router.robust(*router.prepared.snapper.at_nodes([0, 1]), 1000)
    assert answer.fastest.seconds == 10
    assert answer.fastest.coordinates()[1, 1] == pytest.approx(at(500, 100).lat)
    assert [route.seconds for route in answer.disjoint_routes] == [10, 20, 30]
    assert answer.worst_case_seconds == pytest.approx(1060 / 3)


def test_a_call_on_a_closed_road_gets_the_nearest_open_approach():
    router = router_for(grid(4, 4))
    waypoint = snap(router, 650, 500)
    closed = router.edge_seconds.copy()
    closed[[waypoint.edge, waypoint.twin]] = np.inf
    router = Router(router.prepared, closed)
    assert router.fastest(snap(router, 0, 0), waypoint) is None
    approach = router.approach(waypoint)
    assert approach.moved
    assert approach.meters == pytest.approx(150, abs=0.5)
    assert router.seconds(snap(router, 0, 0), approach) == pytest.approx(100, abs=0.1)


def test_a_banned_turn_is_obeyed_unless_ignored_and_never_beats_the_worst_case():
    streets = grid(3, 3)
    east = streets.index(Street([(0, 500), (500, 500)]))
    north = streets.index(Street([(500, 500), (500, 1000)]))
    banned = {"banned_turns": ((2 * east, 2 * north),)}
    trip = (400, 500), (500, 600)
    assert seconds(router_for(streets, False, **banned), *trip) == pytest.approx(20, abs=0.1)
    router = router_for(streets, **banned)
    assert seconds(router, *trip) > 100
    assert seconds(router, *trip[::-1]) == pytest.approx(20, abs=0.1)
    answer = router.robust(*(snap(router, *end) for end in trip), 1000)
    assert answer.worst_case_seconds >= answer.fastest.seconds


def test_reach_holds_the_roads_within_the_time():
    router = router_for(grid(5, 5))
    reach = router.reach(Waypoints.of([snap(router, 1000, 1000)]), 60)
    assert reach.meters == pytest.approx(4 * 500 + 12 * 100, abs=1)
    assert reach.area().contains(shapely.Point(at(1550, 1000)[::-1]))
    assert not reach.area().contains(shapely.Point(at(1900, 1000)[::-1]))


def text(x, y):
    return "{},{}".format(*at(x, y))


def test_the_command_reports_access_time_and_names_a_bad_end(tmp_path):
    city = save_city(draw_city(grid(2, 2, 1000)), tmp_path / "city").folder
    trip = ("route", city, "--from", text(0, 0), "--to", text(600, -250))
    answer = run_json(*trip)
    assert answer["seconds"] == pytest.approx(60, abs=0.1)
    assert answer["snap_meters"] == pytest.approx([0, 250], abs=0.5)
    assert answer["access_seconds"] == pytest.approx(250 / 1.4, abs=0.5)
    assert answer["geometry"]["type"] == "LineString"
    assert "1.0 min" in run(*trip).out
    assert "--to" in refusal(*trip[:-1], "23.9,90.39")
    assert "LAT,LON" in refusal(*trip[:-1], "nan,1")
    assert "--at" in refusal(*trip, "--at", "teatime")


def test_one_instant_in_two_offsets_gives_one_answer(standin):
    trip = ("route", standin.folder, "--from", "23.76,90.39", "--to", "23.79,90.41", "--at")
    answer = run_json(*trip, "2026-03-02T12:00Z")
    assert answer == run_json(*trip, "2026-03-02T18:00+06:00") == run_json(*trip, "mon 18:00")
    assert run_json(*trip, "mon 03:00")["seconds"] < answer["seconds"]
