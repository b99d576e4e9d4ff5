"""From raw fixes to trips: sorted, free of repeats and spikes, and cut at stops and gaps."""

import numpy as np

from goldenhour.base import Bools, Floats, InputError, Ints, step, straight_meters
from goldenhour.city import Roads
from goldenhour.tables import near_bounds, swap_hint
from goldenhour.traveltime.gps.fixes import Fixes

STOP_SECONDS = 20 * 60
TOP_METERS_PER_SECOND = 60.0
_STOP_METERS = 100.0
_APART_METERS = 20.0
"""A fix this near the last that was kept says more about noise than about the way."""


def cleaned(fixes: Fixes, roads: Roads) -> Fixes:
    near = near_bounds(fixes.lat, fixes.lon, roads.bounds)
    if not near.any():
        raise InputError(
            f"none of the {len(fixes):,} usable fixes in {fixes.source} is near the map, which "
            f"covers {roads.bounds}.{swap_hint(fixes.lat, fixes.lon, roads.bounds)} "
            f"Is it from another city? {' '.join(fixes.warnings)}".strip()
        )
    fixes = fixes.without(~near, "far from the map")
    fixes = fixes.only(np.lexsort((fixes.unix_seconds, fixes.series)).astype(np.int32))
    same = (np.diff(fixes.unix_seconds) == 0) & (np.diff(fixes.series) == 0)
    fixes = fixes.without(np.r_[False, same], "that repeat a time")
    meters = straight_meters(fixes.lat[:-1], fixes.lon[:-1], fixes.lat[1:], fixes.lon[1:])
    leaps = meters > _STOP_METERS + TOP_METERS_PER_SECOND * np.diff(fixes.unix_seconds)
    leaps &= np.diff(fixes.series) == 0
    if leaps.sum() > max(len(leaps) / 3, 10):
        raise InputError(
            f"{fixes.source}: {leaps.sum():,} of {len(fixes):,} fixes are impossibly far from the one "
            "before. If several vehicles are mixed, name their column with --column vehicle=NAME"
        )
    return fixes.without(np.r_[False, leaps] & np.r_[leaps, False], "that leap away and back")


def moving_fixes(fixes: Fixes, xy: Floats) -> tuple[Ints, Bools]:
    """The fixes that show movement, and which of those start a trip."""
    kept, starts = np.zeros((2, len(fixes)), bool)
    _mark_moving(fixes.unix_seconds, fixes.series, xy, kept, starts)
    return np.flatnonzero(kept).astype(np.int32), starts[kept]


@step
def _mark_moving(seconds: Floats, series: Ints, xy: Floats, kept: Bools, starts: Bools) -> None:
    """A trip starts at the last fix before it moves, and ends at the first of a long stop."""
    last = rest = 0
    for fix in range(len(seconds)):
        is_new = fix == 0 or series[fix] != series[fix - 1]
        is_new = is_new or seconds[fix] - seconds[fix - 1] >= STOP_SECONDS
        if is_new or _apart(xy, fix, rest) > _STOP_METERS:
            if not is_new and seconds[fix - 1] - seconds[rest] >= STOP_SECONDS:
                for resting in range(rest + 1, fix):
                    kept[resting] = False
                kept[fix - 1] = starts[fix - 1] = True
                last = fix - 1
            rest = fix
        if is_new:
            kept[fix] = starts[fix] = True
            last = fix
        elif _apart(xy, fix, last) >= _APART_METERS and seconds[fix] - seconds[rest] < STOP_SECONDS:
            if starts[last] and last < fix - 1 and seconds[fix - 1] - seconds[last] > 60:
                kept[last], kept[fix - 1], starts[fix - 1] = False, True, True
            kept[fix], last = True, fix


@step
def _apart(xy: Floats, one: int, other: int) -> float:
    meters: float = np.hypot(xy[one, 0] - xy[other, 0], xy[one, 1] - xy[other, 1])
    return meters
