"""The pool of low-priority worker processes in which a service runs its long jobs.

In a thread, a job would compete with every quick RPC for Python's interpreter lock. In a process
it yields the processor to them, can be killed if it will not stop, and fails alone.
"""

import copy
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, ClassVar

import grpc
from google.protobuf.message import Message
from grpc import StatusCode

from goldenhour.api.v1.server_pb2 import PingRequest
from goldenhour.api.v1.server_pb2_grpc import ServerServiceStub
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.jobs.worker_process import JobRequest, Setup, work
from goldenhour.runtime.observability.metrics import JOB_WORKERS
from goldenhour.runtime.process.service import Runtime, Service
from goldenhour.runtime.requests.request_context import Request, current_request, request_id
from goldenhour.runtime.requests.status_codes import RelayedError, Status

STOP_SECONDS = 1.0
"""How long a job has to stop by itself before its process is killed."""

_IDLE_WORKERS = 2
_PEER_CHECK_SECONDS = 1.0
# -P keeps the working folder off the import path.
_COMMAND = (sys.executable, "-P", "-c", f"from {work.__module__} import work; work()")


class _WorkerHandle:
    """The server's end of one worker process: it sends work, reads responses and can kill it."""

    def __init__(self) -> None:
        # In a session of its own, Ctrl-C leaves it to finish while the server drains.
        self._popen = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert self._popen.stdin and self._popen.stdout
        self._inbox, self._outbox = self._popen.stdin, self._popen.stdout
        self._sending = threading.Lock()
        self._finished = threading.Event()
        self._finished.set()

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    def begin(self, item: Setup | JobRequest) -> threading.Event:
        """Send the item, and return an event that is set once the worker has finished with it."""
        self._finished = threading.Event()
        self._send(item)
        return self._finished

    def responses(self) -> Iterator[Any]:
        while not self._finished.is_set():
            try:
                item = pickle.load(self._outbox)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self.kill()
                details = "the job's process ended, perhaps for lack of memory"
                item = Status(StatusCode.ABORTED, details)
            if not isinstance(item, Status):
                yield item
                continue
            self._finished.set()
            if item.code is not StatusCode.OK:
                raise RelayedError(item)

    def stop(self, finished: threading.Event) -> None:
        """Stop one job, unless it is over. It returns at once, as gRPC's callbacks must."""

        def stop_or_kill() -> None:
            self._send(None, unless=finished)
            if not finished.wait(STOP_SECONDS):
                self.kill()

        if not finished.is_set():
            threading.Thread(target=stop_or_kill, name="stop", daemon=True).start()

    def kill(self) -> None:
        self._popen.kill()
        self._popen.wait()

    def _send(self, item: object, unless: threading.Event | None = None) -> None:
        with self._sending, suppress(OSError):  # A death is noticed by the reader.
            if not (unless and unless.is_set()):
                pickle.dump(item, self._inbox)
                self._inbox.flush()


class JobService(Service):
    """A service that answers RPCs in worker processes. It is ready while those in `needs` are."""

    jobs: ClassVar[str]
    """Its subclass of `worker_process.Jobs`, as `module:Class`."""

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._city = copy.deepcopy(runtime.city)  # Other threads add to the shared one's caches.
        self._idle: list[_WorkerHandle] = []
        self._processes: set[_WorkerHandle] = set()
        self._lock = threading.Lock()
        self._problem = ""
        name = self.descriptor.name.removesuffix("Service").lower() if self.descriptor else ""
        JOB_WORKERS.labels(name).set_function(lambda: len(self._processes))

    def warm(self) -> None:
        self._release(self._acquire(None))
        for name in self.needs:  # This checks that each accepts our token and city.
            ServerServiceStub(self.runtime.peers.channel(name)).Ping(PingRequest())
        self.runtime.every(_PEER_CHECK_SECONDS, "peers", self._watch_peers)

    def problem(self) -> str:
        return self._problem

    def close(self) -> None:
        for process in list(self._processes):
            process.kill()

    def run_job(
        self, method: str, message: Message, context: grpc.ServicerContext
    ) -> Iterator[Any]:
        """Yield the job's responses. It stops when the RPC is cancelled or passes its deadline."""
        request = current_request.get() or Request(request_id(None))
        process = self._acquire(context)
        try:
            yield from self._exchange(process, JobRequest(method, message, request), context)
        finally:
            self._release(process)

    def _exchange(
        self, process: _WorkerHandle, item: Setup | JobRequest, context: grpc.ServicerContext | None
    ) -> Iterator[Any]:
        finished = process.begin(item)
        if context and not context.add_callback(lambda: process.stop(finished)):
            process.stop(finished)
        try:
            yield from process.responses()
        finally:  # The client may have gone, and the next job must not get this one's responses.
            process.stop(finished)
            with suppress(RelayedError):
                list(process.responses())

    def _acquire(self, context: grpc.ServicerContext | None) -> _WorkerHandle:
        with self._lock:
            while self._idle:
                if (process := self._idle.pop()).alive:
                    return process
                self._processes.discard(process)
            if self.runtime.draining.is_set():
                raise UnavailableError("this replica is shutting down")
            self._processes.add(process := _WorkerHandle())
        runtime = self.runtime
        setup = Setup(self.jobs, runtime.settings, self._city, runtime.peers.private, runtime.flags)
        try:
            list(self._exchange(process, setup, context))
        except RelayedError:
            self._discard(process)
            raise
        return process

    def _release(self, process: _WorkerHandle) -> None:
        with self._lock:
            if process.alive and len(self._idle) < _IDLE_WORKERS:
                self._idle.append(process)
                return
        self._discard(process)

    def _discard(self, process: _WorkerHandle) -> None:
        process.kill()
        self._processes.discard(process)

    def _watch_peers(self) -> None:
        self._problem = next(filter(None, map(self.runtime.peers.problem, self.needs)), "")
        if not self._processes:  # The last one was killed, so have another ready.
            self._release(self._acquire(None))
