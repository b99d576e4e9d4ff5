"""Progress reports and cancellation for long-running work."""

import threading

from goldenhour.base.errors import GoldenhourError


class StoppedError(GoldenhourError):
    """The work was stopped before it had anything to return."""


class Progress:
    """A handle through which long work reports its progress and is told to stop.

    This base class shows nothing: the command line and the services override `report`.
    Work looks at `stopped` several times a second, from any thread. It then returns its best
    answer so far or, if a partial answer would mislead, raises through `check`.
    """

    def __init__(self) -> None:
        self._stop = threading.Event()

    def report(self, stage: str, done: float = 0, total: float | None = None) -> None:
        """Say that `done` of `total` parts of a stage are finished."""

    def stop(self) -> None:
        self._stop.set()

    @property
    def stopped(self) -> bool:
        return self._stop.is_set()

    def check(self) -> None:
        if self.stopped:
            raise StoppedError("stopped before the work was finished")
