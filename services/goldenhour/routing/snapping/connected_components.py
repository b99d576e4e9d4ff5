"""The strongly connected components of a graph."""

import numpy as np

from goldenhour.base import Bools, Graph, Ints


def component_sizes(graph: Graph, is_open: Bools) -> tuple[Ints, Ints]:
    """Each node's component over the open edges, and the number of nodes in that component."""
    # Imported here since most routes need neither, and they would slow the command's start.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = graph.tail[is_open], graph.head[is_open]
    links = coo_array((np.ones(len(ends[0])), ends), (graph.node_count, graph.node_count))
    _, component = connected_components(links, connection="strong")
    return component, np.bincount(component)[component].astype(np.int32)
