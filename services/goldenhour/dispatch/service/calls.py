"""A call's life, from coming in to ending. Each step checks all that it needs before it changes."""

import hashlib

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.errors import InputError
from goldenhour.dispatch.service.board import ENDED, ON_THE_WAY
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.store import Change, seconds_of, stamp, status_name
from goldenhour.routing.snap import Snapper
from goldenhour.runtime import fields
from goldenhour.runtime.errors import AlreadyExistsError, StateError

DEFAULT_PRIORITY, LOWEST_PRIORITY = 2, 9
_NEXT = {
    pb.CALL_STATUS_OFFERED: (pb.CALL_STATUS_EN_ROUTE,),
    pb.CALL_STATUS_EN_ROUTE: (pb.CALL_STATUS_ON_SCENE,),
    pb.CALL_STATUS_ON_SCENE: (pb.CALL_STATUS_TRANSPORTING, pb.CALL_STATUS_CLOSED),
    pb.CALL_STATUS_TRANSPORTING: (pb.CALL_STATUS_CLOSED,),
}


def call_id_of(idempotency_key: str) -> str:
    """One key gives one id, and that is all that makes a repeat harmless."""
    return hashlib.sha256(idempotency_key.encode()).hexdigest()[:16]


def checked_name(text: str, field: str, most: int) -> str:
    if not 0 < len(text) <= most or not text.isprintable():
        raise InputError(f"{field}: must be 1 to {most} printable characters")
    return text


def check_details(details: pb.Details) -> None:
    for name, most in (("name", 200), ("phone", 200), ("notes", 4000)):
        fields.at_most(f"details.{name}", len(getattr(details, name)), most)


def checked_place(point: common.Point, snapper: Snapper) -> common.Point:
    place = fields.point_of(point, "location")
    with fields.Naming("location"):
        snapper.snap(place)
    return point


def take(
    change: Change, new: pb.NewCall, snapper: Snapper, settings: DispatchSettings
) -> tuple[str, bool]:
    """The call's id, and whether it was already known."""
    name = call_id_of(checked_name(new.idempotency_key, "idempotency_key", 200))
    priority = fields.in_range("priority", new.priority, 0, LOWEST_PRIORITY) or DEFAULT_PRIORITY
    check_details(new.details)
    given, digest = (
        fields.instant_of(new, "receive_time"),
        f"{new.location.lat},{new.location.lon},{priority}",
    )
    if (known := change.digest_of(name)) is not None:
        if known != digest:
            raise AlreadyExistsError(
                f"idempotency_key: it is call {name}'s, whose place or priority differs"
            )
        return name, True
    call = pb.Call(id=name, idempotency_key=new.idempotency_key, priority=priority)
    stamp(call.receive_time, min(given.timestamp(), change.now) if given else change.now)
    _set_status(change, call, pb.CALL_STATUS_WAITING)
    try:
        call.location.CopyFrom(checked_place(new.location, snapper))
        call.possible_duplicate_of = change.board.open_call_near(call, settings.duplicate_seconds)
    except InputError as error:
        call.location_problem = str(error)
    change.add_call(call, digest, new.details)
    return name, False


def require(call: pb.Call, allowed: tuple[pb.CallStatus.ValueType, ...], action: str) -> None:
    if call.status not in allowed:
        raise StateError(f"call {call.id} is {status_name(call.status)}, so it cannot {action}")


def require_open(call: pb.Call, action: str) -> None:
    require(call, (pb.CALL_STATUS_WAITING, *_NEXT), action)


def require_unit(call: pb.Call, unit_id: str) -> None:
    if not unit_id or call.unit_id != unit_id:
        holder = f"with unit {call.unit_id!r}" if call.unit_id else "with no unit"
        raise StateError(
            f"call {call.id} is {status_name(call.status)} {holder}, not with {unit_id[:64]!r}"
        )


def offer(change: Change, call: pb.Call, advice: pb.Recommendation, seconds: float) -> None:
    """The call, and the unit, first let go of any other."""
    unit = change.board.units[advice.best.unit_id]
    if call.unit_id:
        release(change, call, f"reassigned to {unit.id}")
    if unit.call_id:
        release(
            change, change.board.calls[unit.call_id], f"{unit.id} was diverted to call {call.id}"
        )
    unit.call_id, call.unit_id = call.id, unit.id
    call.assignment.CopyFrom(advice)
    for each in call.assignment.runners_up:
        each.ClearField("route")
    stamp(call.offer_expire_time, change.now + seconds)
    _set_status(change, call, pb.CALL_STATUS_OFFERED)
    change.record(pb.EVENT_KIND_CALL_OFFERED, call, unit, advice.reason)


def release(change: Change, call: pb.Call, reason: str, has_passed: bool = False) -> None:
    """The call waits again, in its old place in the queue."""
    require(call, ON_THE_WAY, "lose its unit")
    unit = change.board.units[call.unit_id]
    if has_passed and unit.id not in call.passed_unit_ids:
        call.passed_unit_ids.append(unit.id)
    unit.call_id = call.unit_id = ""
    call.ClearField("assignment")
    _set_status(change, call, pb.CALL_STATUS_WAITING)
    change.record(pb.EVENT_KIND_CALL_RELEASED, call, unit, reason)


def advance(change: Change, call: pb.Call, status: pb.CallStatus.ValueType) -> None:
    """Take the one next step. A step that was already taken is no error."""
    if status != call.status:
        earlier = tuple(each for each, following in _NEXT.items() if status in following)
        require(call, earlier, f"become {status_name(status)}")
        move_on(change, call, status)


def move_on(
    change: Change, call: pb.Call, status: pb.CallStatus.ValueType, reason: str = ""
) -> None:
    unit = change.board.units.get(call.unit_id)
    if unit and status in ENDED:
        unit.call_id = ""
    if status != pb.CALL_STATUS_EN_ROUTE and call.HasField("assignment"):
        call.assignment.best.ClearField("route")
    _set_status(change, call, status)
    kind = pb.EVENT_KIND_CALL_ENDED if status in ENDED else pb.EVENT_KIND_CALL_ADVANCED
    change.record(kind, call, unit, reason)


def lapsed_offers(change: Change) -> list[pb.Call]:
    return [
        each
        for each in change.board.offered.values()
        if seconds_of(each.offer_expire_time) <= change.now
    ]


def _set_status(change: Change, call: pb.Call, status: pb.CallStatus.ValueType) -> None:
    call.status = status
    stamp(call.status_time, change.now)
    if status != pb.CALL_STATUS_OFFERED:
        call.ClearField("offer_expire_time")
