"""Checks on GPS fixes: an implausible one is set aside until further fixes confirm it."""

import math
from dataclasses import replace

from goldenhour.base import Point, straight_meters
from goldenhour.dispatch.core.records import SetAsideFix, Unit
from goldenhour.dispatch.core.rules import Rules

AGREEING_FIXES = 3
"""A doubtful place is believed when this many fixes in a row agree on it."""
_ERROR_METERS = 250.0
"""Two fixes of a vehicle that stands still may be this far apart."""
_WRONG_DATE_SECONDS = 365 * 86_400
_NULL_DEGREES = 0.1


def with_fix(
    unit: Unit, position: Point, heading: float | None, when: float, is_dated: bool, rules: Rules
) -> Unit:
    """The unit with the fix believed or set aside, or the same object if the fix is not new."""
    last = unit.set_aside
    if last and is_dated and (last.time, last.position) == (when, position):
        return unit
    if unit.position_time - when > _WRONG_DATE_SECONDS:
        reason = f"its date is {(unit.position_time - when) / 86_400:,.0f} days before the last"
        return _set_aside(unit, SetAsideFix(position, when, reason, 1))
    if is_dated and when <= unit.position_time:
        return unit
    problem = rules.off_map(position, unit.vehicle)
    if problem and _is_null(position):
        reason = f"{position.lat:g},{position.lon:g} is what a tracker sends when it has no fix"
        return _set_aside(unit, SetAsideFix(position, when, reason, 1))
    if doubt := _why_implausible(unit, position, when, problem, rules):
        agreeing = 1
        if last and last.agreeing and last.time >= unit.position_time:
            if is_dated and when <= last.time:
                return unit
            if _is_in_reach(last.position, position, when - last.time, rules):
                agreeing += last.agreeing
        if agreeing < AGREEING_FIXES:
            return _set_aside(unit, SetAsideFix(position, when, doubt, agreeing))
    return replace(
        unit,
        position=position,
        heading_degrees=heading,
        position_time=when,
        position_problem=problem,
        set_aside=last and last._replace(agreeing=0),
    )


def are_apart(one: Point | None, other: Point) -> bool:
    return one is None or bool(straight_meters(*one, *other) > _ERROR_METERS)


def _why_implausible(unit: Unit, position: Point, when: float, problem: str, rules: Rules) -> str:
    """Why the fix is implausible, or empty. A unit with no place on the map takes any fix."""
    if (known := unit.place) is None:
        return ""
    seconds = when - unit.position_time
    if problem or _is_in_reach(known, position, seconds, rules):
        return problem
    meters = straight_meters(*known, *position)
    return f"it is {meters / 1000:,.1f} km from the fix of {max(seconds, 0):,.0f} s before"


def _is_in_reach(start: Point, end: Point, seconds: float, rules: Rules) -> bool:
    if math.isinf(rules.max_speed_kmh):
        return True
    reach = _ERROR_METERS + rules.max_speed_kmh / 3.6 * max(seconds, 0)
    return bool(straight_meters(*start, *end) <= reach)


def _is_null(position: Point) -> bool:
    """Whether it is the zeros, or nearly, of a tracker with no fix. Those always agree."""
    return not all(position) or max(map(abs, position)) < _NULL_DEGREES


def _set_aside(unit: Unit, fix: SetAsideFix) -> Unit:
    return replace(unit, set_aside=fix, fixes_set_aside=unit.fixes_set_aside + 1)
