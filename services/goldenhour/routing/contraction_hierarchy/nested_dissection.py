"""A nested dissection order: the few nodes that cut the map in two come last, and so on within.

Cuts are found by inertial flow (Schild and Sommer). Nodes are lined up along a compass direction,
and a maximum flow between the two ends of the line gives the fewest nodes that part them.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Adjacency, Floats, Ints, step

_DIRECTIONS = 4
_END_PERCENTS = (10, 20, 30, 40)
"""The ends of the line grow through these shares of it, giving ever more even cuts."""

_NEAR, _FAR, _CUT = range(3)
_SOURCE, _SINK, _INNER, _OUTSIDE = range(4)


class _Work(NamedTuple):
    """Scratch arrays. Flow enters node `v` at the half `2 * v`, and leaves at `2 * v + 1`."""

    role: Ints
    feeder: Ints
    """The neighbour whose unit of flow a node carries, or -1."""
    side: Ints
    came_from: Ints
    """For each half, the one before it in the search, or -1 if it has not been reached."""
    queue: Ints


def dissection_order(neighbours: Adjacency, x: Floats, y: Floats) -> Ints:
    """The nodes of an undirected graph, least important first."""
    count = len(x)
    angles = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS
    along = np.outer(np.cos(angles), x) + np.outer(np.sin(angles), y)
    lines = np.argsort(along, axis=1, kind="stable").astype(np.int32)
    sizes = (count, count, count, 2 * count, 2 * count)
    work = _Work(*(np.full(size, _OUTSIDE, dtype=np.int32) for size in sizes))
    _dissect(neighbours, lines, work, np.empty((count + 1, 2), dtype=np.int64))
    order: Ints = lines[0]
    return order


@step
def _dissect(neighbours: Adjacency, lines: Ints, work: _Work, cells: Ints) -> None:
    """Cut cells in two until each is a single node.

    A cell is one range of every line, which holds the same nodes sorted in each direction.
    """
    cells[0, 0], cells[0, 1] = 0, lines.shape[1]
    pending = 1
    while pending:
        pending -= 1
        start, end = cells[pending, 0], cells[pending, 1]
        if end - start < 2:
            continue
        best = np.inf
        for direction in range(_DIRECTIONS):
            best = _improve_cut(neighbours, lines[direction, start:end], work, best)
        near = far = 0
        for direction in range(_DIRECTIONS):
            near, far = _group_by_side(lines[direction, start:end], work)
        cells[pending, 0], cells[pending, 1] = start, start + near
        cells[pending + 1, 0], cells[pending + 1, 1] = start + near, start + near + far
        pending += 2


@step
def _improve_cut(neighbours: Adjacency, line: Ints, work: _Work, best: float) -> float:
    """Record in `side` any cut along this line that scores below `best`, and return the score."""
    size, flow = len(line), 0
    for node in line:
        work.role[node], work.feeder[node] = _INNER, -1
    for percent in _END_PERCENTS:
        ends = max(size * percent // 100, 1)
        for index in range(ends):
            work.role[line[index]], work.role[line[size - 1 - index]] = _SOURCE, _SINK
        while _score(flow, size / 2, size / 2) < best and _augment(neighbours, line, work):
            flow += 1
        if _score(flow, size / 2, size / 2) >= best:
            break
        near = 0
        for node in line:
            near += work.came_from[2 * node + 1] >= 0
        score = _score(flow, float(near), float(size - near - flow))
        if score < best:
            best = score
            for node in line:
                entered, left = work.came_from[2 * node] >= 0, work.came_from[2 * node + 1] >= 0
                work.side[node] = _NEAR if left else _CUT if entered else _FAR
    for node in line:
        work.role[node] = _OUTSIDE
    return best


@step
def _score(cut: int, near: float, far: float) -> float:
    """Small and even cuts score least."""
    return cut / ((near + 0.5) * (far + 0.5))


@step
def _augment(neighbours: Adjacency, line: Ints, work: _Work) -> bool:
    """Send one more unit from the sources through a sink. Each node carries at most one."""
    role, feeder, came_from, queue = work.role, work.feeder, work.came_from, work.queue
    size = 0
    for node in line:
        came_from[2 * node] = came_from[2 * node + 1] = -1
        if role[node] == _SOURCE:
            came_from[2 * node] = queue[size] = 2 * node
            size += 1
    while size:
        size -= 1
        half = queue[size]
        node = half >> 1
        if half & 1 == 0:
            onward = half + 1 if feeder[node] < 0 else 2 * feeder[node] + 1
            if came_from[onward] < 0:
                came_from[onward], queue[size] = half, onward
                size += 1
            continue
        if role[node] == _SINK:
            while came_from[half] != half:
                before = came_from[half]
                if half & 1 == 0:
                    feeder[half >> 1] = -1 if before == half + 1 else before >> 1
                half = before
            feeder[half >> 1] = half >> 1
            return True
        if came_from[half - 1] < 0:
            came_from[half - 1], queue[size] = half, half - 1
            size += 1
        for slot in range(neighbours.start[node], neighbours.start[node + 1]):
            far = neighbours.node[slot]
            if role[far] != _OUTSIDE and came_from[2 * far] < 0:
                came_from[2 * far], queue[size] = half, 2 * far
                size += 1
    return False


@step
def _group_by_side(line: Ints, work: _Work) -> tuple[int, int]:
    """Put the near side first and the cut last, each in its order. Return the sides' sizes."""
    size = near = far = 0
    for side in range(3):
        near, far = far, size
        for node in line:
            if work.side[node] == side:
                work.queue[size] = node
                size += 1
    for index in range(size):
        line[index] = work.queue[index]
    return near, far - near
