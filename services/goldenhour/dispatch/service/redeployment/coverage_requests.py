"""What GetCoverage and AcceptMove do. Both work on a copy of the state, outside every lock."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import islice

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.base import Floats, Point, Vehicle, hour_of_week
from goldenhour.dispatch.core.advice.coverage_survey import CoverageSurvey
from goldenhour.dispatch.core.automatic_dispatch import PLAN_SECONDS
from goldenhour.dispatch.core.commands import AcceptMove
from goldenhour.dispatch.core.decisions.moves import stale_move, why_not_movable
from goldenhour.dispatch.core.decisions.pending_events import no_such_unit
from goldenhour.dispatch.core.records import Unit
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.redeployment.followed_demand import FollowedDemand
from goldenhour.dispatch.service.redeployment.matrix_client import MatrixClient
from goldenhour.dispatch.service.redeployment.settings import RedeploymentSettings
from goldenhour.dispatch.service.requests.request_handler import RequestHandler
from goldenhour.dispatch.service.shared_search import SharedSearch
from goldenhour.dispatch.service.storage import to_messages
from goldenhour.runtime import NotFoundError, Runtime, StateError, UnavailableError

MAX_MOVES = 10
_ACCEPT_TRIES = 3


class CoverageRequests:
    def __init__(self, runtime: Runtime, coordinator: Coordinator, handler: RequestHandler) -> None:
        self._cover, patients = runtime.section(RedeploymentSettings).rules_for(runtime.city)
        self._coordinator, self._handler = coordinator, handler
        self._timezone, self._demand = runtime.city.timezone, FollowedDemand(runtime, patients)
        self._routing = MatrixClient(runtime.peers.channel("routing"), coordinator.rules)
        self.coverage = SharedSearch(self._look).latest

    def accept(self, unit_id: str, post_id: str) -> Unit:
        """Judge the move afresh, and commit it unless another was accepted meanwhile."""
        if not self._cover.posts:
            raise StateError(
                "redeployment is off: see GOLDENHOUR_POSTS and GOLDENHOUR_REDEPLOYMENT"
            )
        if post_id not in self._cover.posts:
            raise NotFoundError(f"post_id: there is no post {post_id[:64]!r}")
        for _ in range(_ACCEPT_TRIES):
            state, now = self._coordinator.store.snapshot(), self._coordinator.now()
            if (unit := state.units.get(unit_id)) is None:
                raise no_such_unit(unit_id)
            if (made := unit.move_at(now)) and made.post_id == post_id:
                return unit
            if problem := why_not_movable(state, unit, now):
                raise stale_move(unit_id, post_id, problem)
            move = self._survey(state, now, pb.GetCoverageResponse()).review(unit, post_id)
            with self._handler.change() as change:
                if change.now < now + PLAN_SECONDS and change.state.last_move == state.last_move:
                    change.run(AcceptMove(move))
                    return change.state.units[unit_id]
        raise UnavailableError("other moves kept being accepted meanwhile: try again")

    def _look(self) -> pb.GetCoverageResponse:
        state, now = self._coordinator.store.snapshot(), self._coordinator.now()
        answer = pb.GetCoverageResponse(target_seconds=self._cover.target_seconds)
        try:
            survey = self._survey(state, now, answer)
        except (UnavailableError, StateError) as error:
            return pb.GetCoverageResponse(target_seconds=answer.target_seconds, problem=str(error))
        answer.in_time = survey.in_time
        for place, chance in zip(answer.places, survey.in_time_by_place.tolist(), strict=True):
            place.in_time = chance
        for name, (point, _) in self._cover.posts.items():
            waiting, coming = survey.waiting[name], survey.coming[name]
            answer.posts.add(id=name, point=point._asdict(), waiting=waiting, coming=coming)
        answer.moves.extend(map(to_messages.of_move, islice(survey.moves(), MAX_MOVES)))
        return answer

    def _survey(self, state: State, now: float, used: pb.GetCoverageResponse) -> CoverageSurvey:
        """Survey the fleet, and note in `used` the demand and times that it rests on."""
        known = self._demand.latest()
        calls = known.calls_per_hour[hour_of_week(datetime.fromtimestamp(now, UTC), self._timezone)]
        used.demand.CopyFrom(known.basis)
        for point, rate in zip(known.places, calls.tolist(), strict=True):
            used.places.add(point=point._asdict(), calls_per_hour=rate)

        def matrix(vehicle: Vehicle, origins: Sequence[Point], ends: Sequence[Point]) -> Floats:
            seconds, basis = self._routing.seconds(vehicle, origins, ends)
            if basis:
                used.basis.CopyFrom(basis)
            return seconds

        rules, demand = self._coordinator.rules, (known.places, calls)
        return CoverageSurvey(state, rules, self._cover, demand, matrix, now)
