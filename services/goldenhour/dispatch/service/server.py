"""DispatchService."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from grpc import ServicerContext

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.api.v1 import records_pb2
from goldenhour.base.errors import InputError
from goldenhour.dispatch.service import calls, intake, records
from goldenhour.dispatch.service.board import ON_THE_WAY
from goldenhour.dispatch.service.desk import RUNNERS_UP, Desk
from goldenhour.dispatch.service.outbox import Outbox
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.store import Change, events_after, status_name, stored_call
from goldenhour.dispatch.service.units import update_unit
from goldenhour.runtime import fields
from goldenhour.runtime.auth import Role
from goldenhour.runtime.context import current_caller
from goldenhour.runtime.database.migrations import Migrations
from goldenhour.runtime.errors import NotFoundError, StateError
from goldenhour.runtime.kafka import KafkaSettings
from goldenhour.runtime.lanes import LaneKind, lane
from goldenhour.runtime.service import Runtime, Service

MAX_PAGE = 200
MAX_UPDATES = 10_000
_TICK_SECONDS = 0.2
_ERASE_SECONDS = 600
_HEARTBEAT_SECONDS = 3.0
_EVENTS_A_MESSAGE = 100
_STEPS = (
    *(records_pb2.CALL_STATUS_EN_ROUTE, records_pb2.CALL_STATUS_ON_SCENE),
    *(records_pb2.CALL_STATUS_TRANSPORTING, records_pb2.CALL_STATUS_CLOSED),
)


class DispatchService(Service):
    descriptor = pb.DESCRIPTOR.services_by_name["DispatchService"]
    migrations = Migrations("dispatch", Path(__file__).with_name("migrations"))
    needs = ("routing",)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._settings, self._kafka = (
            runtime.section(DispatchSettings),
            runtime.section(KafkaSettings),
        )
        self._desk, self._database = Desk(runtime, self._settings), runtime.database
        self._links: list[tuple[intake.Intake | Outbox, threading.Thread]] = []

    def warm(self) -> None:
        """It waits for neither routing nor Kafka, since it can take calls without them."""
        runtime, desk, has_broker = self.runtime, self._desk, bool(self._kafka.kafka_bootstrap)
        desk.snapper.snap_many([0], [0])
        desk.tick()
        runtime.every(_TICK_SECONDS, "offers", desk.tick)
        days = self._settings.retention_days
        runtime.every(
            min(_ERASE_SECONDS, 43_200 * days),
            "retention",
            lambda: records.erase_old(self._database, days, has_broker),
        )
        if has_broker:
            reader, writer = intake.Intake(desk, self._kafka), Outbox(desk, self._kafka)
            self._links.append((reader, runtime.every(0, "kafka intake", reader.step)))
            self._links.append((writer, runtime.every(0.01, "kafka outbox", writer.step)))

    def drain(self) -> None:
        self._desk.sequence.close()

    def close(self) -> None:
        for link, thread in self._links:
            thread.join(3)
            if not thread.is_alive():
                link.close()

    def TakeCall(self, request: pb.TakeCallRequest, _: ServicerContext) -> pb.TakeCallResponse:
        with self._change() as change, fields.Naming("call"):
            name, repeated = calls.take(change, request.call, self._desk.snapper, self._settings)
            call = change.call(name)
        return pb.TakeCallResponse(call=_latest(change, call), repeated=repeated)

    def GetCall(self, request: pb.GetCallRequest, _: ServicerContext) -> pb.GetCallResponse:
        with self._database.read() as connection:
            call = stored_call(connection, request.call_id)
            response = pb.GetCallResponse(call=call, history=records.history(connection, call.id))
        self._add_details([response.call])
        return response

    def ListCalls(self, request: pb.ListCallsRequest, _: ServicerContext) -> pb.ListCallsResponse:
        size, token = _page(request)
        with self._desk.store.view() as board:
            response = pb.ListCallsResponse(cursor=board.sequence)
            if not request.ended:
                response.calls.extend(
                    self._open_page(list(board.calls.values()), token, size, response)
                )
        if request.ended:
            with self._database.read() as connection:
                page = records.ended_calls(connection, _before(token), size)
            response.calls.extend(call for _, call in page)
            response.next_page_token = str(page[-1][0]) if len(page) == size else ""
        self._add_details(list(response.calls))
        return response

    def UpdateCall(
        self, request: pb.UpdateCallRequest, _: ServicerContext
    ) -> pb.UpdateCallResponse:
        priority = fields.in_range("priority", request.priority, 0, calls.LOWEST_PRIORITY)
        place = (
            calls.checked_place(request.location, self._desk.snapper)
            if request.HasField("location")
            else None
        )
        calls.check_details(request.details)
        with self._change() as change:
            calls.require_open(call := change.call(request.call_id), "be changed")
            if request.HasField("details"):
                change.set_details(call, request.details)
            call.priority = priority or call.priority
            if place:
                call.location.CopyFrom(place)
                call.location_problem = ""
            change.record(records_pb2.EVENT_KIND_CALL_UPDATED, call)
        return pb.UpdateCallResponse(call=_latest(change, call))

    def Recommend(self, request: pb.RecommendRequest, _: ServicerContext) -> pb.RecommendResponse:
        count = fields.in_range("count", request.count, 0, 20) or 5
        with self._desk.store.view() as board:
            if call := board.calls.get(request.call_id):
                return pb.RecommendResponse(
                    recommendation=self._desk.advisor.recommend(board, call, count, True)
                )
        with self._database.read() as connection:
            call = stored_call(connection, request.call_id)
        raise StateError(f"call {call.id} is {status_name(call.status)}, so it needs no unit")

    def Assign(self, request: pb.AssignRequest, _: ServicerContext) -> pb.AssignResponse:
        reason = _reason(request)
        with self._change() as change:
            call = change.call(request.call_id)
            calls.require(call, (records_pb2.CALL_STATUS_WAITING, *ON_THE_WAY), "be assigned")
            if not request.unit_id:
                advice = self._desk.advisor.recommend(change.board, call, 1 + RUNNERS_UP)
                if not advice.HasField("best"):
                    raise StateError(advice.reason)
                calls.offer(change, call, advice, self._settings.offer_seconds)
            elif request.unit_id != call.unit_id:
                unit = _sendable(change, request.unit_id, request.divert)
                advice = self._desk.advisor.describe(call, unit, reason or "chosen by a dispatcher")
                calls.offer(change, call, advice, self._settings.offer_seconds)
        return pb.AssignResponse(call=_latest(change, call))

    def Accept(self, request: pb.AcceptRequest, _: ServicerContext) -> pb.AcceptResponse:
        with self._change() as change:
            calls.require_unit(call := change.call(request.call_id), request.unit_id)
            calls.advance(change, call, records_pb2.CALL_STATUS_EN_ROUTE)
        return pb.AcceptResponse(call=_latest(change, call))

    def Decline(self, request: pb.DeclineRequest, _: ServicerContext) -> pb.DeclineResponse:
        reason = _reason(request)
        with self._change() as change:
            calls.require_unit(call := change.call(request.call_id), request.unit_id)
            calls.release(change, call, reason or f"{call.unit_id} declined", has_passed=True)
        return pb.DeclineResponse(call=_latest(change, call))

    def Advance(self, request: pb.AdvanceRequest, _: ServicerContext) -> pb.AdvanceResponse:
        if request.status not in _STEPS:
            raise InputError("status: must be EN_ROUTE, ON_SCENE, TRANSPORTING or CLOSED")
        with self._change() as change:
            calls.advance(change, call := change.call(request.call_id), request.status)
        return pb.AdvanceResponse(call=_latest(change, call))

    def Cancel(self, request: pb.CancelRequest, _: ServicerContext) -> pb.CancelResponse:
        reason = _reason(request)
        with self._change() as change:
            if (call := change.call(request.call_id)).status != records_pb2.CALL_STATUS_CANCELLED:
                calls.require_open(call, "be cancelled")
                calls.move_on(change, call, records_pb2.CALL_STATUS_CANCELLED, reason)
        return pb.CancelResponse(call=_latest(change, call))

    def UpdateUnits(
        self, request: pb.UpdateUnitsRequest, _: ServicerContext
    ) -> pb.UpdateUnitsResponse:
        fields.at_most("updates", len(request.updates), MAX_UPDATES)
        response = pb.UpdateUnitsResponse()
        with self._change() as change:
            for index, update in enumerate(request.updates):
                with fields.Naming(f"updates[{index}]"):
                    response.ignored += not update_unit(change, update, self._desk.snappers)
        return response

    def ListUnits(self, request: pb.ListUnitsRequest, _: ServicerContext) -> pb.ListUnitsResponse:
        settings = self._settings
        response = pb.ListUnitsResponse(
            automatic=settings.automatic, stale_seconds=settings.stale_seconds
        )
        with self._desk.store.view() as board:
            response.cursor = board.sequence
            response.units.extend(unit for _, unit in sorted(board.units.items()))
        for unit in response.units:
            unit.position_stale = self._desk.advisor.is_stale(unit)
        return response

    @lane(LaneKind.WATCH)
    def Watch(
        self, request: pb.WatchRequest, context: ServicerContext
    ) -> Iterator[pb.WatchResponse]:
        with self._desk.store.view() as board:
            cursor = fields.in_range(
                "cursor", fields.given(request, "cursor", board.sequence), 0, board.sequence
            )
        for newest in self._desk.sequence.follow(context, _HEARTBEAT_SECONDS):
            while True:
                with self._database.read() as connection:
                    events = events_after(connection, cursor, _EVENTS_A_MESSAGE)
                cursor = events[-1].sequence if events else cursor
                yield pb.WatchResponse(events=events, cursor=cursor)
                if cursor >= newest or not events:
                    break

    def ListDeadLetters(
        self, request: pb.ListDeadLettersRequest, _: ServicerContext
    ) -> pb.ListDeadLettersResponse:
        size, token = _page(request)
        with self._database.read() as connection:
            page = records.dead_letters(connection, _before(token), size)
        for _place, letter in page if current_caller().role < Role.WRITE else ():
            letter.value = b""
        token = str(page[-1][0]) if len(page) == size else ""
        return pb.ListDeadLettersResponse(
            dead_letters=[each for _, each in page], next_page_token=token
        )

    def ReplayDeadLetter(
        self, request: pb.ReplayDeadLetterRequest, _: ServicerContext
    ) -> pb.ReplayDeadLetterResponse:
        with self._change() as change:
            letter = records.dead_letter(change.connection, request.id, None)
            if not letter.replayed:
                value = fields.given(request, "value", letter.value)
                intake.apply(
                    self._desk,
                    change,
                    intake.parse(letter.id.partition(":")[0], letter.key, value, letter.id),
                )
            records.mark_replayed(change.connection, letter)
        return pb.ReplayDeadLetterResponse(dead_letter=letter)

    def _change(self) -> AbstractContextManager[Change]:
        return self._desk.change(current_caller().name)

    def _add_details(self, listed: list[records_pb2.Call]) -> None:
        if current_caller().role >= Role.WRITE:
            with self._database.read() as connection:
                records.add_details(connection, listed)

    def _open_page(
        self, every: list[records_pb2.Call], token: str, size: int, response: pb.ListCallsResponse
    ) -> list[records_pb2.Call]:
        """A token is the last call's place in the order, so a change between pages skips no other."""

        def place(call: records_pb2.Call) -> str:
            return "/".join(
                [*(f"{each:017.6f}" for each in self._desk.advisor.queue_key(call)), call.id]
            )

        page = sorted((each for each in every if place(each) > token), key=place)
        response.next_page_token = place(page[size - 1]) if len(page) > size else ""
        return page[:size]


def _latest(change: Change, call: records_pb2.Call) -> records_pb2.Call:
    """The call as this change left it, since another may already be altering the board's copy."""
    return next((each.call for each in reversed(change.events) if each.call.id == call.id), call)


def _sendable(change: Change, unit_id: str, divert: bool) -> records_pb2.Unit:
    if (unit := change.board.units.get(unit_id)) is None:
        raise NotFoundError(f"unit_id: there is no unit {unit_id[:64]!r}")
    if not unit.in_service:
        raise StateError(f"unit {unit.id!r} is out of service")
    if (other := change.board.calls.get(unit.call_id)) and not (
        divert and other.status in ON_THE_WAY
    ):
        advice = ": set divert to take it" * (other.status in ON_THE_WAY)
        raise StateError(
            f"unit {unit.id!r} has call {other.id}, which is {status_name(other.status)}{advice}"
        )
    return unit


def _reason(request: Any) -> str:
    fields.at_most("reason", len(request.reason), 500)
    return str(request.reason)


def _page(request: Any) -> tuple[int, str]:
    return fields.in_range(
        "page_size", request.page_size, 0, MAX_PAGE
    ) or MAX_PAGE, request.page_token


def _before(token: str) -> int:
    if token and not (token.isascii() and token.isdecimal() and len(token) < 19):
        raise InputError("page_token: is not from an answer to this request")
    return int(token or 2**62)
