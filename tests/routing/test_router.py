import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.router import Router
from goldenhour.routing.snapping.waypoints import Waypoints
from tests.support.maps import at, awkward_seconds, draw_city, tangle
from tests.support.oracles import flow_cost, trip_worst_case


def random_case(seed, closures=False):
    random = np.random.default_rng(seed)
    network = draw_city(tangle(random)).networks[Vehicle.VAN]
    seconds = awkward_seconds(random, network.graph.edge_count)
    if closures:
        seconds[random.random(len(seconds)) < 0.15] = np.inf
    prepared = PreparedNetwork(network)
    waypoints = [prepared.snapper.snap(at(*random.uniform(0, 2000, 2))) for _ in range(3)]
    waypoints += prepared.snapper.at_nodes(random.integers(network.graph.node_count, size=2))
    return Router(prepared, seconds), waypoints, float(random.choice([0, 5, 30, 1000]))


def check_route(router, route):
    graph = router.prepared.network.graph
    assert all(graph.head[a] == graph.tail[b] for a, b in pairwise(route.edges))
    share = np.ones(len(route.edges))
    share[0] -= route.start_fraction
    share[-1] -= 1 - route.end_fraction
    driven = router.edge_seconds[route.edges][share > 1e-12] @ share[share > 1e-12]
    assert route.seconds == pytest.approx(driven, abs=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_the_worst_case_equals_its_linear_program(seed):
    router, waypoints, budget = random_case(seed, closures=seed % 3 == 0)
    graph, seconds = router.prepared.network.graph, router.edge_seconds
    for origin, destination in [
        *pairwise(waypoints),
        (waypoints[4], waypoints[0]),
        (waypoints[0], waypoints[0]),
    ]:
        expected = trip_worst_case(graph, seconds, origin, destination, budget)
        answer = router.robust(origin, destination, budget)
        if answer is None:
            assert expected == math.inf
            continue
        assert answer.worst_case_seconds == pytest.approx(expected, rel=1e-9, abs=1e-9)
        undelayed = trip_worst_case(graph, seconds, origin, destination, 0)
        assert answer.fastest.seconds == pytest.approx(undelayed, rel=1e-9, abs=1e-9)
        whole = []
        for route in (answer.fastest, *answer.disjoint_routes):
            check_route(router, route)
            ends = (route.coordinates()[index, ::-1] for index in (0, -1))
            for end, waypoint in zip(ends, (origin, destination), strict=True):
                assert end == pytest.approx([waypoint.lat, waypoint.lon], abs=1e-7)
        for route in answer.disjoint_routes:
            edges = route.edges.tolist()
            whole += edges[route.start_fraction > 0 : len(edges) - (route.end_fraction < 1)]
        assert len(whole) == len(set(whole))
        if whole and budget:
            times = [route.seconds for route in answer.disjoint_routes]
            assert (sum(times) + budget) / len(times) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(100, 160))
def test_each_cell_of_a_matrix_and_each_ranking_equals_its_own_route(seed):
    router, waypoints, budget = random_case(seed, closures=seed % 3 == 0)
    one_by_one = np.array(
        [[router.worst_case_seconds(a, b, budget) for b in waypoints] for a in waypoints]
    )
    many = Waypoints.of(waypoints)
    assert router.matrix(many, many, budget) == pytest.approx(one_by_one)
    assert router.matrix(many, many.take([0, 3]), budget) == pytest.approx(one_by_one[:, [0, 3]])
    for ranked, times in (
        (router.rank(many, waypoints[0], 3, budget), one_by_one[:, 0]),
        (router.nearest(waypoints[1], many, 3, budget), one_by_one[1]),
    ):
        best = np.sort(times[np.isfinite(times)])[:3]
        assert [each.worst_case_seconds for each in ranked] == pytest.approx(best)
        assert times[[each.position for each in ranked]] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(200, 260))
def test_a_road_said_to_have_no_detour_has_none(seed):
    router, waypoints, _ = random_case(seed)
    answer = router.robust(waypoints[3], waypoints[4], 25)
    for stretch in answer.no_detour():
        closed = router.edge_seconds.copy()
        closed[stretch.edges[0]] = np.inf
        extra = (
            Router(router.prepared, closed).seconds(waypoints[3], waypoints[4])
            - answer.fastest.seconds
        )
        assert stretch.detour_seconds == (pytest.approx(extra) if extra < 25 else math.inf)
    assert len(answer.disjoint_routes) == 1 or not answer.no_detour()


def test_a_city_sized_network_agrees_with_the_linear_program_from_several_threads(standin):
    network = standin.networks[Vehicle.VAN]
    graph, seconds = network.graph, network.meters / 3
    router = Router(PreparedNetwork(network), seconds)
    pairs = np.random.default_rng(1).integers(graph.node_count, size=(12, 2))

    def worst(pair):
        return router.worst_case_seconds(*router.prepared.snapper.at_nodes(pair), 1000)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(worst, pairs))
    for (source, sink), answer in zip(pairs, found, strict=True):
        demand = np.arange(graph.node_count) == sink
        expected = flow_cost(
            graph.node_count, graph.tail, graph.head, seconds, [source], demand, 1000
        )
        assert answer == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_the_soonest_are_those_that_single_routes_give(seed):
    router, (call, *origins), budget = random_case(seed, closures=seed % 3 == 0)
    origins += origins[:2]
    extra = np.random.default_rng(seed).choice([0, 0, 7, math.inf], len(origins))
    totals = [router.seconds(each, call) + more for each, more in zip(origins, extra, strict=True)]
    reached = sorted((total, n) for n, total in enumerate(totals) if total < math.inf)
    wanted = [
        n for place, (total, n) in enumerate(reached) if place < 2 or total <= min(totals) + 20
    ]
    found = router.soonest(Waypoints.of(origins), call, 2, budget, extra)
    assert [each.position for each in found] == wanted
    assert [each.worst_case_seconds for each in found] == pytest.approx(
        [router.worst_case_seconds(origins[n], call, budget) for n in wanted]
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_start_up_time_is_added_once_to_every_trip_that_moves(seed):
    plain, waypoints, budget = random_case(seed, closures=seed % 3 == 0)
    router, many = (
        Router(plain.prepared, plain.edge_seconds, start_up_seconds=50),
        Waypoints.of(waypoints),
    )
    for each in (0, budget):
        without = plain.matrix(many, many, each)
        expected = without + 50 * (without > 0)
        assert router.matrix(many, many, each) == pytest.approx(expected)
        singly = [[router.worst_case_seconds(a, b, each) for b in waypoints] for a in waypoints]
        assert np.array(singly) == pytest.approx(expected)
    fastest = router.matrix(many, many)[:, 0]
    ranked = router.rank(many, waypoints[0], 5, budget) + router.soonest(
        many, waypoints[0], 5, budget, np.zeros(5)
    )
    for position, *seconds in ranked:
        assert seconds == pytest.approx([fastest[position], expected[position, 0]])
    assert router.reach(many, 70).meters == plain.reach(many, 20).meters
    if route := router.fastest(*waypoints[:2]):
        middle = plain.waypoint_after(other := plain.fastest(*waypoints[:2]), other.seconds / 2)
        assert router.waypoint_after(route, route.seconds / 2)[3:5] == pytest.approx(middle[3:5])
