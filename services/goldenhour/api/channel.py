"""Channels that balance over replicas, retry what is safe to retry, and always have a deadline."""

import importlib
import ipaddress
import json
import pkgutil
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.descriptor_pb2 import MethodOptions

from goldenhour.api import v1
from goldenhour.base import InputError

REQUEST_ID_KEY = "x-request-id"
CITY_KEY = "x-goldenhour-city"
DEFAULT_DEADLINE_SECONDS = 10.0

Metadata: TypeAlias = Sequence[tuple[str, str]]

_HOST_AND_PORT = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):(\d{1,5})")
_RETRY_POLICY = {
    "maxAttempts": 4,
    "initialBackoff": "0.05s",
    "maxBackoff": "0.5s",
    "backoffMultiplier": 2,
    "retryableStatusCodes": ["UNAVAILABLE"],
}
_OPTIONS = {
    "grpc.enable_http_proxy": 0,
    "grpc.use_local_subchannel_pool": 1,
    # gRPC's defaults would leave a restarted or added replica idle for minutes.
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 500,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    "grpc.keepalive_time_ms": 10_000,
    "grpc.keepalive_timeout_ms": 5000,
    "grpc.http2.ping_timeout_ms": 5000,
    "grpc.http2.max_pings_without_data": 0,
}


@dataclass(frozen=True)
class Tls:
    """PEM text. With no `authority`, the usual public roots are trusted."""

    authority: bytes | None = None
    certificate: bytes | None = None
    """With `key`, for a server that asks for mutual TLS."""
    key: bytes | None = field(default=None, repr=False)
    server_name: str | None = None
    """The name to expect in the server's certificate, if it is not the address's."""


class CallDefaults(NamedTuple):
    metadata: Metadata = ()
    """Sent unless the call gives the same key."""
    seconds_left: float | None = None
    """No deadline is later than this."""


def open_channel(
    address: str,
    defaults: Callable[[], CallDefaults] = CallDefaults,
    tls: Tls | None = None,
    health_name: str | None = None,
) -> grpc.Channel:
    """Given a `health_name`, only replicas that report it as serving get calls."""
    config: dict[str, object] = {
        "loadBalancingConfig": [{"round_robin": {}}],
        "methodConfig": [{"name": _repeatable_methods(), "retryPolicy": _RETRY_POLICY}],
    }
    if health_name is not None:
        config["healthCheckConfig"] = {"serviceName": health_name}
    options = [*_OPTIONS.items(), ("grpc.service_config", json.dumps(config))]
    if tls is None:
        channel = grpc.insecure_channel(target_of(address), options)
    else:
        if tls.server_name:
            options.append(("grpc.ssl_target_name_override", tls.server_name))
        credentials = grpc.ssl_channel_credentials(tls.authority, tls.key, tls.certificate)
        channel = grpc.secure_channel(target_of(address), credentials, options)
    return grpc.intercept_channel(channel, _Defaulting(defaults))


def target_of(address: str) -> str:
    """gRPC's name for `HOST:PORT`, several `IPV4:PORT` with commas between, or a `dns:` URI."""
    if address.startswith("dns:/"):
        return address
    parts = [part.strip() for part in address.split(",")]
    for part in parts:
        match = _HOST_AND_PORT.fullmatch(part)
        if not match or not 0 < int(match[2]) < 2**16:
            raise InputError("write an address as HOST:PORT, such as localhost:50051")
        if len(parts) > 1 and not _is_ipv4(match[1]):
            raise InputError("list only IPv4 addresses, or give one name that resolves to them all")
    return f"dns:///{parts[0]}" if len(parts) == 1 else f"ipv4:{','.join(parts)}"


def has_side_effects(method: MethodDescriptor) -> bool:
    return method.GetOptions().idempotency_level != MethodOptions.NO_SIDE_EFFECTS


def _is_ipv4(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).version == 4
    except ValueError:
        return False


@cache
def _repeatable_methods() -> list[dict[str, str]]:
    """Those that a contract marks NO_SIDE_EFFECTS or IDEMPOTENT."""
    return [
        {"service": method.containing_service.full_name, "method": method.name}
        for method in _all_methods()
        if method.GetOptions().idempotency_level != MethodOptions.IDEMPOTENCY_UNKNOWN
    ]


def _all_methods() -> Iterator[MethodDescriptor]:
    for module in pkgutil.iter_modules(v1.__path__):
        if module.name.endswith("_pb2"):
            contract = importlib.import_module(f"{v1.__name__}.{module.name}").DESCRIPTOR
            for service in contract.services_by_name.values():
                yield from service.methods


class _Defaulting(grpc.UnaryUnaryClientInterceptor, grpc.UnaryStreamClientInterceptor):
    """Adds metadata and a deadline. A stream gets no deadline of its own, since it may be a job."""

    def __init__(self, defaults: Callable[[], CallDefaults]) -> None:
        self._defaults = defaults

    def intercept_unary_unary(self, continuation: Any, details: Any, request: Any) -> Any:
        seconds = DEFAULT_DEADLINE_SECONDS if details.timeout is None else details.timeout
        return continuation(self._completed(details, seconds), request)

    def intercept_unary_stream(self, continuation: Any, details: Any, request: Any) -> Any:
        return continuation(self._completed(details, details.timeout), request)

    def _completed(self, details: Any, seconds: float | None) -> Any:
        defaults, given = self._defaults(), tuple(details.metadata or ())
        keys = {key for key, _ in given}
        metadata = given + tuple(pair for pair in defaults.metadata if pair[0] not in keys)
        limits = [limit for limit in (seconds, defaults.seconds_left) if limit is not None]
        return details._replace(metadata=metadata, timeout=min(limits, default=None))
