"""Changes made for a gRPC request: within its deadline, and with the offers that follow."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import Context

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.dispatch.core.advice import recommendation
from goldenhour.dispatch.core.advice.trip_times import Routes
from goldenhour.dispatch.core.automatic_dispatch import PLAN_SECONDS, RANKED_UNITS, Step
from goldenhour.dispatch.core.commands import Offer
from goldenhour.dispatch.core.decisions.pending_events import no_such_call
from goldenhour.dispatch.core.records import Call
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.storage import history_and_retention
from goldenhour.dispatch.service.storage.change import Change
from goldenhour.runtime import UnavailableError, current_caller, current_request, holding

_ASSIGN_TRIES = 10


class RequestHandler:
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator

    @contextmanager
    def change(self) -> Iterator[Change]:
        with self._coordinator.change(current_caller().name) as change:
            yield change
            # After a freeze, its sender has given up on it, and may since have decided otherwise.
            if (request := current_request.get()) and request.seconds_left == 0:
                raise UnavailableError("the request's deadline passed, so nothing was changed")

    def serve(self) -> bool:
        """Offer waiting calls now. The request is committed, so a failure waits for a tick."""
        if self._coordinator.has_calls_to_serve:
            with suppress(UnavailableError):
                Context().run(self._coordinator.serve)  # A hasty caller must not cut routing short.
                return True
        return False

    def served(self, call: Call) -> Call:
        """Offer waiting calls now, and give this call with any offer that it got."""
        if self.serve():
            with suppress(UnavailableError), self._coordinator.store.view() as state:
                return state.calls.get(call.id, call)
        return call

    def stored(self, call_id: str) -> Call:
        with self._coordinator.store.database.read() as connection:
            if (call := history_and_retention.stored_call(connection, call_id)) is None:
                raise no_such_call(call_id)
        return call

    def assign(self, request: pb.AssignRequest, reason: str) -> Call:
        """Offer a call to the named or the best unit. If the best is taken, choose again."""
        if request.unit_id:
            call = self._offer(request, reason or "chosen by a dispatcher")
        else:
            with holding(self._coordinator.choosing, "the choice of units"):
                tries = (self._offer(request, "") for _ in range(_ASSIGN_TRIES))
                call = next(filter(None, tries), None)
        if call is None:
            raise UnavailableError("each unit that was chosen was taken meanwhile: try again")
        return self.served(call)

    def _offer(self, request: pb.AssignRequest, reason: str) -> Call | None:
        coordinator = self._coordinator
        name = request.unit_id
        state = coordinator.store.snapshot()
        call = state.calls.get(request.call_id) or self.stored(request.call_id)
        asked = (state, call, coordinator.rules, coordinator.roads, now := coordinator.now())
        if name:
            advice = recommendation.describe(*asked, name, reason)
        else:
            advice = recommendation.recommend(*asked, RANKED_UNITS, Routes.BEST)
        divert = request.divert or not name
        offer = Offer(call.id, advice, request.add, divert, request.replace_unit_id)
        with self.change() as change:
            if advice.best and call.is_open and not name:
                step = Step(offer, call, state.units[advice.best.unit_id])
                if change.now > now + PLAN_SECONDS or not step.holds(change.state):
                    return None
            change.run(offer)
            return change.call(call.id)
