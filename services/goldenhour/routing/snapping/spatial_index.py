"""A grid over the straight pieces of a network's edges, for finding the nearest."""

import math
from typing import NamedTuple

import numpy as np

from goldenhour.base import Bools, Floats, Ints, Records, offsets_of, row_of_each, step, wide
from goldenhour.city import Network
from goldenhour.routing.snapping.edge_shapes import FRACTION, LAT, LON, Shapes, wrapped

HEADING_METERS = 25.0
"""A road across a vehicle's heading counts as this much further off, and one against it twice."""

NODE_METERS = 0.1
"""A waypoint this near the end of its edge is at the node."""


class Frame(NamedTuple):
    """The grid's cells, counted east and north from a corner, in degrees from `center_lon`."""

    center_lon: float
    west: float
    south: float
    cell_lon: float
    cell_lat: float
    columns: int
    rows: int
    equator_meters_per_lon: float
    meters_per_lat: float


class Grid(NamedTuple):
    frame: Frame
    cell_start: Ints
    pieces: Ints
    """Cell by cell, a row for each piece: its first vertex, its edge, and the edge's twin."""
    vertices: Floats
    edge_meters: Floats
    onward: Ints
    """For each edge, the edges that stand for the nodes at its tail and at its head."""


def build_grid(network: Network, shapes: Shapes) -> Grid:
    """Index a network's edges. Of a two-way road's two edges, only the first is listed."""
    graph, twin, center_lon = network.graph, network.twin, network.roads.plane.center.lon
    edge = row_of_each(shapes.offsets)
    listed = (twin < 0) | (twin > np.arange(len(twin)))
    first = np.flatnonzero((edge[:-1] == edge[1:]) & listed[edge[:-1]])
    east = (shapes.vertices[:, LON] - center_lon + 180) % 360 - 180
    points = np.column_stack([east, shapes.vertices[:, LAT]])
    frame = _frame(network, points, len(first))
    points = (points - (frame.west, frame.south)) / (frame.cell_lon, frame.cell_lat)
    cell, piece = _cells_crossed(points[first], points[first + 1], frame.columns)
    counts = np.bincount(cell, minlength=frame.columns * frame.rows).astype(np.int32)
    vertex = first[piece]
    pieces = np.column_stack([vertex, edge[vertex], twin[edge[vertex]]]).astype(np.int32)
    node_edge = graph.leaving.edge[graph.leaving.start[:-1]]
    onward = np.column_stack([node_edge[graph.tail], node_edge[graph.head]])
    return Grid(frame, offsets_of(counts), pieces, shapes.vertices, network.meters, onward)


def _frame(network: Network, points: Floats, piece_count: int) -> Frame:
    """Square cells, about two for each piece."""
    plane = network.roads.plane
    per_lon, per_lat = map(math.radians, plane.radii_meters)
    scale = np.array([per_lon * math.cos(math.radians(plane.center.lat)), per_lat])
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    cell = max(math.sqrt((extent * scale).prod() / (2 * piece_count)), 40) / scale
    columns, rows = (extent / cell + 2).astype(int).tolist()
    (west, south), (cell_lon, cell_lat) = (corner - cell / 2).tolist(), cell.tolist()
    return Frame(plane.center.lon, west, south, cell_lon, cell_lat, columns, rows, per_lon, per_lat)


def _cells_crossed(starts: Floats, ends: Floats, columns: int) -> tuple[Ints, Ints]:
    """Pairs of a cell and a piece, by cell. Pieces are cut to span at most two cells each way."""
    cuts = (np.abs(ends - starts).max(axis=1) + 1).astype(np.int32)
    offsets = offsets_of(cuts)
    piece = row_of_each(offsets)
    stride = ((ends - starts) / cuts[:, None])[piece]
    near = starts[piece] + stride * (np.arange(len(piece)) - offsets[piece])[:, None]
    xs, ys = np.stack([near, near + stride]).astype(np.int64).transpose(2, 0, 1)
    pairs = np.sort([(y * columns + x) * len(cuts) + piece for x in xs for y in ys], axis=None)
    cell, piece = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(cuts))
    return cell.astype(np.int32), piece.astype(np.int32)


@step
def snap_all(
    grid: Grid, usable: Bools, headings: Floats, max_meters: float, waypoints: Records
) -> None:
    """Fill in waypoints from their asked positions. A heading is NaN where it is unknown."""
    vertices = grid.vertices
    for index in range(len(waypoints)):
        waypoint = waypoints[index]
        slot, share, meters, facing = _nearest_piece(
            grid, usable, waypoint["asked_lat"], waypoint["asked_lon"], headings[index], max_meters
        )
        waypoint["meters"] = meters
        if slot < 0:
            waypoint["edge"] = waypoint["twin"] = -1
            waypoint["lat"] = waypoint["lon"] = np.nan
            continue
        first, edge, twin = grid.pieces[slot, 0], grid.pieces[slot, 1], grid.pieces[slot, 2]
        start, end = vertices[first], vertices[first + 1]
        waypoint["lon"] = wrapped(start[LON] + share * wrapped(end[LON] - start[LON]))
        waypoint["lat"] = start[LAT] + share * (end[LAT] - start[LAT])
        fraction = start[FRACTION] + share * (end[FRACTION] - start[FRACTION])
        if min(fraction, 1 - fraction) * grid.edge_meters[edge] <= NODE_METERS:
            edge, twin, fraction = grid.onward[edge, int(fraction > 0.5)], -1, 0.0
        elif facing > 0.5:
            twin = -1
        elif facing < -0.5 and twin >= 0:
            edge, twin, fraction = twin, -1, 1 - fraction
        waypoint["edge"], waypoint["twin"], waypoint["fraction"] = edge, twin, fraction


@step
def _nearest_piece(
    grid: Grid, usable: Bools, lat: float, lon: float, heading: float, max_meters: float
) -> tuple[int, float, float, float]:
    """The piece's row, how far along it, the distance, and the cosine of its angle to the heading.

    Cells are searched in rings, until no further ring can hold a better piece.
    """
    frame, vertices = grid.frame, grid.vertices
    best, best_score = (-1, 0.0, np.inf, 0.0), np.inf
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        return best
    per_lon = frame.equator_meters_per_lon * math.cos(math.radians(lat))
    per_lat = frame.meters_per_lat
    steered = math.isfinite(heading)
    ahead_x, ahead_y = math.sin(math.radians(heading)), math.cos(math.radians(heading))
    x = (wrapped(lon - frame.center_lon) - frame.west) / frame.cell_lon
    y = (lat - frame.south) / frame.cell_lat
    column, row = min(max(int(x), 0), frame.columns - 1), min(max(int(y), 0), frame.rows - 1)
    cell_meters = min(frame.cell_lon * per_lon, frame.cell_lat * per_lat)
    margin = max(0.5 - max(abs(x - column - 0.5), abs(y - row - 0.5)), 0.0)
    for ring in range(max(frame.columns, frame.rows)):
        if (ring - 1 + margin) * cell_meters > min(best_score, max_meters):
            break
        for north in range(max(row - ring, 0), min(row + ring + 1, frame.rows)):
            stride = 1 if abs(north - row) == ring else 2 * ring
            for east in range(column - ring, column + ring + 1, stride):
                if not 0 <= east < frame.columns:
                    continue
                cell = north * frame.columns + east
                for slot in range(grid.cell_start[cell], grid.cell_start[cell + 1]):
                    first = grid.pieces[slot, 0]
                    from_x = wrapped(vertices[first, LON] - lon) * per_lon
                    from_y = (vertices[first, LAT] - lat) * per_lat
                    run_x = wrapped(vertices[first + 1, LON] - lon) * per_lon - from_x
                    run_y = (vertices[first + 1, LAT] - lat) * per_lat - from_y
                    squared = max(run_x * run_x + run_y * run_y, 1e-18)
                    share = min(max(-(from_x * run_x + from_y * run_y) / squared, 0.0), 1.0)
                    off_x, off_y = from_x + share * run_x, from_y + share * run_y
                    score = meters = math.sqrt(off_x * off_x + off_y * off_y)
                    facing = 0.0
                    if steered:
                        facing = (run_x * ahead_x + run_y * ahead_y) / math.sqrt(squared)
                        two_way = grid.pieces[slot, 2] >= 0
                        score += HEADING_METERS * (1 - (abs(facing) if two_way else facing))
                    if score < best_score and meters <= max_meters and usable[grid.pieces[slot, 1]]:
                        best, best_score = (wide(slot), share, meters, facing), score
    return best
