"""A search of which one runs at a time, so that all who are waiting share its answer."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

Answer = TypeVar("Answer")


class SharedSearch(Generic[Answer]):
    def __init__(self, search: Callable[[], Answer]) -> None:
        self._search, self._lock = search, threading.Lock()
        self._last: tuple[float, Answer] | None = None

    def latest(self) -> Answer:
        """The answer of a search that began after this request, so no earlier change is missed."""
        asked = time.monotonic()
        with self._lock:
            if self._last is None or self._last[0] <= asked:
                self._last = time.monotonic(), self._search()
            return self._last[1]
