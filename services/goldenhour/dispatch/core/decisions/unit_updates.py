"""News from units. Each part has its own clock, so an old update never undoes a newer one."""

import hashlib
from dataclasses import replace

from goldenhour.base import InputError
from goldenhour.dispatch.core.commands import Decline, UpdateUnit
from goldenhour.dispatch.core.decisions import assignments
from goldenhour.dispatch.core.decisions.pending_events import (
    PendingEvents,
    held_by,
    not_with,
    with_changed,
)
from goldenhour.dispatch.core.decisions.position_checks import are_apart, with_fix
from goldenhour.dispatch.core.records import Assignment, Call, Kind, Status, Unit

MAX_UNITS = 20_000
MAX_AHEAD_SECONDS = 300


def update(pending: PendingEvents, news: UpdateUnit) -> None:
    """One that tells nothing newer than was known gives no event."""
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
    if not known or _outline(unit) != _outline(before):
        pending.record(Kind.UNIT_CHANGED, unit=unit)
    elif unit is not before and not is_set_aside:
        pending.record(Kind.UNIT_MOVED, unit=unit)
    if unit.set_aside and is_set_aside:
        pending.record(Kind.FIX_SET_ASIDE, unit=unit, reason=unit.set_aside.reason)
    if news.call_status:
        _report(pending, unit, news, news.call_status)
    if is_service_news and not unit.in_service:
        _leave_service(pending, pending.unit(unit.id), news.broken_down, before.in_service)
    if unit.call_id and not unit.in_service and unit.position_time > before.position_time:
        _move_replacement(pending, before, pending.unit(unit.id))


def _outline(unit: Unit) -> tuple[object, ...]:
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


def _report(pending: PendingEvents, unit: Unit, news: UpdateUnit, status: Status) -> None:
    when = pending.now if news.time is None else news.time
    is_old = news.time is not None and when <= unit.report_time
    if news.call_id != unit.call_id:
        if not (is_old or news.broken_down):
            call = pending.call(news.call_id)
            turned = call.reopened if call.is_open else call.status_since
            is_late = status is Status.WAITING or (turned and news.time and when <= turned)
            if not (is_late or call.assignment_of(unit.id)):
                raise not_with(call, unit.id)
        return
    part = held_by(call := pending.call(unit.call_id), unit.id)
    if part.reports_after and news.time is not None and (is_old or when <= part.reports_after):
        return
    if status > part.status or (status is Status.WAITING and not is_old):
        pending.amend(replace(unit, report_time=max(min(when, pending.now), unit.report_time)))
        if status is Status.WAITING:
            assignments.decline(pending, Decline(call.id, unit.id))
        else:
            assignments.step(pending, call, part, status, _happened(news, pending.now))


def _leave_service(
    pending: PendingEvents, unit: Unit, is_broken: bool | None, was_in_service: bool
) -> None:
    """A breakdown that is only presumed takes no call from a crew that has accepted it."""
    if not unit.call_id:
        return
    part = held_by(call := pending.call(unit.call_id), unit.id)
    is_presumed = is_broken is None and was_in_service and pending.rules.out_of_service_is_breakdown
    if part.status is Status.OFFERED:
        assignments.take_off(pending, call, part, f"{unit.id} went out of service")
    elif is_broken and part.status is Status.EN_ROUTE:
        assignments.take_off(pending, call, part, f"{unit.id} broke down")
    elif (is_broken or is_presumed) and Status.ON_SCENE <= part.status <= Status.TRANSPORTING:
        earlier = part.replacement_call_id
        if not earlier or (was_in_service and earlier not in pending.state.calls):
            _call_replacement(pending, call, part, unit)


def _move_replacement(pending: PendingEvents, before: Unit, unit: Unit) -> None:
    """A fix that only repeats the last one leaves a dispatcher's own choice of place alone."""
    part = pending.call(unit.call_id).assignment_of(unit.id) if unit.call_id else None
    if not (part and part.status is Status.TRANSPORTING and unit.place):
        return
    call = pending.state.calls.get(part.replacement_call_id)
    was_stale = unit.position_time - before.position_time > pending.rules.stale_seconds
    is_news = was_stale or are_apart(before.place, unit.place)
    if call and call.status < Status.ON_SCENE and is_news and are_apart(call.location, unit.place):
        moved = replace(call, location=unit.place, location_problem="")
        pending.record(Kind.CALL_UPDATED, moved, reason=f"{unit.id} gave a new position")


def _call_replacement(pending: PendingEvents, call: Call, part: Assignment, unit: Unit) -> None:
    """The broken unit keeps its own call, since its crew stays with the patient."""
    reason = f"{unit.id} broke down with the patient of call {call.id}"
    place, problem = call.location, ""
    is_stale = pending.now - unit.position_time > pending.rules.stale_seconds
    is_at_scene = part.status is Status.ON_SCENE
    if place is None or not (is_at_scene or (is_stale and unit.position_time < part.since)):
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
        hospital_id=part.hospital_id,
        replaces_call_id=call.id,
        short_since=pending.now,
    )
    pending.record(Kind.CALL_RECEIVED, replacement, reason=reason)
    parts = with_changed(call, part, replace(part, replacement_call_id=name))
    told = f"{unit.id} broke down, and call {name} is for its replacement"
    pending.record(Kind.CALL_UPDATED, replace(call, assignments=parts), reason=told)
