"""A free unit's move to a post: accepting it, calling it off, and its end."""

from dataclasses import replace

from goldenhour.base import straight_meters
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.decisions.pending_events import PendingEvents
from goldenhour.dispatch.core.records import Kind, Unit
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.policies.redeployment import AT_POST_METERS
from goldenhour.runtime import StateError

_GRACE_SECONDS = 600.0
"""A move lapses after twice its expected drive, and this."""


def accept(pending: PendingEvents, command: commands.AcceptMove) -> None:
    unit, move, now = pending.unit(command.move.unit_id), command.move, pending.now
    if problem := why_not_movable(pending.state, unit, now):
        raise stale_move(unit.id, move.post_id, problem)
    move = move._replace(expires=now + 2 * move.seconds + _GRACE_SECONDS)
    pending.record(Kind.MOVE_ACCEPTED, None, replace(unit, move=move, move_time=now), move.reason)


def cancel(pending: PendingEvents, command: commands.CancelMove) -> None:
    if move := (unit := pending.unit(command.unit_id)).move:
        summary = f"{unit.id}'s move to {move.post_id} was called off"
        _end(
            pending,
            replace(unit, move_time=0.0),
            ": ".join(filter(None, [summary, command.reason])),
        )


def end_if_over(pending: PendingEvents, unit: Unit) -> None:
    """End the unit's move if it has arrived, or has taken too long."""
    if move := unit.move:
        here, ends = unit.place, (move.point, move.road_point)
        if here and any(straight_meters(*here, *each) <= AT_POST_METERS for each in ends):
            _end(pending, unit, f"{unit.id} reached {move.post_id}")
        elif not unit.move_at(pending.now):
            _end(pending, unit, f"{unit.id} did not reach {move.post_id} in time")


def why_not_movable(state: State, unit: Unit, now: float) -> str:
    if unit.call_id:
        return f"it has call {unit.call_id}"
    if not unit.in_service:
        return "it is out of service"
    if unit.place is None:
        return "it has no position on the map"
    if move := unit.move_at(now):
        return f"it is on its way to {move.post_id}"
    for call in state.short.values():
        if call.location and call.vehicle in (None, unit.vehicle):
            return f"call {call.id} is waiting for a unit"
    return ""


def stale_move(unit_id: str, post_id: str, problem: str) -> StateError:
    return StateError(f"the move of {unit_id!r} to {post_id} no longer holds: {problem}")


def _end(pending: PendingEvents, unit: Unit, reason: str) -> None:
    pending.record(Kind.MOVE_ENDED, unit=replace(unit, move=None), reason=reason)
