"""Map matching's candidates: the positions on nearby roads where each fix may have been taken."""

from typing import NamedTuple

import numpy as np
import shapely

from goldenhour.base import Floats, Ints, offsets_of, row_of_each, step
from goldenhour.city import Roads

NEAR_METERS = 60.0
MOST_CANDIDATES = 8
_FIXES_AT_ONCE = 50_000


class Candidates(NamedTuple):
    """Fix `i` has the rows `first[i]:first[i + 1]`, the nearest first."""

    first: Ints
    segment: Ints
    along: Floats
    """Metres from the segment's start."""
    off: Floats
    """Metres from the fix."""


class CandidateFinder:
    def __init__(self, roads: Roads) -> None:
        self._roads, shapes = roads, roads.shapes
        self._xy = np.column_stack(roads.plane.project(lat=shapes.lat, lon=shapes.lon))
        lines = shapely.linestrings(self._xy, indices=row_of_each(shapes.offsets))
        self._tree = shapely.STRtree(np.asarray(lines))

    def find(self, xy: Floats) -> Candidates:
        starts = range(0, len(xy), _FIXES_AT_ONCE)
        parts = [self._find(xy[start : start + _FIXES_AT_ONCE]) for start in starts]
        counts, segment, along, off = map(np.concatenate, zip(*parts, strict=True))
        return Candidates(offsets_of(counts), segment, along, off)

    def _find(self, xy: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        boxes = shapely.box(*(xy - NEAR_METERS).T, *(xy + NEAR_METERS).T)
        fix, segment = self._tree.query(boxes)
        share, off = np.empty((2, len(fix)))
        _project(self._roads.shapes.offsets, self._xy, segment, xy[fix], share, off)
        near = np.flatnonzero(off <= NEAR_METERS)
        near = near[np.argsort(fix[near] + off[near] / (2 * NEAR_METERS), kind="stable")]
        near = near[np.arange(len(near)) - np.searchsorted(fix[near], fix[near]) < MOST_CANDIDATES]
        counts = np.bincount(fix[near], minlength=len(xy)).astype(np.int32)
        along = share[near] * self._roads.meters[segment[near]]
        return counts, segment[near].astype(np.int32), along, off[near]


@step
def _project(
    offsets: Ints, vertices: Floats, segments: Ints, points: Floats, shares: Floats, offs: Floats
) -> None:
    for row in range(len(segments)):
        least, at, length = np.inf, 0.0, 0.0
        for vertex in range(offsets[segments[row]], offsets[segments[row] + 1] - 1):
            x, y = points[row, 0] - vertices[vertex, 0], points[row, 1] - vertices[vertex, 1]
            run_x = vertices[vertex + 1, 0] - vertices[vertex, 0]
            run_y = vertices[vertex + 1, 1] - vertices[vertex, 1]
            squared = max(run_x * run_x + run_y * run_y, 1e-18)
            share = min(max((x * run_x + y * run_y) / squared, 0.0), 1.0)
            off = (x - share * run_x) ** 2 + (y - share * run_y) ** 2
            if off < least:
                least, at = off, length + share * np.sqrt(squared)
            length += np.sqrt(squared)
        shares[row], offs[row] = at / length, np.sqrt(least)
