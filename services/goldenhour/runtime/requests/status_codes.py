"""Turning an exception into the gRPC status that the caller sees."""

from typing import NamedTuple

import grpc
from grpc import StatusCode

from goldenhour.base import GoldenhourError, InputError, StoppedError
from goldenhour.runtime import errors

_MAX_DETAILS_CHARACTERS = 600
"""Details travel percent-encoded in a header, and clients drop headers of over 8 kB."""

_CODES: dict[type[BaseException], StatusCode] = {
    InputError: StatusCode.INVALID_ARGUMENT,
    StoppedError: StatusCode.CANCELLED,
    errors.NotFoundError: StatusCode.NOT_FOUND,
    errors.AlreadyExistsError: StatusCode.ALREADY_EXISTS,
    errors.StateError: StatusCode.FAILED_PRECONDITION,
    errors.BusyError: StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: StatusCode.UNAVAILABLE,
    errors.UnauthenticatedError: StatusCode.UNAUTHENTICATED,
    errors.ForbiddenError: StatusCode.PERMISSION_DENIED,
}
_PASSED_ON = {
    StatusCode.INVALID_ARGUMENT,
    StatusCode.NOT_FOUND,
    StatusCode.FAILED_PRECONDITION,
    StatusCode.RESOURCE_EXHAUSTED,
    StatusCode.DEADLINE_EXCEEDED,
}
"""A peer's other failures, such as a refusal of this process's token, are not the caller's."""


class Status(NamedTuple):
    code: StatusCode
    details: str


class RelayedError(GoldenhourError):
    """A failure in a worker process, which has already chosen its status."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.details)
        self.status = status


def status_of(error: BaseException) -> Status:
    """What to tell a caller. An unforeseen error's message stays in the log."""
    if isinstance(error, RelayedError):
        return error.status
    if isinstance(error, grpc.Call):
        code, details = error.code(), error.details() or ""
        if code not in _PASSED_ON:
            code, details = StatusCode.UNAVAILABLE, f"another service failed: {details}"
    else:
        kind = next((kind for kind in type(error).__mro__ if kind in _CODES), None)
        if kind is None:
            return Status(StatusCode.INTERNAL, "internal error: look for the request id in the log")
        code, details = _CODES[kind], str(error)
    if len(details) > _MAX_DETAILS_CHARACTERS:
        half = _MAX_DETAILS_CHARACTERS // 2
        details = f"{details[:half]} ... {details[-half:]}"
    return Status(code, details)
