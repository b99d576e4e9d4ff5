"""The standard gRPC health service.

grpcio's own servicer sends to its watchers while it holds a lock that the server's polling thread
also takes, so one watcher that leaves at the wrong moment could stop every RPC.
"""

import threading
from collections.abc import Iterator, Mapping

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from goldenhour.runtime.errors import NotFoundError
from goldenhour.runtime.observability.logs import log
from goldenhour.runtime.observability.metrics import SERVICE_READY
from goldenhour.runtime.requests.broadcast import Broadcast
from goldenhour.runtime.requests.concurrency_limits import RpcKind, rpc_kind

LIVENESS = "liveness"
"""Serving for as long as the process answers at all. The empty name is readiness."""


class Health:
    """Each service's readiness, by its short name, such as `routing`, or its full proto name."""

    def __init__(self, full_names: Mapping[str, str]) -> None:
        self._short_names = {full: name for name, full in full_names.items()}
        self._problems = Broadcast(dict.fromkeys(full_names, "starting"))
        self._lock = threading.Lock()
        self._final = False
        for name in full_names:
            SERVICE_READY.labels(name).set(0)

    @property
    def problems(self) -> Mapping[str, str]:
        """For each service, why it is not serving, or empty."""
        return self._problems.value

    def ready(self) -> bool:
        return not any(self.problems.values())

    def report(self, service: str, problem: str) -> None:
        with self._lock:
            if not self._final and problem != self.problems[service]:
                self._problems.set({**self.problems, service: problem})
                SERVICE_READY.labels(service).set(not problem)
                if problem:
                    log.warning("not serving", service=service, reason=problem)
                else:
                    log.info("serving", service=service)

    def shut_down(self) -> None:
        with self._lock:
            self._final = True
            self._problems.set(dict.fromkeys(self.problems, "shutting down"))
            for service in self.problems:
                SERVICE_READY.labels(service).set(0)

    def end_watches(self) -> None:
        self._problems.close()

    def Check(self, request: HealthCheckRequest, _: grpc.ServicerContext) -> HealthCheckResponse:
        response = self._response(request.service)
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            raise NotFoundError("service: this process runs no service of that name")
        return response

    @rpc_kind(RpcKind.WATCH)
    def Watch(
        self, request: HealthCheckRequest, context: grpc.ServicerContext
    ) -> Iterator[HealthCheckResponse]:
        sent = None
        for _ in self._problems.follow(context):
            if (response := self._response(request.service)) != sent:
                yield (sent := response)

    def _response(self, name: str) -> HealthCheckResponse:
        name = self._short_names.get(name, name)
        if name in self.problems:
            serving = not self.problems[name]
        elif name in ("", LIVENESS):
            serving = name == LIVENESS or self.ready()
        else:
            return HealthCheckResponse(status=HealthCheckResponse.SERVICE_UNKNOWN)
        status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
        return HealthCheckResponse(status=status)
