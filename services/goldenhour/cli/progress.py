"""Progress bars on standard error, and Ctrl-C."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from goldenhour.base import Progress


class _Bars(Progress):
    """One bar, which starts again at each stage."""

    def __init__(self, display: rich.progress.Progress) -> None:
        super().__init__()
        self._display = display
        self._stage = ""
        self._task = display.add_task("Starting", total=None)

    def report(self, stage: str, done: float = 0, total: float | None = None) -> None:
        if stage != self._stage:
            self._display.remove_task(self._task)
            self._stage, self._task = stage, self._display.add_task(stage, total=total)
        self._display.update(self._task, completed=done, total=total)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show bars on a terminal. The first Ctrl-C asks the work to stop, and a second interrupts."""
    console = Console(stderr=True)
    display = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    bars = _Bars(display)

    def stop(*_: object) -> None:
        bars.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, stop)
    try:
        with display:
            yield bars
    finally:
        signal.signal(signal.SIGINT, previous)
