"""The running dispatcher, which gRPC requests and Kafka records both go through."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import Counter, Gauge, Histogram

from goldenhour.dispatch.core.automatic_dispatch import PLAN_SECONDS, AutomaticDispatch
from goldenhour.dispatch.core.records import Call, Event, Kind, Status
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.core.timers.offer_expiry import expired_offers
from goldenhour.dispatch.core.timers.overdue import deadline_of
from goldenhour.dispatch.service.routing_client import RoutedRoads
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.storage.change import Change
from goldenhour.dispatch.service.storage.store import Store
from goldenhour.runtime import Broadcast, Runtime, holding

_SERVING_SECONDS = 0.25
"""Offers are committed once they have been planned for this long."""
_TICK_SECONDS = 0.2

WAITING = Gauge("goldenhour_dispatch_waiting_calls", "Calls that lack a unit that they need.")
LONGEST_WAIT = Gauge("goldenhour_dispatch_longest_wait_seconds", "The longest wait among those.")
OVERDUE = Gauge("goldenhour_dispatch_overdue_calls", "Calls that have been in one status too long.")
FREE_UNITS = Gauge(
    "goldenhour_dispatch_free_units", "Units in service, on the map and with no call."
)
EVENTS = Counter("goldenhour_dispatch_events", "Changes that this replica committed.", ["kind"])
TO_ASSIGNMENT = Histogram(
    "goldenhour_dispatch_call_to_assignment_seconds",
    "From a call's receipt, or its reopening, to each offer of it.",
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 30, 60, 120, 300, 900, 3600),
)
_EVENTS_OF = {kind: EVENTS.labels(kind.name.lower()) for kind in Kind}


class Coordinator:
    """Commits changes, expires offers and, in automatic mode, offers the waiting calls."""

    def __init__(self, runtime: Runtime, settings: DispatchSettings) -> None:
        self.settings, self.rules = settings, settings.rules_for(runtime.city)
        self.store = Store(runtime.database, self.rules, settings.duplicate_meters, self._committed)
        self.roads = RoutedRoads(
            runtime.peers.channel("routing"), self.rules, settings.dispatch_budget_seconds
        )
        self.sequence = Broadcast(0)
        self._automatic = AutomaticDispatch(self.rules, self.roads)
        self.now = runtime.database.now
        self.choosing = threading.Lock()
        """Held from choosing a unit to offering it, so that threads do not choose the same one."""
        self.has_calls_to_serve = self._has_changed = False
        self._woken = threading.Event()
        self._open: list[Call] = []
        OVERDUE.set_function(self._count_overdue)

    @contextmanager
    def change(self, actor: str) -> Iterator[Change]:
        """A transaction. Offers that it makes possible follow soon, or at once with `serve`."""
        with self.store.change(actor) as change:
            yield change
            change.actor = "dispatch"
            for decline in expired_offers(change.state, change.now):
                change.run(decline)
        if any(each.call or each.kind is Kind.UNIT_CHANGED for each in change.events):
            self._has_changed = True
            if self.has_calls_to_serve:
                self._woken.set()

    def tick(self) -> None:
        """Catch up with other replicas, and act on what time alone has changed."""
        self._woken.wait(_TICK_SECONDS)
        self._woken.clear()
        with self.store.view() as state:
            now, self._open = self.now(), list(state.calls.values())
            LONGEST_WAIT.set(now - min(map(_wait_began, state.short.values()), default=now))
            is_due = expired_offers(state, now)
        if is_due:
            with self.change("dispatch"):
                pass
        if self.has_calls_to_serve:
            self.serve()

    def serve(self) -> None:
        """Offer waiting calls. It plans on a copy, so the state's lock never waits for routing."""
        with holding(self.choosing, "the choice of units"):
            has_changed, self._has_changed = self._has_changed, False
            if has_changed:
                self._automatic.retry_now()
            with self.store.view() as state:
                now = self.now()
                if not ((state.free_count or has_changed) and self._automatic.ready(state, now)):
                    return
                planned, seen, steps = state.copy(), list(state.short), []
            for step in self._automatic.plan(planned, now):
                steps += [step] if step else []
                if self.now() > now + _SERVING_SECONDS:
                    break
            if steps:
                with self.change("dispatch") as change:
                    if change.now < now + PLAN_SECONDS:
                        for command in self._automatic.follow(steps, seen, change.state):
                            change.run(command)
                self._has_changed = True
                self._woken.set()

    def _count_overdue(self) -> int:
        now, deadlines = self.now(), (deadline_of(each, self.rules) for each in self._open)
        return sum(each.time <= now for each in deadlines if each)

    def _committed(self, state: State, events: list[Event]) -> None:
        self.has_calls_to_serve = self.settings.automatic and bool(state.short)
        WAITING.set(len(state.short))
        FREE_UNITS.set(state.free_count)
        for event in events:
            _EVENTS_OF[event.kind].inc()
            if event.call and event.kind is Kind.CALL_OFFERED:
                TO_ASSIGNMENT.observe(event.time - (event.call.reopened or event.call.received))
        if state.sequence != self.sequence.value:
            self.sequence.set(state.sequence)


def _wait_began(call: Call) -> float:
    if call.status is not Status.WAITING and call.short_since:
        return call.short_since
    return call.reopened or call.received
