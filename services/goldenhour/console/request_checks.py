"""Middleware for every HTTP request: rate and size limits, origin checks, security headers."""

import ipaddress
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from goldenhour.console.settings import ConsoleSettings

MAX_BODY_BYTES = 2 * 2**20
_MOST_CLIENTS = 10_000
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; worker-src blob:; "
    "img-src 'self' data: blob:{tiles}; connect-src 'self'{tiles}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def refusal(status: int, code: str, message: str) -> JSONResponse:
    return JSONResponse({"code": code, "message": message}, status)


class RequestChecks:
    def __init__(self, app: ASGIApp, settings: ConsoleSettings, only_local_names: bool) -> None:
        """`only_local_names` stops DNS rebinding: another site's name resolving to loopback."""
        self._app, self._only_local_names = app, only_local_names
        self._rate = settings.http_requests_per_second
        self._token_buckets: dict[str, tuple[float, float]] = {}
        tiles = urlsplit(settings.tile_url or "")
        self._headers = {
            "content-security-policy": _POLICY.format(
                tiles=f" {tiles.scheme}://{tiles.netloc}" * bool(tiles.netloc)
            ),
            "x-content-type-options": "nosniff",
            "cross-origin-resource-policy": "same-origin",
            "referrer-policy": "strict-origin",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(self._headers)
                headers.setdefault("cache-control", "no-cache")
            await send(message)

        await (self._refusal(scope) or self._app)(scope, receive, send_secured)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host, size = headers.get("host", ""), headers.get("content-length", "")
        if not self._within_rate_limit((scope.get("client") or [""])[0]):
            problem = f"the limit is {self._rate:g} requests a second"
            response = refusal(429, "RESOURCE_EXHAUSTED", problem)
            response.headers["retry-after"] = "1"
            return response
        if self._only_local_names and not _is_local(host):
            problem = "with no tokens set, use localhost or 127.0.0.1"
            return refusal(403, "PERMISSION_DENIED", problem)
        if scope["method"] in ("GET", "HEAD"):
            return None
        if headers.get("origin", f"//{host}").partition("//")[2] != host:
            return refusal(403, "PERMISSION_DENIED", "a page on another origin may not send this")
        if headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return refusal(415, "INVALID_ARGUMENT", "send Content-Type: application/json")
        if "transfer-encoding" in headers:
            return refusal(411, "INVALID_ARGUMENT", "send a Content-Length")
        if size and not (size.isdecimal() and int(size) <= MAX_BODY_BYTES):
            problem = f"the limit on a body is {MAX_BODY_BYTES:,} bytes"
            return refusal(413, "RESOURCE_EXHAUSTED", problem)
        return None

    def _within_rate_limit(self, client: str) -> bool:
        if len(self._token_buckets) > _MOST_CLIENTS:
            self._token_buckets.clear()
        now, burst = time.monotonic(), 2 * self._rate
        left, then = self._token_buckets.get(client, (burst, now))
        left = min(left + (now - then) * self._rate, burst)
        self._token_buckets[client] = left - (left >= 1), now
        return left >= 1


def _is_local(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
