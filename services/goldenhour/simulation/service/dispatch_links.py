"""Connections from the call stream to dispatch: through Kafka, or straight over gRPC."""

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import grpc

from goldenhour.api.v1 import dispatch_pb2
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.api.v1.dispatch_pb2_grpc import DispatchServiceStub
from goldenhour.runtime import kafka

_FINDING_POLLS = 100
_REFUSALS = (grpc.StatusCode.FAILED_PRECONDITION, grpc.StatusCode.NOT_FOUND)


class Link(Protocol):
    def send(self, calls: Sequence[pb.NewCall], updates: Sequence[pb.UnitUpdate]) -> None:
        """Deliver calls and unit updates. If it raises, the same may be sent again."""

    def events(self) -> list[pb.Event]:
        """Dispatch's events since the last time of asking, after a short wait."""
        ...

    def close(self) -> None: ...


class KafkaLink:
    def __init__(self, settings: kafka.KafkaSettings) -> None:
        self._settings, self._producer = settings, settings.producer()
        self._consumer = settings.consumer(auto_offset_reset="latest")
        self._consumer.subscribe([settings.topic(kafka.EVENTS)])
        with kafka.as_unavailable():  # Find the end of the events before causing any.
            for _ in range(_FINDING_POLLS):
                self._consumer.poll(100)
                if partitions := self._consumer.assignment():
                    for each in partitions:
                        self._consumer.position(each, 1000)
                    break

    def send(self, calls: Sequence[pb.NewCall], updates: Sequence[pb.UnitUpdate]) -> None:
        topic = self._settings.topic
        records = [
            (topic(kafka.UNIT_UPDATES), each.unit_id, each.SerializeToString()) for each in updates
        ]
        records += [
            (topic(kafka.CALLS), each.idempotency_key, each.SerializeToString()) for each in calls
        ]
        kafka.send_all(self._producer, records)

    def events(self) -> list[pb.Event]:
        with kafka.as_unavailable():
            polled = self._consumer.poll(50, 2000).values()
        return [pb.Event.FromString(record.value) for records in polled for record in records]

    def close(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=500)
        self._producer.close(timeout=0.5)


class GrpcLink:
    def __init__(self, channel: grpc.Channel) -> None:
        self._stub, self._closed = DispatchServiceStub(channel), threading.Event()
        self._events: queue.SimpleQueue[list[pb.Event]] = queue.SimpleQueue()
        listed = self._stub.ListCalls(dispatch_pb2.ListCallsRequest(), wait_for_ready=True)
        self._events.put([pb.Event(sequence=listed.cursor, call=each) for each in listed.calls])
        threading.Thread(target=self._watch, args=[listed.cursor], daemon=True).start()

    def send(self, calls: Sequence[pb.NewCall], updates: Sequence[pb.UnitUpdate]) -> None:
        """Status reports go one by one, so that a late one's refusal does not lose the others."""
        reports = [[each] for each in updates if each.call_id]
        for batch in filter(None, [[each for each in updates if not each.call_id], *reports]):
            try:
                self._stub.UpdateUnits(dispatch_pb2.UpdateUnitsRequest(updates=batch))
            except grpc.RpcError as error:
                if error.code() not in _REFUSALS:
                    raise
        for call in calls:
            self._stub.TakeCall(dispatch_pb2.TakeCallRequest(call=call))

    def events(self) -> list[pb.Event]:
        found = []
        with suppress(queue.Empty):
            found += self._events.get(timeout=0.05)
            while True:
                found += self._events.get_nowait()
        return found

    def close(self) -> None:
        self._closed.set()

    def _watch(self, cursor: int) -> None:
        while not self._closed.wait(0.1):
            with suppress(grpc.RpcError):
                for news in (stream := self._stub.Watch(dispatch_pb2.WatchRequest(cursor=cursor))):
                    cursor = news.cursor
                    self._events.put(list(news.events))
                    if self._closed.is_set():
                        stream.cancel()
