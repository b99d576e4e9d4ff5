"""Separate, bounded capacity for each kind of RPC, so that no kind can starve another."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from typing import Any, TypeVar

from goldenhour.runtime.errors import BusyError
from goldenhour.runtime.observability.metrics import RPC_IN_FLIGHT
from goldenhour.runtime.settings import Settings

Method = TypeVar("Method", bound=Callable[..., Any])

QUICK_THREADS = 8
BULK_THREADS = 2
MAX_BULK_REQUESTS = 32
MAX_WATCHES = 512


class RpcKind(StrEnum):
    QUICK = "quick"
    """The default: work of milliseconds."""
    BULK = "bulk"
    """Large answers that take up to seconds."""
    JOB = "job"
    """Work of minutes. It starts at once or is refused, and is never queued."""
    WATCH = "watch"
    """Streams that are mostly idle and have no end. A shutdown does not wait for them."""


def rpc_kind(kind: RpcKind) -> Callable[[Method], Method]:
    """A decorator that sets an RPC method's kind, and so its concurrency limit."""

    def mark(method: Method) -> Method:
        method.__dict__["rpc_kind"] = kind
        return method

    return mark


def kind_of(method: Callable[..., Any]) -> RpcKind:
    return getattr(method, "rpc_kind", RpcKind.QUICK)


class ConcurrencyLimit:
    """One service's threads for one kind of RPC. Past its limit, it refuses at once."""

    def __init__(self, service: str, kind: RpcKind, settings: Settings) -> None:
        threads, self._capacity = {
            RpcKind.QUICK: (QUICK_THREADS, settings.max_requests),
            RpcKind.BULK: (BULK_THREADS, MAX_BULK_REQUESTS),
            RpcKind.JOB: (settings.max_jobs, settings.max_jobs),
            RpcKind.WATCH: (MAX_WATCHES, MAX_WATCHES),
        }[kind]
        self.kind = kind
        self.pool = ThreadPoolExecutor(threads, f"{service}-{kind}")
        self.in_flight = 0
        self._service = service
        self._lock = threading.Lock()
        RPC_IN_FLIGHT.labels(service, kind).set_function(lambda: self.in_flight)

    def enter(self) -> None:
        with self._lock:
            if self.in_flight >= self._capacity:
                raise BusyError(
                    f"{self._service} is at its limit of {self._capacity} concurrent {self.kind} "
                    "requests: try again later"
                )
            self.in_flight += 1

    def leave(self) -> None:
        with self._lock:
            self.in_flight -= 1
