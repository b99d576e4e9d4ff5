"""Updates from units: position, service status, crew reports and breakdowns.

Position, service and reports are dated separately, so an old update never undoes a newer one.
"""

import hashlib
from dataclasses import replace

from goldenhour.base import InputError
from goldenhour.dispatch.core.commands import Decline, UpdateUnit
from goldenhour.dispatch.core.decisions import assignments, moves
from goldenhour.dispatch.core.decisions.pending_events import (
    PendingEvents,
    active_assignment,
    not_assigned,
    with_changed,
)
from goldenhour.dispatch.core.decisions.position_checks import are_apart, with_fix
from goldenhour.dispatch.core.records import Assignment, Call, Kind, Status, Unit

MAX_UNITS = 20_000
MAX_AHEAD_SECONDS = 300


def update(pending: PendingEvents, news: UpdateUnit) -> None:
    """Apply a unit's update. One that tells nothing new gives no event."""
    if news.time is not None and news.time > pending.now + MAX_AHEAD_SECONDS:
        raise InputError(f"time: is {news.time - pending.now:,.0f} s ahead of this service's clock")
    known = pending.state.units.get(news.unit_id)
    if known is None and len(pending.state.units) >= MAX_UNITS:
        raise InputError(f"units: {MAX_UNITS + 1:,} is over the limit of {MAX_UNITS:,}")
    before = known or Unit(news.unit_id)
    unit = _with_service(before, news, pending)
    is_service_news = unit is not before
    if news.position:
        is_dated = news.time is not None and news.time <= pending.now
        when = _happened(news, pending.now)
        unit = with_fix(unit, news.position, news.heading_degrees, when, is_dated, pending.rules)
    is_set_aside = unit.fixes_set_aside > before.fixes_set_aside
    if not known or _main_facts(unit) != _main_facts(before):
        pending.record(Kind.UNIT_CHANGED, unit=unit)
    elif unit is not before and not is_set_aside:
        pending.record(Kind.UNIT_MOVED, unit=unit)
    if unit.set_aside and is_set_aside:
        pending.record(Kind.FIX_SET_ASIDE, unit=unit, reason=unit.set_aside.reason)
    if news.call_status:
        _apply_report(pending, unit, news, news.call_status)
    if is_service_news and not unit.in_service:
        _leave_service(pending, pending.unit(unit.id), news.broken_down, before.in_service)
    if unit.call_id and not unit.in_service and unit.position_time > before.position_time:
        _move_replacement(pending, before, pending.unit(unit.id))
    if unit.move and pending.events:
        moves.end_if_over(pending, pending.unit(unit.id))


def _main_facts(unit: Unit) -> tuple[object, ...]:
    return unit.in_service, unit.vehicle, bool(unit.position_problem)


def _happened(news: UpdateUnit, now: float) -> float:
    return now if news.time is None else min(news.time, now)


def _with_service(unit: Unit, news: UpdateUnit, pending: PendingEvents) -> Unit:
    if news.time is not None and news.time <= unit.service_time:
        return unit
    if news.vehicle and news.vehicle is not unit.vehicle:
        problem = pending.rules.off_map(unit.position, news.vehicle) if unit.position else ""
        unit = replace(unit, vehicle=news.vehicle, position_problem=problem)
    if (in_service := False if news.broken_down else news.in_service) is not None:
        unit = replace(unit, in_service=in_service, service_time=_happened(news, pending.now))
    return unit


def _apply_report(pending: PendingEvents, unit: Unit, news: UpdateUnit, status: Status) -> None:
    when = pending.now if news.time is None else news.time
    is_old = news.time is not None and when <= unit.report_time
    if news.call_id != unit.call_id:
        if not (is_old or news.broken_down):
            call = pending.call(news.call_id)
            turned = call.reopened if call.is_open else call.status_since
            is_late = status is Status.WAITING or (turned and news.time and when <= turned)
            if not (is_late or call.assignment_of(unit.id)):
                raise not_assigned(call, unit.id)
        return
    assignment = active_assignment(call := pending.call(unit.call_id), unit.id)
    cutoff = assignment.reports_after
    if cutoff and news.time is not None and (is_old or when <= cutoff):
        return
    if status > assignment.status or (status is Status.WAITING and not is_old):
        pending.amend(replace(unit, report_time=max(min(when, pending.now), unit.report_time)))
        if status is Status.WAITING:
            assignments.decline(pending, Decline(call.id, unit.id))
        else:
            assignments.set_status(pending, call, assignment, status, _happened(news, pending.now))


def _leave_service(
    pending: PendingEvents, unit: Unit, is_broken: bool | None, was_in_service: bool
) -> None:
    """Reassign or replace the unit. A presumed breakdown takes no accepted call from its crew."""
    if not unit.call_id:
        return
    assignment = active_assignment(call := pending.call(unit.call_id), unit.id)
    is_presumed = is_broken is None and was_in_service and pending.rules.out_of_service_is_breakdown
    if assignment.status is Status.OFFERED:
        assignments.take_off(pending, call, assignment, f"{unit.id} went out of service")
    elif is_broken and assignment.status is Status.EN_ROUTE:
        assignments.take_off(pending, call, assignment, f"{unit.id} broke down")
    elif (is_broken or is_presumed) and assignment.status in (Status.ON_SCENE, Status.TRANSPORTING):
        earlier = assignment.replacement_call_id
        if not earlier or (was_in_service and earlier not in pending.state.calls):
            _replace_unit(pending, call, assignment, unit)


def _move_replacement(pending: PendingEvents, before: Unit, unit: Unit) -> None:
    """Move a replacement call to the broken unit. A repeated fix keeps a dispatcher's choice."""
    assignment = pending.call(unit.call_id).assignment_of(unit.id) if unit.call_id else None
    if not (assignment and assignment.status is Status.TRANSPORTING and unit.place):
        return
    call = pending.state.calls.get(assignment.replacement_call_id)
    was_stale = unit.position_time - before.position_time > pending.rules.stale_seconds
    is_news = was_stale or are_apart(before.place, unit.place)
    if call and call.status < Status.ON_SCENE and is_news and are_apart(call.location, unit.place):
        moved = replace(call, location=unit.place, location_problem="")
        pending.record(Kind.CALL_UPDATED, moved, reason=f"{unit.id} gave a new position")


def _replace_unit(pending: PendingEvents, call: Call, assignment: Assignment, unit: Unit) -> None:
    """Raise a call to replace a broken unit, which keeps its own and stays with the patient."""
    reason = f"{unit.id} broke down with the patient of call {call.id}"
    place, problem = call.location, ""
    is_stale = pending.now - unit.position_time > pending.rules.stale_seconds
    is_at_scene = assignment.status is Status.ON_SCENE
    if place is None or not (is_at_scene or (is_stale and unit.position_time < assignment.since)):
        place, problem = unit.place, unit.position_problem or f"{unit.id} has given no position"
    key = f"replacement {pending.state.sequence + 1} for {call.id}"
    # No caller's key can hold a NUL, so none gives this id.
    name = hashlib.sha256(f"\0{key}".encode()).hexdigest()[:16]
    replacement = Call(
        name,
        key,
        call.priority,
        pending.now,
        Status.WAITING,
        pending.now,
        place,
        "" if place else problem,
        vehicle=call.vehicle if is_at_scene and unit.vehicle is call.vehicle else None,
        needs=call.needs,
        hospital_id=assignment.hospital_id,
        replaces_call_id=call.id,
        short_since=pending.now,
    )
    pending.record(Kind.CALL_RECEIVED, replacement, reason=reason)
    updated = with_changed(call, assignment, replace(assignment, replacement_call_id=name))
    summary = f"{unit.id} broke down, and call {name} is for its replacement"
    pending.record(Kind.CALL_UPDATED, replace(call, assignments=updated), reason=summary)
