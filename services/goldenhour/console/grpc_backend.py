"""Calling the gRPC services on behalf of an HTTP request."""

from collections.abc import Mapping
from typing import Any

from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode
from starlette.requests import Request

from goldenhour.api.channel import REQUEST_ID_KEY, has_side_effects
from goldenhour.api.v1 import (
    demand_pb2,
    dispatch_pb2,
    location_pb2,
    routing_pb2,
    simulation_pb2,
    traveltime_pb2,
)
from goldenhour.runtime import Caller, Role, Runtime, request_id

SERVICES: Mapping[str, ServiceDescriptor] = {
    each.DESCRIPTOR.package.split(".")[1]: next(iter(each.DESCRIPTOR.services_by_name.values()))
    for each in (
        demand_pb2,
        traveltime_pb2,
        routing_pb2,
        location_pb2,
        simulation_pb2,
        dispatch_pb2,
    )
}
HTTP_STATUSES = {
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.UNAUTHENTICATED: 401,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.FAILED_PRECONDITION: 409,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.UNAVAILABLE: 503,
    StatusCode.DEADLINE_EXCEEDED: 504,
}
_UNARY_SECONDS = 60


class Backend:
    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime

    def admit(self, request: Request, role: Role = Role.READ) -> Caller:
        return self.runtime.authenticator.admit(request.headers.get("authorization"), role)

    def call(self, request: Request, method: MethodDescriptor, message: Message) -> Any:
        """Call an RPC with the HTTP caller's own token. Return its response, or stream of them."""
        self.admit(request, Role.WRITE if has_side_effects(method) else Role.READ)
        metadata = [(REQUEST_ID_KEY, request_id(request.headers.get(REQUEST_ID_KEY)))]
        if self.runtime.authenticator.required:
            metadata.append(("authorization", request.headers["authorization"].strip()))
        service = method.containing_service
        channel = self.runtime.peers.channel(service.full_name.split(".")[1])
        prepare: Any = channel.unary_stream if method.server_streaming else channel.unary_unary
        send = prepare(
            f"/{service.full_name}/{method.name}",
            type(message).SerializeToString,
            GetMessageClass(method.output_type).FromString,
        )
        return send(message, None if method.server_streaming else _UNARY_SECONDS, metadata)
