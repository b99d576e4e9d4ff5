"""Moving a waypoint on a closed road to the nearest open road."""

import math
from functools import cached_property

import numpy as np

from goldenhour.base import Bools
from goldenhour.routing.snapping.connected_components import component_sizes
from goldenhour.routing.snapping.snapper import Snapper
from goldenhour.routing.snapping.waypoints import Waypoints

POCKET_SHARE = 0.1
"""A component of the open roads is a cut-off pocket if it is under this share of the largest."""


class Closures:
    def __init__(self, snapper: Snapper, is_open: Bools) -> None:
        self._snapper = snapper
        self._graph = graph = snapper.network.graph
        self._is_open = is_open
        self._touches_open = np.zeros(graph.node_count, dtype=np.bool_)
        self._touches_open[graph.tail[is_open]] = self._touches_open[graph.head[is_open]] = True

    def is_closed(self, edge: int, twin: int, fraction: float) -> bool:
        """Whether a waypoint's road is closed in each direction that it may be driven."""
        if fraction == 0:
            return not self._touches_open[self._graph.tail[edge]]
        return not (self._is_open[edge] or (twin >= 0 and self._is_open[twin]))

    def approach(self, waypoints: Waypoints, also_cut_off: bool) -> Waypoints:
        """Move waypoints to the nearest usable road. They stay if the closures leave none."""
        nodes, edges = self._connected if also_cut_off else (self._touches_open, self._is_open)
        edge, twin = waypoints.records["edge"], waypoints.records["twin"]
        on_edge = edges[edge] | (edges[twin] & (twin >= 0))
        stays = np.where(waypoints.fraction == 0, nodes[self._graph.tail[edge]], on_edge)
        moving = np.flatnonzero(~stays & waypoints.on_map)
        if not len(moving) or not self._usable.any():
            return waypoints
        records = waypoints.records.copy()
        lat, lon = records["asked_lat"][moving], records["asked_lon"][moving]
        nearest = self._snapper.snap_many(lat, lon, max_meters=math.inf, among=self._usable)
        nearest.records["moved"] = True
        records[moving] = nearest.records
        return Waypoints(records)

    @cached_property
    def _connected(self) -> tuple[Bools, Bools]:
        """The nodes and edges that can be driven to and from, outside any pocket."""
        graph = self._graph
        component, size = component_sizes(graph, self._is_open)
        nodes = size >= max(POCKET_SHARE * size.max(), 2)
        within = component[graph.tail] == component[graph.head]
        return nodes, self._is_open & nodes[graph.tail] & within

    @cached_property
    def _usable(self) -> Bools:
        edges, twin = self._connected[1], self._snapper.network.twin
        usable: Bools = edges | (edges[twin] & (twin >= 0))
        return usable
