"""Snapping: from a latitude and longitude to the nearest waypoint on a road."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import MAX_SNAP_METERS, Bools, InputError, Ints, Point
from goldenhour.city import Network
from goldenhour.routing.snapping.edge_shapes import measure, point_along
from goldenhour.routing.snapping.spatial_index import build_grid, snap_all
from goldenhour.routing.snapping.waypoints import RECORD, Waypoint, Waypoints


class Snapper:
    """Finds a point's nearest edge. A network has no cut-off roads, so none is stranded on one."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.shapes = measure(network.shapes, network.roads.plane)
        self._grid = build_grid(network, self.shapes)
        self._every_edge = np.ones(network.graph.edge_count, dtype=np.bool_)

    def snap(self, point: Point, heading_degrees: float | None = None) -> Waypoint:
        """Snap one point. With a heading, clockwise from north, prefer roads that run that way."""
        if heading_degrees is not None and not math.isfinite(heading_degrees):
            raise InputError(f"a heading of {heading_degrees} is not a number of degrees")
        waypoint = self.snap_many(point.lat, point.lon, heading_degrees)[0]
        if waypoint.edge < 0:
            raise self.refusal(point)
        return waypoint

    def snap_many(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        heading_degrees: ArrayLike | None = None,
        *,
        max_meters: float = MAX_SNAP_METERS,
        among: Bools | None = None,
    ) -> Waypoints:
        """Snap many points. Those with no road within `max_meters` are kept, with `on_map` false.

        A heading is NaN where it is unknown. `among` marks the edges to choose from, and must be
        equal on an edge and its twin.
        """
        lats = np.asarray(lat, dtype=np.float64)
        records, headings = np.zeros(lats.size, dtype=RECORD), np.empty(lats.size)
        records["asked_lat"], records["asked_lon"] = lats, lon
        headings[:] = math.nan if heading_degrees is None else heading_degrees
        usable = self._every_edge if among is None else among
        if usable.shape != self._every_edge.shape:
            raise ValueError("`among` must have a flag for each edge")
        snap_all(self._grid, usable, headings, float(max_meters), records)
        return Waypoints(records)

    def next_nearest(self, waypoint: Waypoint, count: int) -> Iterator[Waypoint]:
        """Waypoints for the same point on ever further roads."""
        graph, twin, others = self.network.graph, self.network.twin, self._every_edge
        for _ in range(count):
            node = graph.tail[waypoint.edge] if waypoint.fraction == 0 else -1
            others = others & (graph.tail != node) & (graph.head != node) & (twin != waypoint.edge)
            others[waypoint.edge] = False
            waypoint = self.snap_many(waypoint.asked_lat, waypoint.asked_lon, among=others)[0]
            if waypoint.edge < 0:
                return
            yield waypoint

    def refusal(self, point: Point) -> InputError:
        """Why a point is off the map, with the likely cause."""
        lat, lon = point
        where = f"{lat:.10g},{lon:.10g}"
        if not (math.isfinite(lat) and math.isfinite(lon)):
            return InputError(f"{where} is not a place: latitude and longitude must be numbers")
        if self.snap_many(lon, lat).on_map[0]:
            return InputError(
                f"{where} is off the map, and latitude and longitude look swapped: "
                f"write the latitude first, as {lon:.10g},{lat:.10g}"
            )
        if max(abs(lat), abs(lon)) > 360:
            return InputError(
                f"{where} is not in degrees, and looks like projected coordinates in metres: "
                "give WGS 84 latitude and longitude"
            )
        covers = f"The map covers {self.network.roads.bounds}"
        if abs(lat) > 90 or abs(lon) > 180:
            return InputError(
                f"{where} is not a place: latitude runs from -90 to 90, "
                f"and longitude from -180 to 180. {covers}"
            )
        return InputError(
            f"{where} is off the map: it is more than {MAX_SNAP_METERS / 1000:g} km from any road "
            f"that a {self.network.vehicle} ambulance can use. {covers}"
        )

    def at_nodes(self, nodes: ArrayLike) -> Waypoints:
        network, leaving = self.network, self.network.graph.leaving
        indices = np.array(nodes, dtype=np.int64, ndmin=1)
        if ((indices < 0) | (indices >= network.graph.node_count)).any():
            raise InputError(f"nodes are numbered from 0 to {network.graph.node_count - 1}")
        records = np.zeros(len(indices), dtype=RECORD)
        records["edge"], records["twin"] = leaving.edge[leaving.start[indices]], -1
        records["lat"] = records["asked_lat"] = network.node_lat[indices]
        records["lon"] = records["asked_lon"] = network.node_lon[indices]
        return Waypoints(records)

    def along(self, edge: int, fraction: float) -> Waypoint:
        """The waypoint of a vehicle that is driving along an edge."""
        graph = self.network.graph
        if not (0 <= edge < graph.edge_count and 0 <= fraction <= 1):
            raise InputError(f"there is no place {fraction} of the way along edge {edge}")
        lon, lat = point_along(self.shapes, edge, float(fraction))
        if fraction in (0, 1):
            edge, fraction = int(self._grid.onward[edge, int(fraction)]), 0.0
        return Waypoint(edge, -1, fraction, lat, lon, 0.0, lat, lon)

    def nearest_nodes(self, waypoints: Waypoints) -> Ints:
        """The nearer end of each waypoint's edge, or -1 for one that is off the map."""
        graph, edge = self.network.graph, waypoints.edge
        nodes = np.where(waypoints.fraction > 0.5, graph.head[edge], graph.tail[edge])
        return np.where(waypoints.on_map, nodes, -1).astype(np.int32)
