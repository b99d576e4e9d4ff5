"""Which unit should take a call: the policy's choice, among units ranked by routing."""

import time
from collections.abc import Sequence

import grpc
import numpy as np
from prometheus_client import Counter

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.api.v1 import routing_pb2
from goldenhour.api.v1.routing_pb2_grpc import RoutingServiceStub
from goldenhour.base.geo import straight_meters
from goldenhour.dispatch.policies.catalog import POLICIES
from goldenhour.dispatch.policies.policy import Call, Candidate
from goldenhour.dispatch.service.board import ON_THE_WAY, Board, is_on_map
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.store import seconds_of
from goldenhour.runtime.logs import log

SHORTLIST_PLACES = 40
"""Routing ranks the free units at this many places, the nearest as the crow flies."""
_ROUTING_SECONDS = 1.5
_REST_SECONDS = 2.0
"""After routing fails, it is left alone for this long, so that calls do not each wait for it."""

STRAIGHT_LINES = Counter("goldenhour_dispatch_straight_line", "Rankings made without routing.")


class Advisor:
    def __init__(self, routing: grpc.Channel, settings: DispatchSettings) -> None:
        self._routing, self._settings = RoutingServiceStub(routing), settings
        self.policy = POLICIES[settings.dispatch_policy]()
        self._resting_until = 0.0

    def queue_key(self, call: pb.Call) -> tuple[float, ...]:
        return self.policy.queue_key(_as_policy_call(call))

    def is_stale(self, unit: pb.Unit) -> bool:
        return time.time() - seconds_of(unit.position_time) > self._settings.stale_seconds

    def recommend(
        self, board: Board, call: pb.Call, count: int, all_routes: bool = False
    ) -> pb.Recommendation:
        if call.location_problem:
            return pb.Recommendation(
                reason=f"the call has no usable place ({call.location_problem})"
            )
        view = _View(self, board, call, count, all_routes)
        if (choice := self.policy.choose(_as_policy_call(call), view)) is None:
            return pb.Recommendation(reason="no free unit can reach the call")
        best, advice = choice.candidate.unit, view.advice
        advice.best.CopyFrom(best)
        advice.runners_up.extend([each for each in view.free if each is not best][: count - 1])
        measure = (
            "straight line, as routing did not answer"
            if advice.straight_line
            else "worst-case time"
        )
        advice.reason = (
            f"{choice.reason}, by {measure}" + "; its position is stale" * best.position_stale
        )
        return advice

    def describe(self, call: pb.Call, unit: pb.Unit, reason: str) -> pb.Recommendation:
        """The trip of a unit that a dispatcher chose."""
        advice = pb.Recommendation(best=pb.Candidate(unit_id=unit.id), reason=reason)
        if call.HasField("location") and is_on_map(unit):
            for found in self.rank(call, [unit], 1, False, advice):
                advice.best.CopyFrom(found)
        return advice

    def rank(
        self,
        call: pb.Call,
        units: Sequence[pb.Unit],
        count: int,
        all_routes: bool,
        advice: pb.Recommendation,
    ) -> list[pb.Candidate]:
        """The best first. It notes in `advice` what the times rest on."""
        if not units:
            return []
        found = None
        if time.monotonic() >= self._resting_until:
            try:
                found = self._by_road(call, units, count, all_routes, advice)
            except grpc.RpcError as error:
                if error.code() is not grpc.StatusCode.INVALID_ARGUMENT:
                    self._resting_until = time.monotonic() + _REST_SECONDS
                    log.warning("dispatching by straight line", code=error.code().name)
        if found is None:
            STRAIGHT_LINES.inc()
            found, advice.straight_line = self._by_straight_line(call, units, count), True
        return found

    def _by_road(
        self,
        call: pb.Call,
        units: Sequence[pb.Unit],
        count: int,
        all_routes: bool,
        advice: pb.Recommendation,
    ) -> list[pb.Candidate]:
        request = routing_pb2.RankAmbulancesRequest(
            call=call.location,
            count=count,
            budget_seconds=self._settings.dispatch_budget_seconds,
            include_routes=True,
            best_route_only=not all_routes,
            skip_off_map=True,
        )
        for unit in units:
            ambulance = request.ambulances.add(position=unit.position, vehicle=unit.vehicle)
            if unit.HasField("heading_degrees"):
                ambulance.heading_degrees = unit.heading_degrees
        response = self._routing.RankAmbulances(request, timeout=_ROUTING_SECONDS)
        advice.basis.CopyFrom(response.basis)
        return [
            pb.Candidate(
                unit_id=units[each.index].id,
                seconds=each.seconds,
                worst_case_seconds=each.worst_case_seconds,
                access_seconds=each.access_seconds,
                route=each.route.geometry if each.HasField("route") else None,
                position_stale=self.is_stale(units[each.index]),
            )
            for each in response.ambulances
        ]

    def _by_straight_line(
        self, call: pb.Call, units: Sequence[pb.Unit], count: int
    ) -> list[pb.Candidate]:
        lat, lon = [each.position.lat for each in units], [each.position.lon for each in units]
        seconds = 3.6 * straight_meters(lat, lon, call.location.lat, call.location.lon)
        seconds /= self._settings.straight_line_kmh
        return [
            pb.Candidate(
                unit_id=units[index].id,
                seconds=seconds[index],
                worst_case_seconds=seconds[index],
                position_stale=self.is_stale(units[index]),
            )
            for index in np.argsort(seconds, kind="stable")[:count]
        ]


class _View:
    """The fleet as a policy sees it for one call."""

    def __init__(
        self, advisor: Advisor, board: Board, call: pb.Call, count: int, all_routes: bool
    ) -> None:
        self._advisor, self._board, self._call, self._all_routes = advisor, board, call, all_routes
        self.advice = pb.Recommendation()
        units = board.nearest_free(call, SHORTLIST_PLACES, count)
        self.free = advisor.rank(call, units, count, all_routes, self.advice)
        if not self.free and len(units) < board.free_count:  # Closures may cut off all the nearest.
            units = board.nearest_free(call, 10_000, 1)
            self.free = advisor.rank(call, units, count, all_routes, self.advice)

    def nearest_free(self, count: int) -> Sequence[Candidate[pb.Candidate]]:
        return _timed(self.free[:count])

    def nearest_divertible(self, count: int) -> Sequence[Candidate[pb.Candidate]]:
        board, call = self._board, self._call
        lesser = (
            c for c in board.calls.values() if c.status in ON_THE_WAY and c.priority > call.priority
        )
        units = [
            board.units[each.unit_id] for each in lesser if each.unit_id not in call.passed_unit_ids
        ]
        placed = [each for each in units if each.in_service and is_on_map(each)]
        return _timed(self._advisor.rank(call, placed, count, self._all_routes, self.advice))


def _timed(found: Sequence[pb.Candidate]) -> list[Candidate[pb.Candidate]]:
    return [Candidate(each, each.worst_case_seconds + each.access_seconds) for each in found]


def _as_policy_call(call: pb.Call) -> Call:
    return Call(call.priority, seconds_of(call.receive_time))
