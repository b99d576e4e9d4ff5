"""When a call will have stayed in one status too long."""

from typing import NamedTuple

from goldenhour.dispatch.core.records import Call, Status
from goldenhour.dispatch.core.rules import Rules


class Deadline(NamedTuple):
    time: float
    reason: str


def deadline_of(call: Call, rules: Rules) -> Deadline | None:
    """The earliest of its own and its units'. An offer that lapses does not reset the wait."""
    if not call.is_open:
        return None
    limits, found = rules.overdue_seconds, []
    if call.short_since is not None:
        allowed = limits[Status.WAITING]
        reason = f"it has waited over {_span(allowed)} for a unit to accept"
        found.append(Deadline(call.short_since + allowed, reason))
    for part in call.active:
        if part.status is Status.EN_ROUTE:
            allowed = limits[part.status] + (part.trip.arrival_seconds if part.trip else 0)
        elif (allowed := limits.get(part.status, 0)) == 0:
            continue
        reason = f"{part.unit_id} has been {part.status.words} for over {_span(allowed)}"
        found.append(Deadline(part.since + allowed, reason))
    return min(found, default=None)


def _span(seconds: float) -> str:
    return f"{seconds // 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"
