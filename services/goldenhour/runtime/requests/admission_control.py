"""Admission control: whether an RPC may run, decided on arrival, before its request is read."""

import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

import grpc

from goldenhour.api.channel import CITY_KEY, REQUEST_ID_KEY, has_side_effects
from goldenhour.base import GoldenhourError
from goldenhour.runtime.errors import StateError, UnavailableError
from goldenhour.runtime.requests.authentication import Authenticator, Role
from goldenhour.runtime.requests.concurrency_limits import ConcurrencyLimit, RpcKind, kind_of
from goldenhour.runtime.requests.request_context import Request, request_id
from goldenhour.runtime.requests.rpc_handler import Call, Rpc
from goldenhour.runtime.settings import Settings


class RpcTable:
    """Every RPC of a process by its path, and the concurrency limits that they run under."""

    def __init__(self, settings: Settings) -> None:
        self.rpcs: dict[str, Rpc] = {}
        self._limits: dict[tuple[str, RpcKind], ConcurrencyLimit] = {}
        self._settings = settings

    def add(
        self, name: str, descriptor: Any, servicer: object, highest_role: Role | None = Role.WRITE
    ) -> None:
        """Register a servicer's RPCs. One whose proto declares no side effects needs only READ."""
        for each in descriptor.methods:
            method = getattr(servicer, each.name)
            kind = RpcKind.WATCH if each.client_streaming else kind_of(method)
            if (name, kind) not in self._limits:
                self._limits[name, kind] = ConcurrencyLimit(name, kind, self._settings)
            role = highest_role if has_side_effects(each) else Role.READ
            rpc = Rpc(name, each, method, self._limits[name, kind], role)
            self.rpcs[f"/{descriptor.full_name}/{each.name}"] = rpc

    def without(self, services: Collection[str]) -> dict[str, Rpc]:
        return {path: rpc for path, rpc in self.rpcs.items() if rpc.service not in services}

    def working(self) -> bool:
        """Whether any RPC but a watch is in flight."""
        return any(each.in_flight for each in self._limits.values() if each.kind != RpcKind.WATCH)


class AdmissionControl(grpc.GenericRpcHandler):
    """Checks each RPC's token and city, its service's readiness, and its concurrency limit.

    It runs on the server's one polling thread, so it must never block.
    """

    def __init__(
        self,
        rpcs: Mapping[str, Rpc],
        authenticator: Authenticator,
        fingerprint: str,
        why_not_ready: Callable[[str], str | None],
    ) -> None:
        self._rpcs, self._authenticator = rpcs, authenticator
        self._fingerprint, self._why_not_ready = fingerprint, why_not_ready

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any] | None":
        if (rpc := self._rpcs.get(details.method)) is None:
            return None
        metadata: dict[str, Any] = dict(details.invocation_metadata)
        call = Call(rpc, Request(request_id(metadata.get(REQUEST_ID_KEY))), time.perf_counter())
        try:
            if rpc.role:
                authorization = metadata.get("authorization")
                call.request.caller = self._authenticator.admit(authorization, rpc.role)
                self._check_city(rpc.service, metadata.get(CITY_KEY))
            if reason := self._why_not_ready(rpc.service):
                raise UnavailableError(f"{rpc.service} is not ready: {reason}")
            rpc.limit.enter()
        except GoldenhourError as error:
            call.refusal = error
        return call.handler()

    def _check_city(self, service: str, fingerprint: str | None) -> None:
        if fingerprint is not None and fingerprint != self._fingerprint:
            raise StateError(
                f"{service} holds a different city: its fingerprint is {self._fingerprint}, and "
                f"the caller's is {fingerprint[:64]}. Serve one city folder everywhere"
            )
