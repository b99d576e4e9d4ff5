"""The gRPC server of a process: it listens, warms its services, and drains when told to stop."""

import secrets
import signal
import threading
import time
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from goldenhour.base import GoldenhourError, InputError
from goldenhour.city import City
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.observability.logs import log
from goldenhour.runtime.observability.metrics import serve_metrics
from goldenhour.runtime.process.health import Health
from goldenhour.runtime.process.peers import PrivatePort
from goldenhour.runtime.process.server_info import ServerInfoService
from goldenhour.runtime.process.service import Runtime, Service, reason_of
from goldenhour.runtime.process.tls import server_credentials
from goldenhour.runtime.requests.admission_control import AdmissionControl, RpcTable
from goldenhour.runtime.requests.authentication import ANONYMOUS, Authenticator, Caller, Role
from goldenhour.runtime.requests.rpc_handler import Rpc
from goldenhour.runtime.settings import Settings

MAX_MESSAGE_BYTES = 4 * 2**20

_TICK_SECONDS = 0.05
_RETRY_SECONDS = 0.3
_FLUSH_SECONDS = 0.5
"""Time for the last answers to leave before connections are cut."""
_REFLECTION_PATH = "/grpc.reflection.{}.ServerReflection/ServerReflectionInfo"


class Server:
    def __init__(
        self,
        classes: Mapping[str, type[Service]],
        listed: Collection[str],
        settings: Settings,
        city: City,
        flags: Mapping[str, object],
    ) -> None:
        """Services that are not `listed` are private: only others in this process can call them."""
        self._settings = settings
        self._credentials = server_credentials(settings)
        self._public, self._private = self._grpc_server(), self._grpc_server()
        address = f"127.0.0.1:{self._private.add_insecure_port('127.0.0.1:0')}"
        private = PrivatePort(address, secrets.token_urlsafe(32), frozenset(classes))
        self._runtime = Runtime(settings, flags, city, private)
        self._services = {name: each(self._runtime) for name, each in classes.items()}
        self._health = Health(
            {n: each.full_name if (each := classes[n].descriptor) else n for n in listed}
        )
        self._unlisted = classes.keys() - listed
        self._table = self._rpc_table()
        self._not_ready = dict.fromkeys(classes, "starting")
        self._failure: Exception | None = None
        self._stop_signals = 0

    def run(self) -> None:
        """Serve until SIGTERM or SIGINT. A second signal cuts the drain short."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._count_signal)
        with ExitStack() as closing:
            closing.callback(self._runtime.peers.close)
            self._listen(closing)
            for name, service in self._services.items():
                closing.callback(service.close)
                threading.Thread(target=self._warm, args=[name], name=name, daemon=True).start()
            closing.callback(self._drain)
            while not (self._stop_signals or self._failure):
                for name in self._health.problems:
                    problem = self._not_ready.get(name) or self._services[name].problem()
                    self._health.report(name, problem)
                time.sleep(_TICK_SECONDS)
        if self._failure:
            raise self._failure
        log.info("stopped")

    def _count_signal(self, *_: object) -> None:
        self._stop_signals += 1

    def _grpc_server(self) -> grpc.Server:
        options = {
            "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
            # Otherwise a second process on the port would silently share it.
            "grpc.so_reuseport": 0,
            # Clients look the name up again when they reconnect, and so find new replicas.
            "grpc.max_connection_age_ms": round(1000 * self._settings.connection_age_seconds),
            "grpc.keepalive_time_ms": 30_000,
            "grpc.http2.min_ping_interval_without_data_ms": 5000,
            "grpc.keepalive_permit_without_calls": 1,
        }
        return grpc.server(ThreadPoolExecutor(2, "refusals"), options=list(options.items()))

    def _rpc_table(self) -> RpcTable:
        table = RpcTable(self._settings)
        for name, service in self._services.items():
            if service.descriptor:
                table.add(name, service.descriptor, service)
        info = ServerInfoService(self._runtime.city, self._health)
        table.add("server", info.descriptor, info)
        table.add("health", health_pb2.DESCRIPTOR.services_by_name["Health"], self._health, None)
        public = table.without(self._unlisted).values()
        listed = {rpc.descriptor.containing_service.full_name for rpc in public}
        reflector = reflection.ReflectionServicer([*listed, reflection.SERVICE_NAME])
        descriptor = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
        table.add("reflection", descriptor, reflector, Role.READ)
        # The two versions are the same on the wire.
        table.rpcs[_REFLECTION_PATH.format("v1")] = table.rpcs[_REFLECTION_PATH.format("v1alpha")]
        return table

    def _listen(self, closing: ExitStack) -> None:
        settings, runtime = self._settings, self._runtime
        port, metrics_port = self._bind(), None
        if settings.metrics_port is not None:
            try:
                metrics = serve_metrics(settings.host, settings.metrics_port, self._health.ready)
            except OSError:
                raise self._cannot_listen("--metrics-port", settings.metrics_port) from None
            closing.callback(metrics.shutdown)
            metrics_port = metrics.server_port
        # With no tokens, the console passes its users' requests on under the private one.
        internal = Caller("goldenhour", Role.WRITE) if runtime.authenticator.required else ANONYMOUS
        with_private_token = runtime.authenticator.adding(runtime.peers.private.token, internal)
        self._start(self._private, self._table.rpcs, with_private_token)
        self._start(self._public, self._table.without(self._unlisted), runtime.authenticator)
        log.info(
            "listening",
            host=settings.host,
            port=port,
            metrics_port=metrics_port,
            services=list(self._health.problems),
            city=runtime.city.name,
            fingerprint=runtime.city.fingerprint,
            generated=runtime.city.generated,
            tls=self._credentials is not None,
            tokens=runtime.authenticator.required,
        )
        for name in sorted(self._unlisted):
            log.warning(f"no --{name}-address was given, so this process runs its own {name}")
        if runtime.authenticator.required and not (settings.on_loopback or self._credentials):
            log.warning("tokens cross the network unencrypted: give --tls-cert and --tls-key")

    def _bind(self) -> int:
        address = self._settings.host_and(self._settings.port)
        try:
            if self._credentials:
                return self._public.add_secure_port(address, self._credentials)
            return self._public.add_insecure_port(address)
        except RuntimeError:
            raise self._cannot_listen("--port", self._settings.port) from None

    def _cannot_listen(self, option: str, port: int) -> InputError:
        return InputError(
            f"cannot listen on {self._settings.host_and(port)}: {option} is in use, or --host is "
            "not an address of this machine"
        )

    def _start(
        self, server: grpc.Server, rpcs: Mapping[str, Rpc], authenticator: Authenticator
    ) -> None:
        fingerprint = self._runtime.city.fingerprint
        admission = AdmissionControl(rpcs, authenticator, fingerprint, self._not_ready.get)
        server.add_generic_rpc_handlers([admission])
        server.start()

    def _warm(self, name: str) -> None:
        service = self._services[name]
        while name in self._not_ready and not self._runtime.draining.is_set():
            try:
                if service.migrations:
                    service.migrations.upgrade(self._runtime.database)
                service.warm()
                del self._not_ready[name]
            except (UnavailableError, grpc.RpcError) as error:
                self._not_ready[name] = reason_of(error)
                self._runtime.draining.wait(_RETRY_SECONDS)
            except Exception as error:
                if not self._runtime.draining.is_set():
                    trace = None if isinstance(error, GoldenhourError) else error
                    log.error("cannot start", service=name, error=str(error), exc_info=trace)
                    self._failure = error
                return

    def _drain(self) -> None:
        """Fail readiness, wait for balancers to notice, take no new RPCs, and finish the rest."""
        settings = self._settings
        self._health.shut_down()
        log.info("draining")
        if not self._failure:
            self._wait(settings.drain_delay_seconds, only_while_working=False)
        stopped = self._public.stop(settings.drain_seconds + _FLUSH_SECONDS)
        self._runtime.draining.set()
        self._health.end_watches()
        for service in self._services.values():
            service.drain()
        self._wait(settings.drain_seconds, only_while_working=True)
        stopped.wait(_FLUSH_SECONDS)
        for server in (self._public, self._private):
            server.stop(0).wait(_FLUSH_SECONDS)

    def _wait(self, seconds: float, *, only_while_working: bool) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and self._stop_signals < 2:
            if only_while_working and not self._table.working():
                return
            time.sleep(_TICK_SECONDS)
