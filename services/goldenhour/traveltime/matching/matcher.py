"""Map matching: from a file's GPS fixes to trips along a city's roads."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from goldenhour.base import Floats, InputError, Ints, Progress
from goldenhour.city import Roads
from goldenhour.traveltime.gps.fixes import Fixes
from goldenhour.traveltime.gps.trips import cleaned, moving_fixes
from goldenhour.traveltime.matching.candidates import NEAR_METERS, CandidateFinder
from goldenhour.traveltime.matching.viterbi import Arcs, Search, Track, match_from

_LEAST_METERS = 0.01


@dataclass(frozen=True, eq=False)
class Trip:
    name: str
    """The file's vehicle or trip."""
    start_unix_seconds: float
    arcs: Ints
    arc_meters: Floats
    """How much of each arc was driven."""
    arc_seconds: Floats
    fixes: int
    wrong_way_meters: float


@dataclass(frozen=True, eq=False)
class Matched:
    source: str
    trips: tuple[Trip, ...]
    fixes: int
    off_road_fixes: int
    warnings: tuple[str, ...]


def match_fixes(fixes: Fixes, roads: Roads, progress: Progress | None = None) -> Matched:
    """Clean, split and match fixes. Going the wrong way up a street is allowed, and counted."""
    progress, given = progress or Progress(), len(fixes)
    fixes = cleaned(fixes, roads)
    xy = np.column_stack(roads.plane.project(lat=fixes.lat, lon=fixes.lon))
    kept, starts = moving_fixes(fixes, xy)
    fixes, xy = fixes.only(kept), xy[kept]
    progress.report("Finding roads near the fixes")
    candidates, arcs = CandidateFinder(roads).find(xy), Arcs.of(roads)
    states = 2 * len(candidates.segment)
    track = Track(fixes.unix_seconds, xy, candidates, np.empty(states), np.empty(states, np.int32))
    search, on_road, trips = Search.sized(arcs), np.diff(candidates.first) > 0, []
    for fix, end in pairwise([*np.flatnonzero(starts).tolist(), len(fixes)]):
        while fix < end:
            if not on_road[fix]:
                fix += 1
                continue
            progress.report("Matching trips", fix, len(fixes))
            progress.check()
            driven, used, along, fix = match_from(arcs, track, search, fix, end)
            if along[-1] - along[0] > 1:
                trips.append(_trip(roads, fixes, driven, used, along))
    off, warnings = int((~on_road).sum()), list(fixes.warnings)
    far = f"{off:,} of {len(fixes):,} moving fixes are more than {NEAR_METERS:g} m from any road"
    if not trips:
        raise InputError(f"{fixes.source} has no trip on this map: {far}. It covers {roads.bounds}")
    if off:
        warnings.append(f"{fixes.source}: {far}, and were passed over.")
    if wrong := sum(trip.wrong_way_meters > 0 for trip in trips):
        warnings.append(f"{wrong:,} of {len(trips):,} trips go the wrong way on a one-way street.")
    return Matched(fixes.source, tuple(trips), given, off, tuple(warnings))


def _trip(roads: Roads, fixes: Fixes, arcs: Ints, used: Ints, along: Floats) -> Trip:
    marks = np.clip(np.r_[0, np.cumsum(roads.meters[arcs >> 1])], along[0], along[-1])
    times = fixes.unix_seconds[used] - fixes.unix_seconds[used[0]]
    passed = np.interp(marks, along + 1e-6 * np.arange(len(along)), times)
    passed[marks == along[-1]] = times[-1]
    driven = np.diff(marks) >= _LEAST_METERS
    arcs, meters = arcs[driven], np.diff(marks)[driven]
    return Trip(
        name=fixes.names[fixes.series[used[0]]],
        start_unix_seconds=float(fixes.unix_seconds[used[0]]),
        arcs=arcs,
        arc_meters=meters,
        arc_seconds=np.diff(passed)[driven],
        fixes=len(used),
        wrong_way_meters=float(meters[~roads.legal[arcs]].sum()),
    )
