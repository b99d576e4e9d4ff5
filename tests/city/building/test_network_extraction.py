import networkx as nx
import numpy as np
import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.city.building.network_extraction import build_network
from tests.support.maps import Street, draw_roads, grid


def distances(tail, head, meters):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(tail.tolist(), head.tolist(), meters.tolist(), strict=True))
    return dict(nx.all_pairs_dijkstra_path_length(graph))


@pytest.mark.parametrize("seed", range(30))
def test_joining_arcs_into_edges_keeps_every_distance(seed):
    random = np.random.default_rng(seed)
    streets = [
        Street(street.points[:: random.choice([1, -1])], oneway=random.random() < 0.3)
        for street in grid(5, 4)
        if random.random() < 0.75
    ]
    roads = draw_roads(streets)
    network = build_network(roads, Vehicle.VAN)
    arcs = np.flatnonzero(roads.legal)
    on_roads = distances(roads.arc_tail[arcs], roads.arc_head[arcs], roads.meters[arcs >> 1])
    on_network = distances(network.graph.tail, network.graph.head, network.meters)
    for origin, road_origin in enumerate(network.road_node):
        expected = {node: on_roads[road_origin][end] for node, end in enumerate(network.road_node)}
        assert on_network[origin] == pytest.approx(expected)
    first, last = network.shapes.offsets[:-1], network.shapes.offsets[1:] - 1
    assert network.shapes.lon[first] == pytest.approx(network.node_lon[network.graph.tail], 1e-12)
    assert network.shapes.lat[last] == pytest.approx(network.node_lat[network.graph.head], 1e-12)


def test_a_lane_makes_a_junction_for_small_ambulances_only():
    main = [Street([(0, 0), (100, 0)]), Street([(100, 0), (300, 0)])]
    roads = draw_roads([*main, Street([(100, 0), (100, 50)], road_class="residential")])
    assert build_network(roads, Vehicle.VAN).meters.tolist() == [300, 300]
    assert sorted(build_network(roads, Vehicle.SMALL).meters) == [50, 50, 100, 100, 200, 200]


def test_a_ring_with_no_junction_is_still_a_network():
    network = build_network(draw_roads(grid(2, 2)), Vehicle.VAN)
    assert (network.graph.node_count, network.meters.tolist()) == (1, [2000, 2000])
