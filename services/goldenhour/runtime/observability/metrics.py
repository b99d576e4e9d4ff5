"""The Prometheus metrics of every process, and the HTTP server for them and for health probes."""

import socket
import threading
from collections.abc import Callable, Iterable
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer
from wsgiref.types import StartResponse, WSGIEnvironment

import prometheus_client
from prometheus_client import Counter, Gauge, Histogram

_LATENCY_BUCKETS = (
    *(0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05),
    *(0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600),
)

RPC_REQUESTS = Counter(
    "goldenhour_rpc_requests", "RPCs finished, by status.", ["service", "method", "code"]
)
RPC_SECONDS = Histogram(
    "goldenhour_rpc_seconds",
    "Time from an RPC's arrival to its end, including any wait.",
    ["service", "method"],
    buckets=_LATENCY_BUCKETS,
)
RPC_IN_FLIGHT = Gauge("goldenhour_rpc_in_flight", "RPCs running or waiting.", ["service", "lane"])
SERVICE_READY = Gauge("goldenhour_service_ready", "1 if the service is serving.", ["service"])
JOB_WORKERS = Gauge("goldenhour_job_workers", "Worker processes, busy or idle.", ["service"])
MODEL_VERSION = Gauge("goldenhour_model_version", "The fitted model in use, or 0.", ["kind"])
BUILD_INFO = Gauge(
    "goldenhour_build_info", "Always 1, with what is running.", ["version", "city_fingerprint"]
)


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class _Server6(_Server):
    address_family = socket.AF_INET6


class _QuietHandler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, *_: object) -> None:
        """Scrapes and probes are not worth a line each."""


def serve_metrics(host: str, port: int, ready: Callable[[], bool]) -> WSGIServer:
    """Answer /metrics, and /livez and /readyz for probes that cannot speak gRPC over TLS."""
    metrics = prometheus_client.make_wsgi_app()

    def answer(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if path == "/metrics":
            body: Iterable[bytes] = metrics(environ, start)
            return body
        readiness = "200 OK" if ready() else "503 Service Unavailable"
        status = {"/livez": "200 OK", "/readyz": readiness}.get(path, "404 Not Found")
        start(status, [("Content-Type", "text/plain")])
        return [f"{status}\n".encode()]

    server = (_Server6 if ":" in host else _Server)((host, port), _QuietHandler)
    server.set_app(answer)
    threading.Thread(target=server.serve_forever, args=[0.1], name="metrics", daemon=True).start()
    return server
