"""The search behind ListSwaps. One runs at a time, and all who are waiting share its answer."""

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
        """The swaps from a search that began after this request, so no earlier change is missed."""
        asked = time.monotonic()
        with self._lock:
            if self._began <= asked:
                began = time.monotonic()
                self._answer, self._began = self._search(began + _SEARCH_SECONDS), began
            return self._answer

    def _search(self, until: float) -> pb.ListSwapsResponse:
        coordinator, answer = self._coordinator, pb.ListSwapsResponse()
        state = coordinator.store.snapshot()
        found = swaps(state, coordinator.rules, coordinator.roads, coordinator.now())
        for done, swap in enumerate(found, 1):
            if swap:
                answer.swaps.append(to_messages.of_swap(swap))
            if time.monotonic() > until:
                answer.partial = done < len(state.calls)
                break
        return answer
