"""The search behind ListSwaps."""

import time

from goldenhour.api.v1 import dispatch_pb2 as pb
from goldenhour.dispatch.core.advice.swaps import swaps
from goldenhour.dispatch.service.coordinator import Coordinator
from goldenhour.dispatch.service.storage import to_messages

_SEARCH_SECONDS = 2.0


def search_swaps(coordinator: Coordinator) -> pb.ListSwapsResponse:
    until, answer = time.monotonic() + _SEARCH_SECONDS, pb.ListSwapsResponse()
    state = coordinator.store.snapshot()
    found = swaps(state, coordinator.rules, coordinator.roads, coordinator.now())
    for done, swap in enumerate(found, 1):
        if swap:
            answer.swaps.append(to_messages.of_swap(swap))
        if time.monotonic() > until:
            answer.partial = done < len(state.calls)
            break
    return answer
