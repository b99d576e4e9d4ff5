import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from goldenhour.base.graph import Graph
from goldenhour.base.heap import pop, push
from goldenhour.base.shortest_paths import shortest_path_forest

NODES = 8
node = st.integers(0, NODES - 1)
edge = st.tuples(node, node, st.sampled_from([0, 1, 1, 2, 3.5, 10, math.inf]))


@given(st.lists(st.none() | st.integers(0, 9), max_size=60))
def test_the_heap_pops_what_a_sorted_list_would(steps):
    keys, items, size, waiting = np.empty(60), np.empty(60, np.int32), 0, []
    for item, key in enumerate(steps):
        if key is not None:
            size = push(keys, items, size, float(key), np.int32(item))
            waiting.append((key, item))
        elif waiting:
            key, item, size = pop(keys, items, size)
            assert key == min(waiting)[0]
            waiting.remove((key, item))
        assert size == len(waiting)


@given(st.lists(edge, min_size=1, max_size=25), st.lists(st.tuples(node, st.integers(0, 3))))
def test_the_forest_agrees_with_networkx(edges, starts):
    tail, head, seconds = map(np.array, zip(*edges, strict=True))
    sources, delays = [source for source, _ in starts], [delay for _, delay in starts]
    graph = Graph.from_edges(NODES, tail, head)
    forest = shortest_path_forest(graph, seconds.astype(float), sources, delays)

    oracle = nx.MultiDiGraph()
    oracle.add_node("root")
    oracle.add_weighted_edges_from([each for each in edges if each[2] < math.inf])
    oracle.add_weighted_edges_from(("root", *start) for start in starts)
    expected = nx.single_source_dijkstra_path_length(oracle, "root")
    assert forest.seconds.tolist() == [expected.get(each, math.inf) for each in range(NODES)]

    seen = set()
    for reached in forest.order:
        if (last := forest.parent_edge[reached]) < 0:
            assert starts[forest.source[reached]] == (reached, forest.seconds[reached])
        else:
            assert tail[last] in seen
            assert forest.seconds[reached] == forest.seconds[tail[last]] + seconds[last]
            assert forest.source[reached] == forest.source[tail[last]]
        seen.add(reached)
    assert seen == expected.keys() - {"root"}


def test_nodes_outside_the_graph_never_reach_a_kernel():
    with pytest.raises(ValueError, match="outside 0 to 1"):
        Graph.from_edges(2, [0], [2])
    with pytest.raises(ValueError, match="not this graph's"):
        shortest_path_forest(Graph.from_edges(2, [0], [1]), np.ones(1), [2])
