"""`Service`, the base class of every service, and `Runtime`, which the process gives to each."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar, TypeVar

import grpc
from google.protobuf.descriptor import ServiceDescriptor

from goldenhour.base import GoldenhourError
from goldenhour.city import City
from goldenhour.runtime.database.engine import Database
from goldenhour.runtime.database.migrations import Migrations
from goldenhour.runtime.observability.logs import log
from goldenhour.runtime.process.peers import Peers, PrivatePort
from goldenhour.runtime.requests.status_codes import status_of
from goldenhour.runtime.settings import Section, Settings

SectionType = TypeVar("SectionType", bound=Section)
_RETRY_SECONDS = 0.2


class Runtime:
    """What the services of one process share: settings, the city, peers and the database."""

    def __init__(
        self, settings: Settings, flags: Mapping[str, object], city: City, private: PrivatePort
    ) -> None:
        self.settings = settings
        self.city = city
        self.authenticator = settings.authenticator()
        self.peers = Peers(settings, city.fingerprint, private)
        self.draining = threading.Event()
        """Set when the process stops taking new work."""
        self.flags = flags

    def section(self, kind: type[SectionType]) -> SectionType:
        """A service's own settings, from the same flags and environment."""
        return kind.read(self.flags)

    @cached_property
    def database(self) -> Database:
        return Database(self.settings.database.get_secret_value())

    def every(self, seconds: float, name: str, work: Callable[[], object]) -> threading.Thread:
        """Repeat `work` in a thread until the process drains. A lasting failure is logged once."""

        def repeat() -> None:
            failure = None
            while not self.draining.is_set():
                try:
                    work()
                except Exception as error:
                    if type(error) is not failure and not self.draining.is_set():
                        _log_failure(name, error)
                    failure = type(error)
                else:
                    if failure:
                        log.info("recovered", task=name)
                    failure = None
                self.draining.wait(max(seconds, _RETRY_SECONDS) if failure else seconds)

        thread = threading.Thread(target=repeat, name=name, daemon=True)
        thread.start()
        return thread


def reason_of(error: BaseException) -> str:
    return str(error) if isinstance(error, GoldenhourError) else status_of(error).details


def _log_failure(task: str, error: Exception) -> None:
    if isinstance(error, GoldenhourError | grpc.Call):
        log.warning("failing", task=task, error=reason_of(error))
    else:
        log.error("failing", task=task, exc_info=error)


class Service:
    """Base class of a service. A subclass has a method `Name(request, context)` for each RPC.

    The constructor checks settings and nothing slow: its `InputError` stops the process before
    anything listens. Methods report failure by raising the errors of `runtime.errors`.
    """

    descriptor: ClassVar[ServiceDescriptor | None] = None
    """`None` for a service that has no RPCs of its own."""
    migrations: ClassVar[Migrations | None] = None
    """Applied to the database before `warm`."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The services that it calls. One that has no address is run in this process, unlisted."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime

    def warm(self) -> None:
        """Load, compile and start threads. RPCs are refused until this returns.

        It is called again after an `UnavailableError` or a failed call to another service. Any
        other error stops the process.
        """

    def problem(self) -> str:
        """Why a warm service should get no traffic now, or empty. It must not block."""
        return ""

    def drain(self) -> None:
        """End watch streams and take no more work. RPCs in flight are still finishing."""

    def close(self) -> None:
        """Release everything, after the last RPC. It is called even if `warm` never returned."""
