"""The desk: every change, followed by whatever offers it makes possible."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import Counter, Gauge, Histogram

from goldenhour.dispatch.core.overdue import deadline_of
from goldenhour.dispatch.core.queue import Queue, lapses
from goldenhour.dispatch.core.records import Call, Event, Kind, Status
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.change import Change
from goldenhour.dispatch.service.roads import RoutedRoads
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.store import Store
from goldenhour.runtime.latest import Latest
from goldenhour.runtime.service import Runtime

_SERVING_SECONDS = 0.25
"""The longest that one transaction spends on the queue."""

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


class Desk:
    def __init__(self, runtime: Runtime, settings: DispatchSettings) -> None:
        self.settings, self.rules = settings, settings.rules_for(runtime.city)
        self.store = Store(runtime.database, self.rules, settings.duplicate_meters, self._committed)
        self.roads = RoutedRoads(
            runtime.peers.channel("routing"), self.rules, settings.dispatch_budget_seconds
        )
        self.sequence = Latest(0)
        self._queue = Queue(self.rules, self.roads)
        self._open: list[Call] = []
        OVERDUE.set_function(self._count_overdue)

    @contextmanager
    def change(self, actor: str) -> Iterator[Change]:
        with self.store.change(actor) as change:
            yield change
            change.actor = "dispatch"
            for lapse in lapses(change.state, change.now):
                change.run(lapse)
            if self.settings.automatic:
                self._serve_queue(change)

    def tick(self) -> None:
        """Catch up with other replicas, and act on what time alone has changed."""
        with self.store.view() as state:
            now, self._open = time.time(), list(state.calls.values())
            LONGEST_WAIT.set(now - min(map(_wait_began, state.short.values()), default=now))
            can_serve = self.settings.automatic and state.free_count
            is_due = lapses(state, now) or (can_serve and self._queue.ready(state, now))
        if is_due:
            with self.change("dispatch"):
                pass

    def _serve_queue(self, change: Change) -> None:
        if any(each.call or each.kind is Kind.UNIT_CHANGED for each in change.events):
            self._queue.retry_now()
        for command in self._queue.serve(change.state, change.now):
            if command:
                change.run(command)
            if time.time() > change.now + _SERVING_SECONDS:
                return

    def _count_overdue(self) -> int:
        now, deadlines = time.time(), (deadline_of(each, self.rules) for each in self._open)
        return sum(each.time <= now for each in deadlines if each)

    def _committed(self, state: State, events: list[Event]) -> None:
        WAITING.set(len(state.short))
        FREE_UNITS.set(state.free_count)
        for event in events:
            _EVENTS_OF[event.kind].inc()
            if event.call and event.kind is Kind.CALL_OFFERED:
                TO_ASSIGNMENT.observe(time.time() - (event.call.reopened or event.call.received))
        if state.sequence != self.sequence.value:
            self.sequence.set(state.sequence)


def _wait_began(call: Call) -> float:
    if call.status is not Status.WAITING and call.short_since:
        return call.short_since
    return call.reopened or call.received
