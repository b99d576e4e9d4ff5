"""The request that the current thread is working on, for logs and for calls to other services."""

import random
import re
import time
from contextvars import ContextVar
from dataclasses import dataclass

from goldenhour.runtime.requests.authentication import ANONYMOUS, Caller

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")


@dataclass(slots=True)
class Request:
    """A request's id, its caller, and its deadline on the monotonic clock."""

    id: str
    caller: Caller = ANONYMOUS
    deadline: float | None = None

    @property
    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())


current_request: ContextVar[Request | None] = ContextVar("request", default=None)


def request_id(given: str | None) -> str:
    """The id that a caller sent if it is safe in a log and a header, or else a new one."""
    return given if given and _REQUEST_ID.fullmatch(given) else f"{random.getrandbits(64):016x}"


def current_caller() -> Caller:
    request = current_request.get()
    return request.caller if request else ANONYMOUS
