"""Whatever the dispatch is told, in whatever order, its promises hold."""

from collections import Counter

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.errors import InputError
from goldenhour.base.geo import Point
from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.advice import recommendation
from goldenhour.dispatch.core.advice.swaps import swaps
from goldenhour.dispatch.core.records import Kind, Move, Status
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.storage import from_messages, to_messages
from goldenhour.runtime.errors import StateError
from tests.support.core import RULES, Core, at

UNITS = ("a", "b", "c", "d")
units, picks = st.sampled_from(UNITS), st.integers(0, 7)
places = st.sampled_from([at(0), at(0.1), at(1), at(-3), at(11)])
vehicles = st.sampled_from([None, None, *Vehicle])
steps = [each for each in Status if Status.OFFERED <= each <= Status.CLOSED]
has_parts = precondition(lambda self: any(c.assignments for c in self.core.calls.values()))


def contents(state):
    records = (state.calls, state.units, state.hospitals, state.short, state.offered, state.shared)
    return state.sequence, state.free_count, *map(dict, records)


class AnySequence(RuleBasedStateMachine):
    @initialize(
        policy=st.sampled_from(["closest", "urgent-first", "diverting"]), auto=st.booleans()
    )
    def start(self, policy, auto):
        self.core, self.is_automatic, self.replica = Core(policy=policy), auto, State(150)
        self.core.units(a=0.5, b=1, c=-2, d=4)
        self.taken, self.checked, self.plan = set(), 0, ([], [])
        self.take(at(0), 2, 2, None)

    def attempt(self, command):
        before = contents(self.core.state)
        try:
            events = self.core.run(command)
        except (InputError, StateError):
            assert contents(self.core.state) == before
            return []
        if self.is_automatic:
            self.core.serve()
        return events

    def name(self, pick):
        names = list(self.core.calls)[::-1]
        return names[pick % len(names)]

    def part(self, pick):
        """A call and a unit that has had it, so that most commands are not just refused."""
        found = [(c.id, p.unit_id) for c in self.core.calls.values() for p in c.assignments][::-1]
        return found[pick % len(found)]

    @rule(
        seconds=st.sampled_from([1, 50, 200]),
        is_down=st.booleans(),
        cut_off=st.sets(units, max_size=1),
    )
    def wait(self, seconds, is_down, cut_off):
        self.core.now += seconds
        self.core.roads.is_down, self.core.roads.cut_off = is_down, cut_off
        if self.is_automatic:
            self.core.serve()

    @rule(
        place=places | st.none(),
        priority=st.integers(1, 3),
        needed=st.integers(1, 3),
        vehicle=vehicles,
    )
    def take(self, place, priority, needed, vehicle):
        self.taken.add(name := f"call{len(self.taken)}")
        problem = "it has no place" * (place is None)
        command = commands.TakeCall(name, name, "", place, problem, priority, None, needed, vehicle)
        assert self.attempt(command)
        assert not self.attempt(command)

    @rule(pick=picks, place=places | st.none(), needed=st.integers(1, 3), vehicle=vehicles)
    def update(self, pick, place, needed, vehicle):
        self.attempt(
            commands.UpdateCall(self.name(pick), place, None, needed, (vehicle,), ("burns",))
        )

    @rule(
        pick=picks,
        unit=units,
        add=st.booleans(),
        divert=st.booleans(),
        relieved=st.sampled_from(["", "", *UNITS]),
    )
    def assign(self, pick, unit, add, divert, relieved):
        core, name = self.core, self.name(pick)
        advice = recommendation.describe(
            core.state, core.calls[name], core.rules, core.roads, core.now, unit, ""
        )
        self.attempt(commands.Offer(name, advice, add, divert, relieved * (not add)))

    @has_parts
    @rule(pick=picks, status=st.sampled_from(steps[1:]), is_named=st.booleans())
    def advance(self, pick, status, is_named):
        name, unit = self.part(pick)
        self.attempt(commands.Advance(name, status, unit * is_named))

    @has_parts
    @rule(pick=picks, status=st.sampled_from(steps[:-1]), is_named=st.booleans())
    def correct(self, pick, status, is_named):
        name, unit = self.part(pick)
        self.attempt(commands.Correct(name, status, unit * is_named))

    @has_parts
    @rule(pick=picks, kind=st.sampled_from([commands.Decline, commands.Release]))
    def let_go(self, pick, kind):
        self.attempt(kind(*self.part(pick)))

    @has_parts
    @rule(
        pick=picks,
        status=st.sampled_from([Status.WAITING, *steps]),
        age=st.sampled_from([None, 0, 60, -60]),
    )
    def report(self, pick, status, age):
        (name, unit), when = self.part(pick), None if age is None else self.core.now - age
        self.attempt(commands.UpdateUnit(unit, when, call_id=name, call_status=status))

    @rule(pick=picks, kind=st.sampled_from([commands.Cancel, commands.Reopen]))
    def cancel_or_reopen(self, pick, kind):
        self.attempt(kind(self.name(pick)))

    @rule(unit=units, place=places | st.sampled_from([Point(0, 0), at(50)]), vehicle=vehicles)
    def move(self, unit, place, vehicle):
        self.attempt(commands.UpdateUnit(unit, None, place, 90.0, vehicle))

    @rule(unit=units, post=places | st.none())
    def send_to_a_post_or_call_that_off(self, unit, post):
        move = post and commands.AcceptMove(Move(unit, "post", post, at(2), 10, 0.5, "it is bare"))
        self.attempt(move or commands.CancelMove(unit))

    @rule(unit=units, in_service=st.booleans(), is_broken=st.sampled_from([None, False]))
    def change_service(self, unit, in_service, is_broken):
        self.attempt(commands.UpdateUnit(unit, in_service=in_service, broken_down=is_broken))

    @rule(
        pick=picks,
        hospital=st.sampled_from(list(RULES.hospitals)),
        accepting=st.booleans(),
        override=st.booleans(),
    )
    def choose_hospital(self, pick, hospital, accepting, override):
        self.attempt(commands.UpdateHospital(hospital, accepting, () if override else None))
        self.attempt(commands.SetDestination(self.name(pick), hospital, override=override))

    @rule()
    def follow_an_old_plan_and_make_another(self):
        self.core.follow(self.plan)
        self.plan = self.core.plan()

    @rule()
    def every_suggested_swap_can_be_made(self):
        core = self.core
        for swap in list(filter(None, swaps(core.state, core.rules, core.roads, core.now))):
            name, relieved = swap.trip.unit_id, swap.replace_unit_id
            core.assign(swap.call_id, name, divert=True, add=not relieved, replace_unit_id=relieved)
            assert core.state.units[name].call_id == swap.call_id

    @invariant()
    def each_event_leaves_no_unit_on_two_calls_and_replays_from_its_message(self):
        for event in self.core.history[self.checked :]:
            stored = to_messages.of_event(event, self.core.rules).SerializeToString()
            restored = from_messages.event(pb.Event.FromString(stored))
            assert restored == event
            assert event.sequence == self.replica.sequence + 1
            self.replica.apply(restored)
            held = [(p.unit_id, c.id) for c in self.replica.calls.values() for p in c.active]
            busy = [(each.id, each.call_id) for each in self.replica.units.values() if each.call_id]
            assert Counter(held) == Counter(busy)
            assert not any(
                u.move and (u.call_id or not u.in_service) for u in self.replica.units.values()
            )
        self.checked = len(self.core.history)
        assert contents(self.replica) == contents(self.core.state)

    @invariant()
    def no_call_is_lost(self):
        state, last = self.core.state, {e.call.id: e for e in self.core.history if e.call}
        assert self.taken <= last.keys()
        for name, event in last.items():
            call = event.call
            assert (name in state.calls) == call.is_open == (event.kind is not Kind.CALL_ENDED)
            if call.is_open:
                assert call.active or name in state.short
                assert 0 <= call.vacancies <= call.units_needed >= 1
            else:
                assert not call.active
                assert call.status is Status.CANCELLED or call.assignments


TestAnySequence = AnySequence.TestCase
TestAnySequence.settings = settings(max_examples=150, stateful_step_count=50)
