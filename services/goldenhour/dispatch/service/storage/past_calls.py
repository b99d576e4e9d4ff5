"""What the database holds of past responses, for calibration. It writes nothing."""

from collections.abc import Iterator

import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import Point
from goldenhour.dispatch.core.records import Call, Status
from goldenhour.dispatch.service.storage import from_messages
from goldenhour.dispatch.service.storage.tables import CALLS, EVENTS
from goldenhour.runtime import Database

_CALLS_AT_ONCE = 500
_CALLS_AFTER = (
    sa.select(CALLS.c.id, CALLS.c.body)
    .where(CALLS.c.id > sa.bindparam("after"))
    .order_by(CALLS.c.id)
    .limit(_CALLS_AT_ONCE)
)


class PastCall:
    """A call as it stands, with what only its history shows."""

    def __init__(self, call: Call) -> None:
        self.call = call
        self.origins: dict[str, Point | None] = {}
        """Where each unit was when it was offered the call."""
        self.vehicles: dict[str, str] = {}
        self.steps: dict[str, dict[Status, float]] = {}
        """When each unit reached each status, which a call of schema 0001 does not hold."""

    def add(self, event: pb.Event) -> None:
        if event.kind == pb.EVENT_KIND_CALL_OFFERED and event.HasField("unit"):
            unit = from_messages.unit(event.unit)
            self.origins[unit.id], self.vehicles[unit.id] = unit.place, unit.vehicle.value
            self.steps[unit.id] = {}
        if not event.call.assignments and event.call.unit_id:
            status, since = from_messages.STATUSES[event.call.status], event.call.status_time
            steps = self.steps.setdefault(event.call.unit_id, {})
            steps.setdefault(status, from_messages.seconds_of(since))


def has_calls(database: Database) -> bool:
    with database.read() as connection:
        return sa.inspect(connection).has_table(CALLS.name)


def past_calls(database: Database) -> Iterator[PastCall]:
    """Every stored call. Each page is a short transaction, so a running service is not held up."""
    after = ""
    while True:
        with database.read() as connection:
            rows = connection.execute(_CALLS_AFTER, {"after": after}).all()
            page = {name: PastCall(from_messages.parse_call(body)) for name, body in rows}
            history = sa.select(EVENTS.c.call_id, EVENTS.c.body).where(EVENTS.c.call_id.in_(page))
            for name, body in connection.execute(history.order_by(EVENTS.c.sequence)):
                page[name].add(pb.Event.FromString(body))
        if not rows:
            return
        yield from page.values()
        after = rows[-1].id
