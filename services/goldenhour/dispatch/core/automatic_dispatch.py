"""Automatic mode: offering waiting calls to units, in the policy's order, with no dispatcher."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from goldenhour.dispatch.core.advice import recommendation
from goldenhour.dispatch.core.advice.trip_times import Roads, Routes
from goldenhour.dispatch.core.commands import AskAgain, Command, Offer
from goldenhour.dispatch.core.decisions.decide import decide
from goldenhour.dispatch.core.decisions.pending_events import Context
from goldenhour.dispatch.core.decisions.position_checks import are_apart
from goldenhour.dispatch.core.records import ON_THE_WAY, Call, Unit
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.policies.catalog import POLICIES

RANKED_UNITS = 3
"""An offer records the unit chosen and its runners-up."""
PLAN_SECONDS = 10.0
"""Advice that is older than this is not acted on."""
_RETRY_SECONDS = 2.0


class Step(NamedTuple):
    """A planned command, with the call and unit as they were when it was chosen."""

    command: Offer | AskAgain
    call: Call
    unit: Unit | None

    def holds(self, state: State) -> bool:
        call = state.calls.get(self.call.id)
        if call is None or _requirements(call) != _requirements(self.call):
            return False
        if self.unit is None:
            return True
        unit = state.units[self.unit.id]
        if other := state.calls.get(unit.call_id):
            assignment = other.assignment_of(unit.id)
            is_on_the_way = assignment and assignment.status in ON_THE_WAY
            if other.priority <= call.priority or not is_on_the_way:
                return False
        return (
            unit.in_service
            and (unit.call_id, unit.vehicle) == (self.unit.call_id, self.unit.vehicle)
            and unit.place is not None
            and not are_apart(self.unit.place, unit.place)
        )


def _requirements(call: Call) -> tuple[object, ...]:
    return call.location, call.vehicle, call.priority, call.passed_unit_ids, call.vacancies


class _NoArchive:
    def ended_call(self, call_id: str) -> None:
        return None

    def digest_of(self, call_id: str) -> None:
        return None


class AutomaticDispatch:
    """Plans offers on a copy of the state, and then checks each against the true state.

    A call that no free unit can take keeps its place in the queue, and holds up no other.
    """

    def __init__(self, rules: Rules, roads: Roads) -> None:
        self._rules, self._roads = rules, roads
        self._retry_at: dict[str, float] = {}

    def retry_now(self) -> None:
        """End the short pause of each call that no unit could take."""
        self._retry_at.clear()

    def ready(self, state: State, now: float) -> list[Call]:
        self._retry_at = {name: when for name, when in self._retry_at.items() if when > now}
        return [c for c in state.short.values() if c.location and c.id not in self._retry_at]

    def plan(self, state: State, now: float) -> Iterator[Step | None]:
        """Each step, or None for a call left waiting. It asks routing, and changes `state`."""
        context = Context(self._rules, _NoArchive(), now, "")
        for command in self._serve(state, now):
            if command is None:
                yield None
                continue
            best = command.advice.best if isinstance(command, Offer) else None
            call = state.calls[command.call_id]
            yield Step(command, call, state.units[best.unit_id] if best else None)
            for event in decide(state, command, context):
                state.apply(event)

    def follow(self, steps: Iterable[Step], seen: Iterable[str], state: State) -> Iterator[Command]:
        """The commands that are still right for the true state. Apply each before the next.

        The plan knew of the calls in `seen`. Free units are kept for newer ones that rank ahead.
        """
        key = recommendation.queue_order(self._rules)
        newer = (state.short[name] for name in state.short.keys() - seen)
        claims = [key(each) for each in newer if each.location]
        for step in steps:
            if step.holds(state):
                if 0 < sum(each < key(step.call) for each in claims) >= state.free_count:
                    return
                yield step.command
            elif step.call.id in state.short:  # The rest must not get ahead of it.
                return

    def _serve(self, state: State, now: float) -> Iterator[Offer | AskAgain | None]:
        rules = self._rules
        if not self._may_send(state):
            return
        for first in sorted(self.ready(state, now), key=recommendation.queue_order(rules)):
            while call := state.short.get(first.id):
                if not self._may_send(state):
                    return
                advice = recommendation.recommend(
                    state, call, rules, self._roads, now, RANKED_UNITS, Routes.BEST
                )
                if advice.best:
                    yield Offer(call.id, advice, add=True, divert=True)
                elif call.passed_unit_ids and now - call.status_since > rules.offer_seconds:
                    yield AskAgain(call.id)
                elif state.free_count or call.vehicle or call.passed_unit_ids:
                    self._retry_at[call.id] = now + _RETRY_SECONDS
                    yield None
                    break
                else:  # No less urgent call can divert a unit either.
                    return

    def _may_send(self, state: State) -> bool:
        return bool(state.free_count) or POLICIES[self._rules.policy]().diverts
