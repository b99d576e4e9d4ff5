"""A road network with its contraction hierarchy and snapping index."""

import threading
from functools import cached_property

import numpy as np

from goldenhour.base import Floats, Ints
from goldenhour.city import Network
from goldenhour.routing.contraction_hierarchy import contraction
from goldenhour.routing.contraction_hierarchy.nested_dissection import dissection_order
from goldenhour.routing.contraction_hierarchy.one_to_many import OneToMany
from goldenhour.routing.contraction_hierarchy.one_to_one import OneToOne
from goldenhour.routing.contraction_hierarchy.partial_edges import Path
from goldenhour.routing.contraction_hierarchy.turn_bans import States, banned_runs, split_junctions
from goldenhour.routing.robust.residual_graph import RankedGraph, Residual, Work
from goldenhour.routing.snapping.snapper import Snapper


class ContractedGraph:
    """A network's contraction hierarchy, with or without its turn restrictions."""

    def __init__(self, states: States, node_rank: Ints) -> None:
        self.states = states
        self.hierarchy: contraction.Hierarchy = contraction.contract(states, node_rank)
        self.memory = _QueryMemory(states.graph.node_count)


class PreparedNetwork:
    """What routing precomputes for a network, each piece on first use. All hours share it."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def snapper(self) -> Snapper:
        return Snapper(self.network)

    @cached_property
    def unrestricted(self) -> ContractedGraph:
        return ContractedGraph(split_junctions(self.network.graph, ()), self._rank)

    @cached_property
    def restricted(self) -> ContractedGraph:
        """The same object as `unrestricted` if the network has no turn restriction."""
        if runs := banned_runs(self.network):
            return ContractedGraph(split_junctions(self.network.graph, runs), self._rank)
        return self.unrestricted

    @cached_property
    def flow_memory(self) -> "_FlowMemory":
        return _FlowMemory(self.network, RankedGraph.of(self.network.graph, self._rank))

    @cached_property
    def _rank(self) -> Ints:
        network, graph = self.network, self.network.graph
        x, y = network.roads.plane.project(lat=network.node_lat, lon=network.node_lon)
        neighbours = contraction.undirected(graph.node_count, graph.tail, graph.head)
        return contraction.ranks_of(dissection_order(neighbours, x, y))


class _QueryMemory(threading.local):
    """Scratch arrays for fastest-route queries. Each thread gets its own."""

    def __init__(self, node_count: int) -> None:
        self.climb = OneToOne.sized(node_count)
        self.field = OneToMany.sized(node_count)


class _FlowMemory(threading.local):
    """Scratch arrays for worst-case queries. Each thread gets its own."""

    def __init__(self, network: Network, streets: RankedGraph) -> None:
        graph = network.graph
        self.work = Work(streets, OneToMany.sized(graph.node_count), Residual.sized(graph))
        most_routes = 2 * int(np.diff(graph.leaving.start).max())
        self.edges: Ints = np.empty(graph.edge_count + 2 * most_routes, np.int32)
        self.paths: Floats = np.empty((most_routes, len(Path._fields)))
