"""The floor: the least share of each zone's calls that a plan should reach in time."""

import math
from collections.abc import Sequence

import numpy as np

from goldenhour.base import Floats
from goldenhour.location.plans.goal import ZoneShare

_ROUNDING, _MOST_LISTED = 1e-8, 12


def floors_within_reach(floor: float, ceilings: Floats) -> Floats:
    """Each zone's floor, given the most that any plan could reach there.

    A zone that no plan could bring to the floor is held to that share of what can be reached.
    """
    floors: Floats = np.where(ceilings < floor - _ROUNDING, floor * ceilings, floor)
    return floors


def shares_listed(zones: Sequence[tuple[str, float]]) -> str:
    """Rounded down, so that a zone just below a share is not shown as having it."""
    shown = [f"{zone[:60]!r} ({math.floor(100 * share)}%)" for zone, share in zones[:_MOST_LISTED]]
    more = len(zones) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def zones_below(
    floor: float, zone_ids: Sequence[str], shares: Floats, ceilings: Floats
) -> tuple[tuple[ZoneShare, ...], tuple[str, ...]]:
    """The zones that a plan leaves below the floor, the worst first, and warnings that name them."""
    zones = map(ZoneShare, zone_ids, shares.tolist(), ceilings.tolist())
    below = [each for each in zones if each.within_target < floor - _ROUNDING]
    below.sort(key=lambda each: each.within_target)
    beyond = [(z.zone_id, z.at_best) for z in below if z.at_best < floor]
    own = floors_within_reach(floor, np.array([each.at_best for each in below])) - _ROUNDING
    short = [
        (z.zone_id, z.within_target) for z, f in zip(below, own, strict=True) if z.within_target < f
    ]
    warnings = []
    if beyond:
        warnings.append(
            f"No plan can bring these zones to the floor of {floor:.0%}, so it was lowered for "
            f"them to that share of their best, which is: {shares_listed(beyond)}."
        )
    if short:
        warnings.append(
            f"No plan was found that meets the floor of {floor:.0%} in every zone. This one misses "
            f"it in {shares_listed(short)}. It needs a larger plan, or a lower --floor."
        )
    return tuple(below), tuple(warnings)
