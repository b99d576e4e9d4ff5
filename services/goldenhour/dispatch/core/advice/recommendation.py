"""Which unit should take a call: the policy's choice, among units ranked by their arrival."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from goldenhour.base import Point, RankBy, straight_meters
from goldenhour.dispatch.core.advice.trip_times import Roads, Routes, StraightLines
from goldenhour.dispatch.core.records import ON_THE_WAY, Advice, Basis, Call, Status, Trip, Unit
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.policies import policy
from goldenhour.dispatch.policies.catalog import POLICIES

SHORTLIST_PLACES = 40
"""Routing is asked about the free units at this many places, the nearest as the crow flies."""
MAX_STALE_PENALTY_SECONDS = 3600.0
"""A stale unit may have driven away since its fix, so it ranks later by that age, up to this."""
_MAX_UNSURE_UNITS = 3


def queue_order(rules: Rules) -> Callable[[Call], tuple[float, ...]]:
    """The queue's sort key. A breakdown's patient has waited once, so counts as the oldest."""
    key = POLICIES[rules.policy]().queue_key
    return lambda call: key(
        policy.Call(call.priority, 0 if call.replaces_call_id else call.received)
    )


def stale_penalty(unit: Unit, rules: Rules, now: float) -> float:
    age = now - unit.position_time
    return min(age, MAX_STALE_PENALTY_SECONDS) if age > rules.stale_seconds else 0.0


def recommend(
    state: State, call: Call, rules: Rules, roads: Roads, now: float, count: int, routes: Routes
) -> Advice:
    if call.location is None:
        return Advice(f"the call has no usable place ({call.location_problem})")
    fleet = CandidateUnits(state, call, call.location, rules, roads, now, routes)
    free = fleet.free(count)
    choice = POLICIES[rules.policy]().choose(policy.Call(call.priority, call.received), fleet)
    if choice is None:
        kind = f"{call.vehicle} " if call.vehicle else ""
        passed = ", ".join(each for each in call.passed_unit_ids if state.units[each].is_free)
        others = f", other than {passed}, which passed it on and may be sent by name" * bool(passed)
        return Advice(f"no free {kind}unit can reach the call{others}")
    best = choice.candidate.unit
    runners_up = [each for each in free if each is not best][: count - 1]
    measure = "expected time" if rules.rank_by is RankBy.EXPECTED else "worst-case time"
    if fleet.straight_line:
        measure = "straight line, as routing did not answer"
    return Advice(
        f"{choice.reason}, by {measure}" + "; its position is stale" * best.position_stale,
        best,
        tuple(each if routes is Routes.ALL else each._replace(route=None) for each in runners_up),
        fleet.unsure(best),
        _warnings(state, state.units[best.unit_id], call, rules, now),
        fleet.straight_line,
        fleet.basis,
    )


def describe(
    state: State, call: Call, rules: Rules, roads: Roads, now: float, unit_id: str, reason: str
) -> Advice:
    """Advice for a unit that a dispatcher chose: its trip, and any warnings."""
    if (unit := state.units.get(unit_id)) is None:
        return Advice(reason, Trip(unit_id))
    advice = Advice(reason, Trip(unit_id), warnings=_warnings(state, unit, call, rules, now))
    if call.location and unit.place:
        fleet = CandidateUnits(state, call, call.location, rules, roads, now, Routes.BEST)
        for trip in fleet.rank([unit], 1):
            return replace(advice, best=trip, straight_line=fleet.straight_line, basis=fleet.basis)
    return advice


class CandidateUnits:
    """The fleet as a policy sees it for one call. It records where its trip times came from."""

    def __init__(
        self,
        state: State,
        call: Call,
        place: Point,
        rules: Rules,
        roads: Roads,
        now: float,
        routes: Routes = Routes.NONE,
        taken: Collection[str] = (),
        fresh_only: bool = False,
    ) -> None:
        self._state, self._call, self._place, self._rules = state, call, place, rules
        self._roads, self._now, self._routes = roads, now, routes
        self._without = {*call.passed_unit_ids, *taken}
        self._fresh_only = fresh_only
        self._shortlist: list[Unit] = []
        self._free: list[Trip] | None = None
        self.straight_line = False
        self.basis: Basis | None = None

    def free(self, count: int) -> list[Trip]:
        if self._free is None:
            self._shortlist = self._nearest(SHORTLIST_PLACES, count)
            self._free = self.rank(self._shortlist, count)
            if not self._free and len(self._shortlist) >= SHORTLIST_PLACES:
                self._shortlist = self._nearest(2500, 1)  # Closures may cut off all the nearest.
                self._free = self.rank(self._shortlist, count)
        return self._free[:count]

    def nearest_free(self, count: int) -> list[policy.Candidate[Trip]]:
        return [self.as_candidate(each) for each in self.free(count)]

    def nearest_divertible(self, count: int) -> list[policy.Candidate[Trip]]:
        call = self._call
        bound = (
            self._state.units[assignment.unit_id]
            for other in self._state.calls.values()
            if other.priority > call.priority
            for assignment in other.assignments
            if assignment.status in ON_THE_WAY and assignment.unit_id not in self._without
        )
        able = [u for u in bound if u.in_service and u.place and call.vehicle in (None, u.vehicle)]
        return [self.as_candidate(each) for each in self.rank(self._fresh(able), count)]

    def unsure(self, best: Trip) -> tuple[Trip, ...]:
        """The units that would beat `best` if their positions were not stale."""
        sent, stale_before = self._state.units[best.unit_id], self._now - self._rules.stale_seconds
        stale = [
            each
            for each in self._shortlist
            if each.position_time < stale_before
            and each is not sent
            and self._meters(each) <= 2 * self._meters(sent)
        ]
        trips = self._rank(stale, [0.0] * len(stale), _MAX_UNSURE_UNITS, Routes.NONE)
        return tuple(each for each in trips if self.seconds(each) < self.seconds(best))

    def as_candidate(self, trip: Trip) -> policy.Candidate[Trip]:
        penalty = self._stale_penalty(self._state.units[trip.unit_id])
        return policy.Candidate(trip, self.seconds(trip) + penalty)

    def seconds(self, trip: Trip) -> float:
        if self._rules.rank_by is RankBy.EXPECTED:
            return trip.arrival_seconds
        return trip.worst_case_seconds + trip.access_seconds

    def rank(self, units: Sequence[Unit], count: int) -> list[Trip]:
        return self._rank(units, list(map(self._stale_penalty, units)), count, self._routes)

    def _rank(
        self, units: Sequence[Unit], delays: Sequence[float], count: int, routes: Routes
    ) -> list[Trip]:
        """Once one ranking has fallen back to straight lines, so do the rest, to be comparable."""
        if not units:
            return []
        asked = (units, delays, self._place, count, routes)
        if self.straight_line or (ranking := self._roads.rank(*asked)) is None:
            ranking, self.straight_line = StraightLines(self._rules).rank(*asked), True
        self.basis = ranking.basis
        return [
            each._replace(position_stale=True)
            if self._stale_penalty(self._state.units[each.unit_id])
            else each
            for each in ranking.trips
        ]

    def _nearest(self, places: int, each: int) -> list[Unit]:
        found = self._state.nearest_free(
            self._place,
            places,
            each,
            stale_before=self._now - self._rules.stale_seconds,
            vehicle=self._call.vehicle,
            without=self._without,
        )
        return self._fresh(found) if self._fresh_only else found

    def _fresh(self, units: Sequence[Unit]) -> list[Unit]:
        return [unit for unit in units if not self._stale_penalty(unit)]

    def _stale_penalty(self, unit: Unit) -> float:
        return stale_penalty(unit, self._rules, self._now)

    def _meters(self, unit: Unit) -> float:
        return float(straight_meters(*unit.position or self._place, *self._place))


def _warnings(state: State, unit: Unit, call: Call, rules: Rules, now: float) -> tuple[str, ...]:
    found = []
    if unit.place is None:
        found.append(f"{unit.id} has no position on the map")
    elif (age := now - unit.position_time) > rules.stale_seconds:
        silence = f"{age / 60:,.0f} min" if age >= 60 else f"{age:.0f} s"
        found.append(f"{unit.id} last gave its position {silence} ago: ask where it is")
    if unit.set_aside and unit.set_aside.agreeing:
        found.append(f"{unit.id}'s latest fix was set aside: {unit.set_aside.reason}")
    if call.vehicle not in (None, unit.vehicle):
        found.append(f"the call asks for class {call.vehicle}, and {unit.id} is {unit.vehicle}")
    first = state.calls.get(call.replaces_call_id)
    for assignment in first.active if first else ():
        if assignment.replacement_call_id == call.id and assignment.status is Status.TRANSPORTING:
            broken = state.units[assignment.unit_id]
            is_stale = now - broken.position_time > rules.stale_seconds
            if is_stale or (broken.set_aside and broken.set_aside.agreeing):
                found.append(f"where {broken.id} broke down is unsure: ask its crew")
    return tuple(found)
