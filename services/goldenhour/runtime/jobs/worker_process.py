"""The inside of a worker process, which does one long job at a time for its server.

The two exchange pickles over the worker's standard input and output. The server sends a `Setup`,
then a `JobRequest` for each job, and `None` to stop one. The worker sends responses, and ends its
start and each job with a `Status`.
"""

import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import IO, Any, ClassVar

from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from goldenhour.api.v1 import common_pb2
from goldenhour.base import Progress
from goldenhour.city import City
from goldenhour.runtime.observability.logs import configure_logs, log
from goldenhour.runtime.process.peers import Peers, PrivatePort
from goldenhour.runtime.requests.request_context import Request, current_request
from goldenhour.runtime.requests.status_codes import Status, status_of
from goldenhour.runtime.settings import Settings

_NICENESS = 10
_REPORT_SECONDS = 0.2


class Job(Progress):
    """One running job. It streams responses, and progress if the response has a field for it."""

    def __init__(self, send: Callable[[object], None], response_type: Any) -> None:
        super().__init__()
        self.send = send
        self._response_type = response_type
        self._reported = ("", 0.0)

    def report(self, stage: str, done: float = 0, total: float | None = None) -> None:
        last_stage, last_time = self._reported
        due = stage != last_stage or time.monotonic() - last_time > _REPORT_SECONDS
        if due and "progress" in self._response_type.DESCRIPTOR.fields_by_name:
            self._reported = (stage, time.monotonic())
            progress = common_pb2.Progress(stage=stage, done=done, total=total)
            self.send(self._response_type(progress=progress))


class Jobs:
    """Base class for a service's long jobs. It runs in the worker process.

    A subclass has a method `Name(request, job)` for each RPC, which returns the last response.
    """

    descriptor: ClassVar[ServiceDescriptor]

    def __init__(self, city: City, peers: Peers, flags: Mapping[str, object]) -> None:
        self.city, self.peers, self.flags = city, peers, flags

    def warm(self) -> None:
        """Import and compile what the jobs use, without asking another service."""


@dataclass(frozen=True)
class Setup:
    jobs: str
    """A subclass of `Jobs`, as `module:Class`, which only the worker imports."""
    settings: Settings
    city: City
    private: PrivatePort
    flags: Mapping[str, object]


@dataclass(frozen=True)
class JobRequest:
    method: str
    message: Message
    request: Request


class _Worker:
    def __init__(self, inbox: IO[bytes], outbox: IO[bytes]) -> None:
        self._inbox, self._outbox = inbox, outbox
        self._sending = threading.Lock()
        self._waiting: queue.SimpleQueue[tuple[JobRequest, Job]] = queue.SimpleQueue()
        setup: Setup = pickle.load(inbox)
        configure_logs(setup.settings.log_level)
        peers = Peers(setup.settings, setup.city.fingerprint, setup.private)
        self._jobs: Jobs = resolve_name(setup.jobs)(setup.city, peers, setup.flags)

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        self._attempt(self._jobs.warm)
        while True:
            asked, job = self._waiting.get()
            current_request.set(asked.request)
            self._jobs.peers.job_request = asked.request
            self._attempt(self._answer, asked, job)

    def _answer(self, asked: JobRequest, job: Job) -> None:
        self._send(getattr(self._jobs, asked.method)(asked.message, job))

    def _attempt(self, work: Callable[..., None], *arguments: object) -> None:
        status = Status(StatusCode.OK, "")
        try:
            work(*arguments)
        except Exception as error:
            status = status_of(error)
            if status.code is StatusCode.INTERNAL:
                log.error("job failed", exc_info=error)
        self._send(status)

    def _listen(self) -> None:
        job = Progress()
        try:
            while True:
                if (asked := pickle.load(self._inbox)) is None:
                    job.stop()
                else:
                    method = self._jobs.descriptor.methods_by_name[asked.method]
                    job = Job(self._send, GetMessageClass(method.output_type))
                    self._waiting.put((asked, job))
        finally:
            os._exit(0)  # The server has gone, even if it was killed.

    def _send(self, item: object) -> None:
        with self._sending:
            pickle.dump(item, self._outbox)
            self._outbox.flush()


def work() -> None:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    # A solver that prints must not write into the stream of pickles.
    outbox = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    _Worker(sys.stdin.buffer, outbox).run()
