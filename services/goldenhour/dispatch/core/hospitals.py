"""Which hospitals can take a patient, and where each patient goes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count as numbers
from typing import NamedTuple

from goldenhour.base import Point, Vehicle
from goldenhour.city import Hospital as ListedHospital
from goldenhour.dispatch.core.advice.trip_times import Roads, StraightLines
from goldenhour.dispatch.core.commands import SetDestination, UpdateHospital
from goldenhour.dispatch.core.decisions.pending_events import PendingEvents, active_assignment
from goldenhour.dispatch.core.records import Basis, Call, Hospital, Kind, Status
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.runtime import NotFoundError, StateError


class HospitalTrip(NamedTuple):
    hospital: Hospital
    seconds: float
    access_seconds: float
    problem: str


class HospitalAdvice(NamedTuple):
    suitable: list[HospitalTrip]
    unsuitable: list[HospitalTrip]
    """Those that were passed over on the way to the suitable ones."""
    basis: Basis | None
    """None for straight lines."""


def by_id(hospitals: Sequence[ListedHospital]) -> dict[str, Hospital]:
    """The city's hospitals by id. An id is a name, so reports survive a rebuild of the city."""
    return {
        name: Hospital(name, Point(each.lat, each.lon), capabilities=each.capabilities or None)
        for name, each in zip(unique_ids(h.name for h in hospitals), hospitals, strict=True)
    }


def unique_ids(names: Iterable[str]) -> list[str]:
    """The names, with the second that is the same as "Name (2)"."""
    found: dict[str, None] = {}
    for name in names:
        if name in found:
            name = next(free for n in numbers(2) if (free := f"{name} ({n})") not in found)
        found[name] = None
    return list(found)


def hospital_of(state: State, rules: Rules, hospital_id: str) -> Hospital:
    """The hospital as the city lists it, updated with what has been reported."""
    if (known := rules.hospitals.get(hospital_id)) is None:
        raise NotFoundError(f"hospital_id: the city has no hospital {hospital_id[:200]!r}")
    if (report := state.hospitals.get(hospital_id)) is None:
        return known
    has = known.capabilities if report.capabilities is None else report.capabilities
    return replace(report, point=known.point, capabilities=has)


def problem_with(hospital: Hospital, call: Call) -> str:
    """Why the hospital does not suit the call, or empty."""
    problems = []
    if not hospital.accepting:
        problems.append("is not accepting patients" + f" ({hospital.note})" * bool(hospital.note))
    if lacking := [each for each in call.needs if each not in (hospital.capabilities or ())]:
        problems.append(f"is not known to have {', '.join(lacking)}")
    return " and ".join(problems)


def recommend(
    state: State, call: Call, rules: Rules, roads: Roads, unit_id: str, count: int
) -> HospitalAdvice:
    assignment = active_assignment(call, unit_id) if unit_id else next(iter(call.active), None)
    start, vehicle = call.location, call.vehicle or Vehicle.VAN
    if assignment:
        unit = state.units[assignment.unit_id]
        vehicle = unit.vehicle
        if assignment.status >= Status.TRANSPORTING or start is None:
            start = unit.place or start
    if start is None:
        raise StateError(f"call {call.id} has no usable place ({call.location_problem})")
    drives = roads.to_hospitals(start, vehicle) or StraightLines(rules).to_hospitals(start, vehicle)
    advice = HospitalAdvice([], [], drives.basis)
    for name, seconds in sorted(drives.seconds.items(), key=lambda each: sum(each[1])):
        hospital = hospital_of(state, rules, name)
        trip = HospitalTrip(hospital, *seconds, problem_with(hospital, call))
        if len(found := advice.unsuitable if trip.problem else advice.suitable) < count:
            found.append(trip)
        if len(advice.suitable) == count:
            break
    return advice


def update(pending: PendingEvents, command: UpdateHospital) -> None:
    name = hospital_of(pending.state, pending.rules, command.hospital_id).id
    prior = pending.state.hospitals.get(name, Hospital(name))
    accepting = prior.accepting if command.accepting is None else command.accepting
    hospital = Hospital(
        name,
        accepting=accepting,
        capabilities=prior.capabilities if command.capabilities is None else command.capabilities,
        note=prior.note * (accepting == prior.accepting) if command.note is None else command.note,
        updated=pending.now,
    )
    pending.record(Kind.HOSPITAL_CHANGED, hospital=hospital)


def set_destination(pending: PendingEvents, command: SetDestination) -> None:
    call = pending.open_call(command.call_id, "be given a destination")
    name = (hospital := hospital_of(pending.state, pending.rules, command.hospital_id)).id
    if command.unit_id:
        going = [active_assignment(call, command.unit_id)]
    else:
        going = [a for a in call.active if a.status < Status.AT_HOSPITAL or not a.hospital_id]
        going = going or call.active[: len(call.active) == 1]
    changed = replace(
        call,
        hospital_id=call.hospital_id if command.unit_id else name,
        assignments=tuple(
            replace(each, hospital_id=name) if each in going else each for each in call.assignments
        ),
    )
    if changed == call:
        return
    if (problem := problem_with(hospital, call)) and not command.override:
        raise StateError(f"hospital {name!r} {problem}: set override to go there all the same")
    who = command.unit_id or "the call"
    summary = f"{who} goes to {name}" + f", which {problem}" * bool(problem)
    reason = ": ".join(filter(None, [summary, command.reason]))
    pending.record(Kind.CALL_UPDATED, changed, reason=reason)
