"""One search for swaps at a time, whose answer every console that is waiting shares."""

import threading
import time

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.dispatch.core.advice.swaps import swaps
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.storage import to_messages

_SEARCH_SECONDS = 2.0


class SwapSearch:
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._lock = coordinator, threading.Lock()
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
        coordinator, answer = self._coordinator, pb.ListSwapsResponse()
        state = coordinator.store.snapshot()
        for done, swap in enumerate(
            swaps(state, coordinator.rules, coordinator.roads, coordinator.now()), 1
        ):
            if swap:
                answer.swaps.append(to_messages.of_swap(swap))
            if time.monotonic() > until:
                answer.partial = done < len(state.calls)
                break
        return answer
