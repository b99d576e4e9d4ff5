"""One search for swaps at a time, whose answer every console that is waiting shares."""

import threading
import time

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.dispatch.core.swaps import swaps
from goldenhour.dispatch.service import messages
from goldenhour.dispatch.service.desk import Desk

_SEARCH_SECONDS = 2.0


class SwapSearch:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._lock = desk, threading.Lock()
        self._began, self._answer = 0.0, pb.ListSwapsResponse()

    def latest(self) -> pb.ListSwapsResponse:
        """It is from a search that began after the question, so it misses no earlier change."""
        asked = time.monotonic()
        with self._lock:
            if self._began <= asked:
                began = time.monotonic()
                self._answer, self._began = self._search(began + _SEARCH_SECONDS), began
            return self._answer

    def _search(self, until: float) -> pb.ListSwapsResponse:
        desk, answer = self._desk, pb.ListSwapsResponse()
        state = desk.store.snapshot()
        for done, swap in enumerate(swaps(state, desk.rules, desk.roads, desk.now()), 1):
            if swap:
                answer.swaps.append(messages.of_swap(swap))
            if time.monotonic() > until:
                answer.partial = done < len(state.calls)
                break
        return answer
