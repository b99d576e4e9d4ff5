"""An offer that its crew has not accepted in time expires, and the call goes to another unit."""

from goldenhour.dispatch.core.commands import Decline
from goldenhour.dispatch.core.state import State


def expired_offers(state: State, now: float) -> list[Decline]:
    return [
        Decline(call.id, part.unit_id, f"{part.unit_id} did not accept in time")
        for call in state.offered.values()
        for part in call.assignments
        if part.offer_expires is not None and part.offer_expires <= now
    ]
