"""Suggested swaps: another unit for a call, where the diverting policy finds it worthwhile."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from goldenhour.dispatch.core.advice.recommendation import CandidateUnits
from goldenhour.dispatch.core.advice.trip_times import Roads
from goldenhour.dispatch.core.records import ON_THE_WAY, Assignment, Call, Trip
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.policies import policy
from goldenhour.dispatch.policies.diverting import Diverting

Option = policy.Candidate[Trip]


class Swap(NamedTuple):
    call_id: str
    trip: Trip
    replace_unit_id: str
    from_call_id: str
    saving_seconds: float
    reason: str


class _Contest(NamedTuple):
    """Shows the policy the unit that the call counts on as free, and its rivals as divertible."""

    holder: Option | None
    rivals: Sequence[Option]

    def nearest_free(self, count: int) -> Sequence[Option]:
        return [self.holder] if self.holder else []

    def nearest_divertible(self, count: int) -> Sequence[Option]:
        return self.rivals


def swaps(state: State, rules: Rules, roads: Roads, now: float) -> Iterator[Swap | None]:
    """A swap or None for each call, the most urgent first. No two count on the same unit."""
    taken: set[str] = set()
    calls = sorted(state.calls.values(), key=lambda c: (c.priority, not c.vacancies, c.received))
    for call in calls:
        swap, counted_on = _best(state, call, rules, roads, now, taken)
        taken.update(counted_on)
        yield swap


def swap_for(state: State, call: Call, rules: Rules, roads: Roads, now: float) -> Swap | None:
    return _best(state, call, rules, roads, now, ())[0]


def _best(
    state: State, call: Call, rules: Rules, roads: Roads, now: float, taken: Collection[str]
) -> tuple[Swap | None, list[str]]:
    """The call's best swap, if any, and the units that the call then counts on."""
    coming = [a for a in call.active if a.status in ON_THE_WAY and a.unit_id not in taken]
    if call.location is None or not (call.vacancies or coming):
        return None, []
    fleet = CandidateUnits(
        state, call, call.location, rules, roads, now, taken=taken, fresh_only=not call.vacancies
    )
    free = fleet.nearest_free(min(call.vacancies, 20) or 1)
    if call.vacancies:
        relieved, holder, rivals = "", free[0] if free else None, []
    elif slowest := _slowest(state, fleet, coming, now):
        (relieved, holder), rivals = slowest, free
    else:
        return None, []
    best = holder
    for each in (rivals, fleet.nearest_divertible(1)):
        choice = Diverting().choose(policy.Call(call.priority, call.received), _Contest(best, each))
        best = choice.candidate if choice else None
    # A guess by straight line is no ground for turning round a unit, unless none else can come.
    if best is None or best is holder or (holder and fleet.straight_line):
        return None, [each.unit.unit_id for each in free] if call.vacancies else []
    name, saving = best.unit.unit_id, holder.seconds - best.seconds if holder else 0.0
    other = state.calls.get(state.units[name].call_id)
    where = f"is bound for a call of priority {other.priority}" if other else "is free"
    if holder:
        gain = f"would arrive {saving / 60:.0f} min sooner than {holder.unit.unit_id}"
    else:
        gain = f"{relieved} has no open route" if relieved else "no free unit can come"
    reason = f"{name} {where}, and {gain}"
    return Swap(call.id, best.unit, relieved, other.id if other else "", saving, reason), [name]


def _slowest(
    state: State, fleet: CandidateUnits, coming: Sequence[Assignment], now: float
) -> tuple[str, Option | None] | None:
    """The unit with furthest to go, and its time. A stale one is taken to be on schedule."""
    units = [state.units[each.unit_id] for each in coming]
    trips = {each.unit_id: each for each in fleet.rank([u for u in units if u.place], len(units))}
    left = []
    for assignment, unit in zip(coming, units, strict=True):
        trip = trips.get(unit.id)
        if trip and not trip.position_stale:
            left.append(fleet.as_candidate(trip))
        elif unit.place and not trip:
            return unit.id, None
        elif assignment.trip:
            driven = now - assignment.since if assignment.offer_expires is None else 0.0
            left.append(Option(assignment.trip, fleet.seconds(assignment.trip) - driven))
    last = max(left, key=lambda each: each.seconds, default=None)
    return (last.unit.unit_id, last) if last else None
