"""The desk: every change, followed by whatever offers it makes possible."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import Counter, Gauge, Histogram

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.service import calls
from goldenhour.dispatch.service.advisor import Advisor
from goldenhour.dispatch.service.board import Board
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.store import Change, Store, seconds_of
from goldenhour.routing.snap import Snapper
from goldenhour.runtime.latest import Latest
from goldenhour.runtime.service import Runtime

RUNNERS_UP = 2
_RETRY_SECONDS = 2.0
"""A call that no unit could take is not tried again sooner."""
_SERVING_SECONDS = 0.25
"""The longest that one transaction spends on the queue."""

WAITING = Gauge("goldenhour_dispatch_waiting_calls", "Calls that have no unit.")
LONGEST_WAIT = Gauge("goldenhour_dispatch_longest_wait_seconds", "The age of the oldest of those.")
FREE_UNITS = Gauge(
    "goldenhour_dispatch_free_units", "Units in service, on the map and with no call."
)
EVENTS = Counter("goldenhour_dispatch_events", "Changes that this replica committed.", ["kind"])
TO_ASSIGNMENT = Histogram(
    "goldenhour_dispatch_call_to_assignment_seconds",
    "From a call's receipt to each offer of it.",
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 30, 60, 120, 300, 900, 3600),
)
_EVENTS_OF = {
    kind: EVENTS.labels(name.removeprefix("EVENT_KIND_").lower())
    for name, kind in pb.EventKind.items()
    if kind
}


class Desk:
    def __init__(self, runtime: Runtime, settings: DispatchSettings) -> None:
        self.settings = settings
        self.store = Store(runtime.database, settings.duplicate_meters, self._committed)
        self.advisor = Advisor(runtime.peers.channel("routing"), settings)
        self.snappers = {each: Snapper(runtime.city.networks[each]) for each in Vehicle}
        self.snapper = self.snappers[Vehicle.SMALL]
        """For calls: the small ambulances' network has the most roads."""
        self.sequence = Latest(0)
        self._retry_at: dict[str, float] = {}

    @contextmanager
    def change(self, actor: str) -> Iterator[Change]:
        with self.store.change(actor) as change:
            yield change
            change.actor = "dispatch"
            for call in calls.lapsed_offers(change):
                calls.release(
                    change, call, f"{call.unit_id} did not accept in time", has_passed=True
                )
            if self.settings.automatic:
                self._serve_queue(change)

    def tick(self) -> None:
        """Catch up with other replicas, and act on what time alone has changed."""
        with self.store.view() as board:
            now = time.time()
            received = [seconds_of(each.receive_time) for each in board.waiting.values()]
            LONGEST_WAIT.set(now - min(received, default=now))
            is_due = any(
                seconds_of(each.offer_expire_time) <= now for each in board.offered.values()
            )
            is_due |= self.settings.automatic and bool(board.free_count and self._ready(board, now))
        if is_due:
            with self.change("dispatch"):
                pass

    def _ready(self, board: Board, now: float) -> list[pb.Call]:
        self._retry_at = {name: when for name, when in self._retry_at.items() if when > now}
        return [
            c
            for c in board.waiting.values()
            if not c.location_problem and c.id not in self._retry_at
        ]

    def _serve_queue(self, change: Change) -> None:
        """A call that no free unit can take keeps its place, and holds up no other."""
        board, may_divert = change.board, self.settings.dispatch_policy == "diverting"
        if not (board.free_count or may_divert):
            return
        if any(each.kind != pb.EVENT_KIND_UNIT_MOVED for each in change.events):
            self._retry_at.clear()
        for call in sorted(self._ready(board, change.now), key=self.advisor.queue_key):
            if not (board.free_count or may_divert) or time.time() > change.now + _SERVING_SECONDS:
                return
            advice = self.advisor.recommend(board, call, 1 + RUNNERS_UP)
            if advice.HasField("best"):
                calls.offer(change, call, advice, self.settings.offer_seconds)
            elif (
                call.passed_unit_ids
                and change.now - seconds_of(call.status_time) > self.settings.offer_seconds
            ):
                del call.passed_unit_ids[:]
                change.record(
                    pb.EVENT_KIND_CALL_UPDATED,
                    call,
                    reason="no other unit can go, so all are asked again",
                )
            elif not board.free_count:  # No less urgent call can divert a unit either.
                return
            else:
                self._retry_at[call.id] = change.now + _RETRY_SECONDS

    def _committed(self, board: Board, events: list[pb.Event]) -> None:
        WAITING.set(len(board.waiting))
        FREE_UNITS.set(board.free_count)
        for event in events:
            _EVENTS_OF[event.kind].inc()
            if event.kind == pb.EVENT_KIND_CALL_OFFERED:
                TO_ASSIGNMENT.observe(time.time() - seconds_of(event.call.receive_time))
        if board.sequence != self.sequence.value:
            self.sequence.set(board.sequence)
