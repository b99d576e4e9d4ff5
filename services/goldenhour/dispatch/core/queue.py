"""What the desk does by itself: it passes on lapsed offers, and may serve the waiting calls."""

from collections.abc import Iterator

from goldenhour.dispatch.core import advisor
from goldenhour.dispatch.core.commands import AskAgain, Command, Decline, Offer
from goldenhour.dispatch.core.records import Call
from goldenhour.dispatch.core.roads import Roads, Routes
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State

RANKED_UNITS = 3
"""An offer records the unit chosen and its runners-up."""
_RETRY_SECONDS = 2.0


def lapses(state: State, now: float) -> list[Decline]:
    return [
        Decline(call.id, part.unit_id, f"{part.unit_id} did not accept in time")
        for call in state.offered.values()
        for part in call.assignments
        if part.offer_expires is not None and part.offer_expires <= now
    ]


class Queue:
    """A call that no free unit can take keeps its place, and holds up no other."""

    def __init__(self, rules: Rules, roads: Roads) -> None:
        self._rules, self._roads = rules, roads
        self._retry_at: dict[str, float] = {}

    def retry_now(self) -> None:
        """Otherwise a call that no unit could take rests for a moment."""
        self._retry_at.clear()

    def ready(self, state: State, now: float) -> list[Call]:
        self._retry_at = {name: when for name, when in self._retry_at.items() if when > now}
        return [c for c in state.short.values() if c.location and c.id not in self._retry_at]

    def serve(self, state: State, now: float) -> Iterator[Command | None]:
        """Apply each command before asking for the next. None is a call that must wait."""
        rules = self._rules
        if not self._may_send(state):
            return
        for first in sorted(self.ready(state, now), key=advisor.queue_order(rules)):
            while call := state.short.get(first.id):
                if not self._may_send(state):
                    return
                advice = advisor.recommend(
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
        return bool(state.free_count) or self._rules.policy == "diverting"
