"""A value that one thread replaces and any number of streams follow."""

import threading
from collections.abc import Iterator
from typing import Generic, TypeVar

import grpc

from goldenhour.runtime.errors import UnavailableError

Value = TypeVar("Value")


class Broadcast(Generic[Value]):
    """The latest value, for streaming RPCs. A slow stream skips to it, so nothing piles up."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self._changed = threading.Condition()
        self._closed = False

    def set(self, value: Value) -> None:
        with self._changed:
            self.value = value
            self._changed.notify_all()

    def close(self) -> None:
        """End each stream with UNAVAILABLE, which sends its client to another replica."""
        self._closed = True
        self._wake()

    def follow(
        self, context: grpc.ServicerContext, heartbeat_seconds: float | None = None
    ) -> Iterator[Value]:
        """Yield the value now, when it is replaced, and at each heartbeat, until the RPC ends."""
        ended = threading.Event()

        def end() -> None:
            ended.set()
            self._wake()

        if not context.add_callback(end):
            return
        while not ended.is_set():
            if self._closed:
                raise UnavailableError("this replica is shutting down: watch again")
            yield (sent := self.value)
            self._wait(sent, ended, heartbeat_seconds)

    def _wait(self, sent: Value, ended: threading.Event, seconds: float | None) -> None:
        with self._changed:
            self._changed.wait_for(
                lambda: self.value is not sent or self._closed or ended.is_set(), seconds
            )

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()
