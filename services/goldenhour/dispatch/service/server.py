"""The gRPC DispatchService: a method for each RPC, and the start of its background loops."""

import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from grpc import ServicerContext

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.api.v1 import records_pb2
from goldenhour.base import InputError, Point, Vehicle
from goldenhour.dispatch.core import commands, hospitals
from goldenhour.dispatch.core.advice import recommendation
from goldenhour.dispatch.core.advice.swaps import swap_for
from goldenhour.dispatch.core.advice.trip_times import Routes
from goldenhour.dispatch.core.decisions.pending_events import no_such_call, not_assigned
from goldenhour.dispatch.core.records import Call, Kind, Status
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.kafka import intake, record_parsing
from goldenhour.dispatch.service.kafka.intake_lag import LagMonitor
from goldenhour.dispatch.service.kafka.outbox import Outbox
from goldenhour.dispatch.service.redeployment.coverage_requests import CoverageRequests
from goldenhour.dispatch.service.requests import call_requests
from goldenhour.dispatch.service.requests.request_handler import RequestHandler
from goldenhour.dispatch.service.requests.unit_requests import update_unit
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.shared_search import SharedSearch
from goldenhour.dispatch.service.storage import history_and_retention, to_messages
from goldenhour.dispatch.service.swap_search import search_swaps
from goldenhour.runtime import (
    KafkaSettings,
    Migrations,
    Role,
    RpcKind,
    Runtime,
    Service,
    StateError,
    current_caller,
    fields,
    rpc_kind,
)

MAX_PAGE = 200
MAX_UPDATES = 10_000
_ERASE_SECONDS = 600
_HEARTBEAT_SECONDS = 3.0
_EVENTS_A_MESSAGE = 100


class DispatchService(Service):
    descriptor = pb.DESCRIPTOR.services_by_name["DispatchService"]
    migrations = Migrations("dispatch", Path(__file__).with_name("migrations"))
    needs = ("routing",)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._settings = runtime.section(DispatchSettings)
        self._kafka = runtime.section(KafkaSettings)
        self._coordinator, self._database = Coordinator(runtime, self._settings), runtime.database
        self._rules, self._handler = self._coordinator.rules, RequestHandler(self._coordinator)
        self._swaps = SharedSearch(lambda: search_swaps(self._coordinator))
        self._coverage = CoverageRequests(runtime, self._coordinator, self._handler)
        self._kafka_loops: list[tuple[intake.Intake | Outbox | LagMonitor, threading.Thread]] = []

    def warm(self) -> None:
        """Start the background loops. Calls can be taken before routing or Kafka is up."""
        runtime = self.runtime
        coordinator = self._coordinator
        has_broker = bool(self._kafka.kafka_bootstrap)
        self._rules.off_map(Point(0.0, 0.0), Vehicle.SMALL)
        coordinator.tick()
        runtime.every(0, "offers", coordinator.tick)
        days = self._settings.retention_days
        runtime.every(
            min(_ERASE_SECONDS, 43_200 * days),
            "retention",
            lambda: history_and_retention.erase_old(self._database, days, has_broker),
        )
        if has_broker:
            reader = intake.Intake(coordinator, self._kafka)
            writer = Outbox(coordinator, self._kafka)
            self._kafka_loops.append((reader, runtime.every(0, "kafka intake", reader.step)))
            self._kafka_loops.append((writer, runtime.every(0.01, "kafka outbox", writer.step)))
            lag = LagMonitor(self._database, self._kafka)
            self._kafka_loops.append((lag, runtime.every(1, "kafka lag", lag.step)))

    def drain(self) -> None:
        self._coordinator.sequence.close()

    def close(self) -> None:
        for loop, thread in self._kafka_loops:
            thread.join(3)
            if not thread.is_alive():
                loop.close()

    def TakeCall(self, request: pb.TakeCallRequest, _: ServicerContext) -> pb.TakeCallResponse:
        with fields.Naming("call"):
            command = call_requests.take(request.call, self._rules)
        with self._coordinator.change(current_caller().name) as change, fields.Naming("call"):
            repeated = not change.take(command, request.call.details)
            call = change.call(command.call_id)
        call = self._handler.served(call)
        return pb.TakeCallResponse(call=self._call_message(call), repeated=repeated)

    def GetCall(self, request: pb.GetCallRequest, _: ServicerContext) -> pb.GetCallResponse:
        with self._database.read() as connection:
            if (call := history_and_retention.stored_call(connection, request.call_id)) is None:
                raise no_such_call(request.call_id)
            history = history_and_retention.history(connection, call.id)
        response = pb.GetCallResponse(call=self._call_message(call), history=history)
        self._add_details([response.call])
        return response

    def ListCalls(self, request: pb.ListCallsRequest, _: ServicerContext) -> pb.ListCallsResponse:
        size, token = _page(request)
        with self._coordinator.store.view() as state:
            cursor, every = state.sequence, list(state.calls.values())
        if request.ended:
            with self._database.read() as connection:
                found = history_and_retention.ended_calls(connection, _before(token), size)
            page = [call for _, call in found]
            token = str(found[-1][0]) if len(found) == size else ""
        else:
            page, token = self._open_page(every, token, size)
        response = pb.ListCallsResponse(
            calls=map(self._call_message, page), next_page_token=token, cursor=cursor
        )
        self._add_details(list(response.calls))
        return response

    def UpdateCall(
        self, request: pb.UpdateCallRequest, _: ServicerContext
    ) -> pb.UpdateCallResponse:
        command = call_requests.update(request, self._rules)
        with self._handler.change() as change:
            change.run(command)
            if request.HasField("details"):
                change.set_details(request.call_id, request.details)
        call = self._handler.served(change.call(request.call_id))
        return pb.UpdateCallResponse(call=self._call_message(call))

    def Recommend(self, request: pb.RecommendRequest, _: ServicerContext) -> pb.RecommendResponse:
        count = _count(request)
        asked = (self._rules, self._coordinator.roads, self._coordinator.now())
        state, call = self._snapshot_with_call(request.call_id, "unit")
        swap = swap_for(state, call, *asked)
        response = pb.RecommendResponse(swap=swap and to_messages.of_swap(swap))
        advice = recommendation.recommend(state, call, *asked, count, Routes.ALL)
        to_messages.fill_advice(response.recommendation, advice)
        return response

    @rpc_kind(RpcKind.BULK)
    def ListSwaps(self, request: pb.ListSwapsRequest, _: ServicerContext) -> pb.ListSwapsResponse:
        return self._swaps.latest()

    def Assign(self, request: pb.AssignRequest, _: ServicerContext) -> pb.AssignResponse:
        if request.add and request.replace_unit_id:
            raise InputError("replace_unit_id: cannot be given with add, which relieves no unit")
        call = self._handler.assign(request, _reason(request))
        return pb.AssignResponse(call=self._call_message(call))

    def Accept(self, request: pb.AcceptRequest, _: ServicerContext) -> pb.AcceptResponse:
        if not request.unit_id:
            raise not_assigned(self._handler.stored(request.call_id), "")
        command = commands.Advance(request.call_id, Status.EN_ROUTE, request.unit_id)
        return pb.AcceptResponse(call=self._run(command))

    def Decline(self, request: pb.DeclineRequest, _: ServicerContext) -> pb.DeclineResponse:
        command = commands.Decline(request.call_id, request.unit_id, _reason(request))
        return pb.DeclineResponse(call=self._run(command))

    def Release(self, request: pb.ReleaseRequest, _: ServicerContext) -> pb.ReleaseResponse:
        command = commands.Release(request.call_id, request.unit_id, _reason(request))
        return pb.ReleaseResponse(call=self._run(command))

    def Advance(self, request: pb.AdvanceRequest, _: ServicerContext) -> pb.AdvanceResponse:
        status = call_requests.status_among(request.status, Status.EN_ROUTE, Status.CLOSED)
        command = commands.Advance(request.call_id, status, request.unit_id)
        return pb.AdvanceResponse(call=self._run(command))

    def Correct(self, request: pb.CorrectRequest, _: ServicerContext) -> pb.CorrectResponse:
        status = call_requests.status_among(request.status, Status.OFFERED, Status.HANDED_OVER)
        command = commands.Correct(request.call_id, status, request.unit_id, _reason(request))
        return pb.CorrectResponse(call=self._run(command))

    def Reopen(self, request: pb.ReopenRequest, _: ServicerContext) -> pb.ReopenResponse:
        command = commands.Reopen(request.call_id, _reason(request))
        return pb.ReopenResponse(call=self._run(command))

    def Cancel(self, request: pb.CancelRequest, _: ServicerContext) -> pb.CancelResponse:
        command = commands.Cancel(request.call_id, _reason(request))
        return pb.CancelResponse(call=self._run(command))

    def UpdateUnits(
        self, request: pb.UpdateUnitsRequest, _: ServicerContext
    ) -> pb.UpdateUnitsResponse:
        fields.at_most("updates", len(request.updates), MAX_UPDATES)
        response = pb.UpdateUnitsResponse()
        with self._handler.change() as change:
            for index, update in enumerate(request.updates):
                with fields.Naming(f"updates[{index}]"):
                    events = change.run(update_unit(update))
                response.ignored += not events
                response.set_aside += any(each.kind is Kind.FIX_SET_ASIDE for each in events)
        self._handler.serve()
        return response

    def ListUnits(self, request: pb.ListUnitsRequest, _: ServicerContext) -> pb.ListUnitsResponse:
        settings = self._settings
        response = pb.ListUnitsResponse(
            automatic=settings.automatic, stale_seconds=settings.stale_seconds
        )
        with self._coordinator.store.view() as state:
            response.cursor, units = state.sequence, sorted(state.units.items())
        for _name, unit in units:
            message = to_messages.of_unit(unit)
            age = self._coordinator.now() - unit.position_time
            message.position_stale = age > settings.stale_seconds
            response.units.append(message)
        return response

    @rpc_kind(RpcKind.BULK)
    def GetCoverage(
        self, request: pb.GetCoverageRequest, _: ServicerContext
    ) -> pb.GetCoverageResponse:
        return self._coverage.coverage()

    @rpc_kind(RpcKind.BULK)
    def AcceptMove(
        self, request: pb.AcceptMoveRequest, _: ServicerContext
    ) -> pb.AcceptMoveResponse:
        unit = self._coverage.accept(request.unit_id, request.post_id)
        return pb.AcceptMoveResponse(unit=to_messages.of_unit(unit))

    def CancelMove(
        self, request: pb.CancelMoveRequest, _: ServicerContext
    ) -> pb.CancelMoveResponse:
        with self._handler.change() as change:
            change.run(commands.CancelMove(request.unit_id, _reason(request)))
            unit = change.state.units[request.unit_id]
        return pb.CancelMoveResponse(unit=to_messages.of_unit(unit))

    def ListHospitals(
        self, request: pb.ListHospitalsRequest, _: ServicerContext
    ) -> pb.ListHospitalsResponse:
        with self._coordinator.store.view() as state:
            found = [hospitals.hospital_of(state, self._rules, n) for n in self._rules.hospitals]
        return pb.ListHospitalsResponse(hospitals=map(to_messages.of_hospital, found))

    def UpdateHospital(
        self, request: pb.UpdateHospitalRequest, _: ServicerContext
    ) -> pb.UpdateHospitalResponse:
        with self._handler.change() as change:
            change.run(call_requests.update_hospital(request))
            found = hospitals.hospital_of(change.state, self._rules, request.hospital_id)
        return pb.UpdateHospitalResponse(hospital=to_messages.of_hospital(found))

    def RecommendHospitals(
        self, request: pb.RecommendHospitalsRequest, _: ServicerContext
    ) -> pb.RecommendHospitalsResponse:
        count = _count(request)
        state, call = self._snapshot_with_call(request.call_id, "hospital")
        advice = hospitals.recommend(
            state, call, self._rules, self._coordinator.roads, request.unit_id, count
        )
        return to_messages.of_hospital_advice(advice)

    def SetDestination(
        self, request: pb.SetDestinationRequest, _: ServicerContext
    ) -> pb.SetDestinationResponse:
        reason = _reason(request)
        command = commands.SetDestination(
            request.call_id, request.hospital_id, request.unit_id, request.override, reason
        )
        return pb.SetDestinationResponse(call=self._run(command))

    @rpc_kind(RpcKind.WATCH)
    def Watch(
        self, request: pb.WatchRequest, context: ServicerContext
    ) -> Iterator[pb.WatchResponse]:
        with self._coordinator.store.view() as state:
            cursor = fields.given(request, "cursor", state.sequence)
            cursor = fields.in_range("cursor", cursor, 0, state.sequence)
        for newest in self._coordinator.sequence.follow(context, _HEARTBEAT_SECONDS):
            while True:
                with self._database.read() as connection:
                    events = history_and_retention.events_after(
                        connection, cursor, _EVENTS_A_MESSAGE
                    )
                cursor = events[-1].sequence if events else cursor
                yield pb.WatchResponse(events=events, cursor=cursor)
                if cursor >= newest or not events:
                    break

    def ListDeadLetters(
        self, request: pb.ListDeadLettersRequest, _: ServicerContext
    ) -> pb.ListDeadLettersResponse:
        size, token = _page(request)
        with self._database.read() as connection:
            page = history_and_retention.dead_letters(connection, _before(token), size)
        for _place, letter in page if current_caller().role < Role.WRITE else ():
            letter.value = b""
        token = str(page[-1][0]) if len(page) == size else ""
        letters = [each for _, each in page]
        return pb.ListDeadLettersResponse(dead_letters=letters, next_page_token=token)

    def ReplayDeadLetter(
        self, request: pb.ReplayDeadLetterRequest, _: ServicerContext
    ) -> pb.ReplayDeadLetterResponse:
        with self._handler.change() as change:
            letter = history_and_retention.dead_letter(change.connection, request.id, None)
            if not letter.replayed:
                value = fields.given(request, "value", letter.value)
                topic = letter.id.partition(":")[0]
                parsed = record_parsing.parse(topic, letter.key, value, letter.id)
                record_parsing.apply(change, parsed.message)
            history_and_retention.mark_replayed(change.connection, letter)
        self._handler.serve()
        return pb.ReplayDeadLetterResponse(dead_letter=letter)

    def _add_details(self, listed: list[records_pb2.Call]) -> None:
        if current_caller().role >= Role.WRITE:
            with self._database.read() as connection:
                history_and_retention.add_details(connection, listed)

    def _run(self, command: commands.AboutCall) -> records_pb2.Call:
        """Commit the command, and give its call with any offer that followed."""
        with self._handler.change() as change:
            change.run(command)
            change.call(command.call_id)  # So that it can still be asked for after the commit.
        return self._call_message(self._handler.served(change.call(command.call_id)))

    def _call_message(self, call: Call) -> records_pb2.Call:
        return to_messages.of_call(call, self._rules, self._coordinator.now())

    def _snapshot_with_call(self, call_id: str, wanted: str) -> tuple[State, Call]:
        state = self._coordinator.store.snapshot()
        if call := state.calls.get(call_id):
            return state, call
        call = self._handler.stored(call_id)
        raise StateError(f"call {call.id} is {call.status.words}, so it needs no {wanted}")

    def _open_page(self, every: list[Call], token: str, size: int) -> tuple[list[Call], str]:
        """A page of open calls. The token is the last one's sort key, so changes skip no other."""
        key = recommendation.queue_order(self._rules)

        def place(call: Call) -> str:
            return "/".join([*(f"{each:017.6f}" for each in key(call)), call.id])

        page = sorted((each for each in every if place(each) > token), key=place)
        return page[:size], place(page[size - 1]) if len(page) > size else ""


def _count(request: Any) -> int:
    return int(fields.in_range("count", request.count, 0, 20) or 5)


def _reason(request: Any) -> str:
    fields.at_most("reason", len(request.reason), 500)
    return str(request.reason)


def _page(request: Any) -> tuple[int, str]:
    size = fields.in_range("page_size", request.page_size, 0, MAX_PAGE) or MAX_PAGE
    return size, request.page_token


def _before(token: str) -> int:
    if token and not (token.isascii() and token.isdecimal() and len(token) < 19):
        raise InputError("page_token: is not from an answer to this request")
    return int(token or 2**62)
