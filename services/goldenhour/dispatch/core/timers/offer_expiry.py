"""An offer that its crew has not accepted in time expires, and the call goes to another unit."""

from goldenhour.dispatch.core.commands import Decline
from goldenhour.dispatch.core.state import State


def expired_offers(state: State, now: float) -> list[Decline]:
    return [
        Decline(call.id, each.unit_id, f"{each.unit_id} did not accept in time")
        for call in state.offered.values()
        for each in call.assignments
        if each.offer_expires is not None and each.offer_expires <= now
    ]
