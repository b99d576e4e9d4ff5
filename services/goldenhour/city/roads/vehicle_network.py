"""The network that one kind of vehicle can drive, on which routes and plans are computed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from goldenhour.base import Floats, Graph, Ints, Vehicle, offsets_of, row_of_each
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.roads.road_graph import Roads


@dataclass(frozen=True, eq=False)
class Network:
    """A strongly connected graph whose nodes are junctions and dead ends.

    Edge `e` follows the road arcs `arcs[arc_offsets[e]:arc_offsets[e + 1]]`. Users see a node's or
    an edge's index, as a string, as its id.
    """

    vehicle: Vehicle
    roads: Roads
    arc_offsets: Ints
    arcs: Ints

    @cached_property
    def road_node(self) -> Ints:
        """Each node's index in `roads`, ascending."""
        return np.unique(self.roads.arc_tail[self._first_arc])

    @cached_property
    def graph(self) -> Graph:
        tail = np.searchsorted(self.road_node, self.roads.arc_tail[self._first_arc])
        head = np.searchsorted(self.road_node, self.roads.arc_head[self._last_arc])
        return Graph.from_edges(len(self.road_node), tail, head)

    @cached_property
    def node_lon(self) -> Floats:
        return self.roads.node_lon[self.road_node]

    @cached_property
    def node_lat(self) -> Floats:
        return self.roads.node_lat[self.road_node]

    @cached_property
    def meters(self) -> Floats:
        return self.edge_totals(np.repeat(self.roads.meters, 2))

    @cached_property
    def edge_of_arc(self) -> Ints:
        """For each road arc, the edge that follows it, or -1."""
        edges = np.full(self.roads.arc_count, -1, dtype=np.int32)
        edges[self.arcs] = row_of_each(self.arc_offsets)
        return edges

    @cached_property
    def twin(self) -> Ints:
        """For each edge, the same road in the other direction, or -1 if it is one-way."""
        twins: Ints = self.edge_of_arc[self._first_arc ^ 1]
        return twins

    @cached_property
    def shapes(self) -> Lines:
        """Each edge's shape, from its tail to its head."""
        source = self.roads.shapes
        first, last = source.offsets[self.arcs >> 1], source.offsets[(self.arcs >> 1) + 1] - 1
        skipped = np.ones(len(self.arcs), dtype=np.int32)  # An arc starts where the last ended.
        skipped[self.arc_offsets[:-1]] = 0
        offsets = offsets_of(last - first + 1 - skipped)
        arc = row_of_each(offsets)
        along = np.arange(offsets[-1]) - offsets[arc] + skipped[arc]
        vertex = np.where(self.arcs[arc] & 1, last[arc] - along, first[arc] + along)
        return Lines(offsets[self.arc_offsets], source.lon[vertex], source.lat[vertex])

    def edge_totals(self, arc_values: Floats) -> Floats:
        """Add up a value of the road arcs, such as seconds, along each edge."""
        return np.add.reduceat(arc_values[self.arcs], self.arc_offsets[:-1], dtype=np.float64)

    def edge_name(self, edge: int) -> str:
        """The first street name along an edge, or empty."""
        arcs = self.arcs[self.arc_offsets[edge] : self.arc_offsets[edge + 1]]
        return next(filter(None, (self.roads.name[arc >> 1] for arc in arcs)), "")

    @property
    def _first_arc(self) -> Ints:
        return self.arcs[self.arc_offsets[:-1]]

    @property
    def _last_arc(self) -> Ints:
        return self.arcs[self.arc_offsets[1:] - 1]
