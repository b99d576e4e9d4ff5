"""Isochrones: the roads, and the area, within some driving time of a place."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from goldenhour.base import Floats, Ints, offsets_of, row_of_each, shortest_path_forest
from goldenhour.routing.contraction_hierarchy.turn_bans import (
    AFTER_EDGE,
    AT_TAIL,
    BEFORE_EDGE,
    TO_TAIL,
    States,
)
from goldenhour.routing.snapping.edge_shapes import FRACTION
from goldenhour.routing.snapping.snapper import Snapper
from goldenhour.routing.snapping.waypoints import Waypoints

_CELLS_A_MARGIN = 3
_MOST_CELLS_ACROSS = 2000


@dataclass(frozen=True, eq=False)
class Reach:
    """An isochrone, as the pieces of edges that are reached. The place's own edge may have two."""

    edges: Ints
    start_fractions: Floats
    end_fractions: Floats
    _snapper: Snapper = field(repr=False)

    @property
    def meters(self) -> float:
        """The length of road, counting a two-way road once."""
        network = self._snapper.network
        twin = network.twin[self.edges]
        turned = (twin >= 0) & (twin < self.edges)
        before = np.cumsum(network.meters) - network.meters
        edge = np.where(turned, twin, self.edges)
        start = np.where(turned, 1 - self.end_fractions, self.start_fractions)
        start = before[edge] + start * network.meters[edge]
        end = start + (self.end_fractions - self.start_fractions) * network.meters[edge]
        order = np.argsort(start)
        covered = np.append(0.0, np.maximum.accumulate(end[order]))
        return float((covered[1:] - np.maximum(start[order], covered[:-1])).sum())

    def area(self, margin_meters: float = 150.0) -> shapely.Polygon | shapely.MultiPolygon:
        """The land within about `margin_meters` of those roads, with longitude first."""
        if not len(self.edges):
            return shapely.Polygon()
        plane, vertices = self._snapper.network.roads.plane, self._snapper.shapes.vertices
        x, y = plane.project(lat=vertices[:, 1], lon=vertices[:, 0])
        cell = max(margin_meters / _CELLS_A_MARGIN, max(np.ptp(x), np.ptp(y)) / _MOST_CELLS_ACROSS)
        along = 2.0 * row_of_each(self._snapper.shapes.offsets) + vertices[:, FRACTION]
        samples = self._samples(cell)
        points = np.column_stack([np.interp(samples, along, x), np.interp(samples, along, y)])
        outline = _outline(np.floor(points / cell).astype(np.int64)).simplify(0.75)
        area: shapely.Polygon | shapely.MultiPolygon = shapely.transform(
            shapely.orient_polygons(outline),
            lambda cells: np.column_stack(plane.unproject(*(cells * cell).T)[::-1]),
        )
        return area

    def _samples(self, spacing_meters: float) -> Floats:
        """Places along the reached parts, each as twice its edge plus its fraction."""
        share = self.end_fractions - self.start_fractions
        meters = share * self._snapper.network.meters[self.edges]
        steps = (meters / spacing_meters).astype(np.int32) + 1
        offsets = offsets_of(steps + 1)
        part = row_of_each(offsets)
        done = (np.arange(len(part)) - offsets[part]) / steps[part]
        samples: Floats = 2.0 * self.edges[part] + self.start_fractions[part] + done * share[part]
        return samples


def find_reach(
    snapper: Snapper,
    states: States,
    seconds: Floats,
    waypoints: Waypoints,
    limit: float,
    inbound: bool,
) -> Reach:
    """The isochrone, by one Dijkstra search.

    Fractions are counted in the direction of the search, which is backwards if `inbound`.
    """
    graph = states.graph.reversed() if inbound else states.graph
    entry, leave = (AFTER_EDGE, BEFORE_EDGE) if inbound else (BEFORE_EDGE, AFTER_EDGE)
    at_nodes = waypoints.edge[waypoints.fraction == 0]
    inner = waypoints.records[waypoints.fraction > 0]
    own = np.r_[inner["edge"], inner["twin"]]
    start = np.r_[inner["fraction"], 1 - inner["fraction"]]
    own, start = own[own >= 0].astype(np.int32), (1 - start if inbound else start)[own >= 0]
    end = np.minimum(start + _share(np.full(len(own), limit), seconds[own]), 1)
    at_node = TO_TAIL if inbound else AT_TAIL
    sources = np.r_[states.doors[own, leave], states.doors[at_nodes, at_node]]
    waits = np.r_[(1 - start) * seconds[own], np.zeros(len(at_nodes))]
    link_seconds = np.where(states.edge >= 0, seconds[states.edge], 0.0)
    forest = shortest_path_forest(graph, link_seconds, sources, waits)
    left = limit - forest.seconds[states.doors[:, entry]]
    others = np.flatnonzero((left >= 0) & np.isfinite(seconds)).astype(np.int32)
    share = _share(left[others], seconds[others])
    others, share = others[share > 0], share[share > 0]
    start, end = np.append(start, np.zeros(len(others))), np.append(end, share)
    if inbound:
        start, end = 1 - end, 1 - start
    return Reach(np.append(own, others), start, end, snapper)


def _share(left: Floats, seconds: Floats) -> Floats:
    """How much of each edge can be driven in the time left."""
    share: Floats = np.divide(left, seconds, out=np.ones(len(left)), where=seconds > left)
    return share


def _outline(cells: Ints) -> Any:
    """The union of a disc of squares round each cell."""
    radius = _CELLS_A_MARGIN
    corner = cells.min(axis=0) - radius - 1
    marked = np.zeros(cells.max(axis=0) - corner + radius + 2, dtype=np.bool_)
    marked[tuple((cells - corner).T)] = True
    covered = np.zeros_like(marked)
    for east in range(-radius, radius + 1):
        for north in range(-radius, radius + 1):
            if east * east + north * north <= radius * radius:
                covered |= np.roll(marked, (east, north), axis=(0, 1))
    column, row = np.nonzero(covered[:, 1:] != covered[:, :-1])
    x, y = column[::2] + corner[0], row + 1 + corner[1]
    return shapely.union_all(shapely.box(x, y[::2], x + 1, y[1::2]))
