"""Running the console's HTTP server as one of the process's services."""

import socket
import ssl
import threading

import uvicorn

from goldenhour.base import InputError
from goldenhour.console.app import build_app
from goldenhour.console.settings import ConsoleSettings
from goldenhour.runtime import Runtime, Service, log

_CLOSING_SECONDS = 2


class ConsoleService(Service):
    """Runs uvicorn in a thread. It needs no other service: one that is down shows in its panel."""

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._settings, host = runtime.section(ConsoleSettings), runtime.settings.host
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, self._settings.http_port), family=family)
        except OSError:
            address = runtime.settings.host_and(self._settings.http_port)
            raise InputError(f"cannot listen on {address}: choose another --http-port") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def warm(self) -> None:
        settings = self.runtime.settings
        config = uvicorn.Config(
            build_app(self.runtime, self._settings),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_CLOSING_SECONDS,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            ssl_ca_certs=settings.tls_client_ca,
            ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
        )
        server, port = uvicorn.Server(config), self._socket.getsockname()[1]
        thread = threading.Thread(
            target=server.run, args=[[self._socket]], name="http", daemon=True
        )
        thread.start()
        self._running = server, thread
        scheme = "https" if settings.tls_cert else "http"
        log.info("console", url=f"{scheme}://{settings.host_and(port)}/", http_port=port)

    def drain(self) -> None:
        if self._running:
            self._running[0].should_exit = True

    def close(self) -> None:
        if self._running:
            self._running[1].join(_CLOSING_SECONDS + 1)
        self._socket.close()
