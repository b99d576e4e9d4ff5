"""Channels to the other services, whether they are in this process or not."""

import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from goldenhour.api.channel import CITY_KEY, REQUEST_ID_KEY, CallDefaults, open_channel
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.process.tls import client_tls
from goldenhour.runtime.requests.request_context import Request, current_request
from goldenhour.runtime.settings import Settings

_PROBE_SECONDS = 3.0


@dataclass(frozen=True)
class PrivatePort:
    """The gRPC port on which the services of one process call each other.

    It is on loopback, needs no certificate, and stays open while the public port drains.
    """

    address: str
    token: str = field(repr=False)
    services: frozenset[str]


class Peers:
    """Channels by service. Calls carry a token, city fingerprint, request id and deadline."""

    def __init__(self, settings: Settings, fingerprint: str, private: PrivatePort) -> None:
        self.private = private
        self.job_request: Request | None = None
        """In a process that does one job at a time, the request of all its threads."""
        self._settings = settings
        self._fingerprint = fingerprint
        self._tls = client_tls(settings)
        self._channels: dict[str, grpc.Channel] = {}
        self._lock = threading.Lock()

    def has(self, service: str) -> bool:
        return service in self.private.services or self._settings.address_of(service) is not None

    def channel(self, service: str) -> grpc.Channel:
        """The channel to a service. It connects on first use, so the service need not be up yet."""
        with self._lock:
            if service not in self._channels:
                self._channels[service] = self._open(service)
            return self._channels[service]

    def own_channel(self) -> grpc.Channel:
        """The channel to this process's own services, whatever addresses were given."""
        with self._lock:
            if "" not in self._channels:
                self._channels[""] = self._open_own()
            return self._channels[""]

    def problem(self, service: str) -> str:
        """Why no replica of a service in another process is serving, or empty if one is."""
        if self._settings.address_of(service) is None:
            return ""
        try:  # The channel sends calls to serving replicas only.
            stub: Any = HealthStub(self.channel(service))
            stub.Check(HealthCheckRequest(service=service), timeout=_PROBE_SECONDS)
        except grpc.RpcError:
            return f"{service} is not serving at {self._settings.address_of(service)}"
        return ""

    def close(self) -> None:
        with self._lock:
            for channel in self._channels.values():
                channel.close()

    def _open(self, service: str) -> grpc.Channel:
        settings = self._settings
        if address := settings.address_of(service):
            given = settings.token.get_secret_value() if settings.token else None
            defaults = partial(self._defaults, given or settings.authenticator().strongest_token)
            return open_channel(address, defaults, self._tls, health_name=service)
        if service not in self.private.services:
            raise UnavailableError(
                f"the {service} service is needed: serve it too, or give --{service}-address"
            )
        return self._open_own()

    def _open_own(self) -> grpc.Channel:
        return open_channel(self.private.address, partial(self._defaults, self.private.token))

    def _defaults(self, token: str | None) -> CallDefaults:
        metadata = [(CITY_KEY, self._fingerprint)]
        if token:
            metadata.append(("authorization", f"Bearer {token}"))
        if (request := current_request.get() or self.job_request) is None:
            return CallDefaults(metadata)
        return CallDefaults([*metadata, (REQUEST_ID_KEY, request.id)], request.seconds_left)
