"""When a call will have stayed in one status too long."""

from typing import NamedTuple

from goldenhour.dispatch.core.records import Call, Status
from goldenhour.dispatch.core.rules import Rules


class Deadline(NamedTuple):
    time: float
    reason: str


def deadline_of(call: Call, rules: Rules) -> Deadline | None:
    """The earliest deadline of the call and its units. An expired offer resets no wait."""
    if not call.is_open:
        return None
    limits, found = rules.overdue_seconds, []
    if call.short_since is not None:
        allowed = limits[Status.WAITING]
        reason = f"it has waited over {_duration(allowed)} for a unit to accept"
        found.append(Deadline(call.short_since + allowed, reason))
    for assignment in call.active:
        status, trip = assignment.status, assignment.trip
        if status is Status.EN_ROUTE:
            allowed = limits[status] + (trip.arrival_seconds if trip else 0)
        elif (allowed := limits.get(status, 0)) == 0:
            continue
        reason = f"{assignment.unit_id} has been {status.words} for over {_duration(allowed)}"
        found.append(Deadline(assignment.since + allowed, reason))
    return min(found, default=None)


def _duration(seconds: float) -> str:
    return f"{seconds // 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"
