"""One RPC method, wrapped in what all of them share: parsing, statuses, metrics and a log line."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from goldenhour.api.channel import REQUEST_ID_KEY
from goldenhour.base import InputError, StoppedError
from goldenhour.runtime.observability.logs import log
from goldenhour.runtime.observability.metrics import RPC_REQUESTS, RPC_SECONDS
from goldenhour.runtime.requests.authentication import Role
from goldenhour.runtime.requests.concurrency_limits import ConcurrencyLimit
from goldenhour.runtime.requests.request_context import Request, current_request
from goldenhour.runtime.requests.status_codes import status_of

_NO_DEADLINE_SECONDS = 1e8
"""gRPC reports the lack of a deadline as one that is centuries away."""
_DEADLINE_SLACK_SECONDS = 0.02
"""A client's timer fires a little before the server's, and cancels the call."""
_OUR_FAULTS = {StatusCode.UNAVAILABLE, StatusCode.RESOURCE_EXHAUSTED}


class Rpc:
    """A registered RPC method. One with no `role` is a probe, logged only at the debug level."""

    def __init__(
        self,
        service: str,
        descriptor: MethodDescriptor,
        method: Callable[..., Any],
        limit: ConcurrencyLimit,
        role: Role | None,
    ) -> None:
        self.service, self.descriptor, self.method = service, descriptor, method
        self.limit, self.role = limit, role
        self._request_type = GetMessageClass(descriptor.input_type)
        self._succeeded = RPC_REQUESTS.labels(service, descriptor.name, StatusCode.OK.name)
        self._seconds = RPC_SECONDS.labels(service, descriptor.name)

    def argument(self, messages: Iterator[bytes]) -> Message | Iterator[Message]:
        if self.descriptor.client_streaming:
            return map(self._parse, messages)
        if (message := next(messages, None)) is None:
            raise InputError("no request was sent")
        return self._parse(message)

    def record(self, request: Request, code: StatusCode, seconds: float, **more: object) -> None:
        name = self.descriptor.name
        self._seconds.observe(seconds)
        if code is StatusCode.OK:
            self._succeeded.inc()
        else:
            RPC_REQUESTS.labels(self.service, name, code.name).inc()
        write = log.error if code is StatusCode.INTERNAL else log.info if self.role else log.debug
        write(
            "rpc",
            service=self.service,
            method=name,
            code=code.name,
            seconds=round(seconds, 6),
            caller=request.caller.name,
            request_id=request.id,
            **more,
        )

    def _parse(self, message: bytes) -> Message:
        try:
            return self._request_type.FromString(message)
        except DecodeError:
            name = self.descriptor.input_type.full_name
            raise InputError(f"the request is not a valid {name} message") from None


@dataclass(slots=True)
class Call:
    """One arrival of an RPC. Unless it has a `refusal`, it counts against the concurrency limit."""

    rpc: Rpc
    request: Request
    arrived: float
    refusal: Exception | None = None

    def handler(self) -> "grpc.RpcMethodHandler[Any, Any]":
        """The gRPC handler that answers or refuses this call.

        It reads the request as a stream, which is the same on the wire. gRPC then runs it even if
        the client has gone, so the call's place under the limit is always given back.
        """
        if self.refusal is not None:
            return grpc.stream_unary_rpc_method_handler(self._refuse)
        streaming = self.rpc.descriptor.server_streaming

        def behave(messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
            return (self._stream if streaming else self._answer)(messages, context)

        behave.__dict__["experimental_thread_pool"] = self.rpc.limit.pool
        if streaming:
            return grpc.stream_stream_rpc_method_handler(behave)
        return grpc.stream_unary_rpc_method_handler(behave)

    def _refuse(self, _: Iterator[bytes], context: grpc.ServicerContext) -> None:
        self._begin(context)
        self._finish(context, self.refusal)

    def _answer(self, messages: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
        answer, failure = b"", None
        try:
            self._begin(context)
            answer = self.rpc.method(self.rpc.argument(messages), context).SerializeToString()
        except Exception as error:
            failure = error
        self.rpc.limit.leave()
        self._finish(context, failure)
        return answer

    def _stream(self, messages: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
        failure: Exception | None = None
        try:
            self._begin(context)
            for response in self.rpc.method(self.rpc.argument(messages), context):
                yield response.SerializeToString()
        except GeneratorExit:  # gRPC drops the generator of a stream whose client has gone.
            failure = StoppedError("the client has gone")
        except Exception as error:
            failure = error
        self.rpc.limit.leave()
        self._finish(context, failure)

    def _begin(self, context: grpc.ServicerContext) -> None:
        if (seconds := context.time_remaining()) < _NO_DEADLINE_SECONDS:
            self.request.deadline = time.monotonic() + seconds
        current_request.set(self.request)
        context.set_trailing_metadata(((REQUEST_ID_KEY, self.request.id),))

    def _finish(self, context: grpc.ServicerContext, failure: Exception | None) -> None:
        """Record the outcome. An input error's text is not logged: it may quote personal data."""
        seconds = time.perf_counter() - self.arrived
        if self.refusal is None and not context.is_active():
            self.rpc.record(self.request, self._code_once_gone(), seconds)
        elif failure is None:
            self.rpc.record(self.request, StatusCode.OK, seconds)
        else:
            code, details = status_of(failure)
            if code is StatusCode.INTERNAL:
                self.rpc.record(self.request, code, seconds, exc_info=failure)
            elif code in _OUR_FAULTS:
                self.rpc.record(self.request, code, seconds, error=details)
            else:
                self.rpc.record(self.request, code, seconds)
            context.abort(code, details)

    def _code_once_gone(self) -> StatusCode:
        seconds = self.request.seconds_left
        late = seconds is not None and seconds < _DEADLINE_SLACK_SECONDS
        return StatusCode.DEADLINE_EXCEEDED if late else StatusCode.CANCELLED
