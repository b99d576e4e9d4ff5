"""Dispatch's core with nothing round it: a clock that is moved by hand, and a flat square city."""

from dataclasses import replace

from goldenhour.base.geo import Point, straight_meters
from goldenhour.base.terms import RankBy
from goldenhour.city.zones_and_hospitals import Hospital
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.advice import recommendation
from goldenhour.dispatch.core.advice.trip_times import Drives, Ranking, Routes
from goldenhour.dispatch.core.automatic_dispatch import AutomaticDispatch
from goldenhour.dispatch.core.decisions.decide import decide
from goldenhour.dispatch.core.decisions.pending_events import Context
from goldenhour.dispatch.core.hospitals import by_id
from goldenhour.dispatch.core.records import Basis, Route, Status, Trip
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.core.timers.offer_expiry import expired_offers

START = 1_800_000_000.0
METERS_A_SECOND = 5


def at(north_km, east_km=0.0):
    return Point(23.78 + north_km / 111, 90.40 + east_km / 102)


RULES = Rules(
    off_map=lambda place, _: "it is off the map" * (straight_meters(*place, *at(0)).item() > 20e3),
    hospitals=by_id(
        [
            Hospital("Near", *at(1)),
            Hospital("Middle", *at(2), capabilities=("trauma",)),
            Hospital("Far", *at(5), capabilities=("burns", "trauma")),
            Hospital("Near", *at(-7)),
        ]
    ),
    policy="urgent-first",
    rank_by=RankBy.EXPECTED,
    offer_seconds=45,
    stale_seconds=120,
    max_speed_kmh=200,
    straight_line_kmh=8,
    duplicate_seconds=600,
    out_of_service_is_breakdown=True,
    overdue_seconds={Status.WAITING: 120}
    | {each: 600 for each in Status if Status.OFFERED < each < Status.CLOSED},
)


class FlatRoads:
    """Every trip is straight, and a unit in `cut_off` has none."""

    def __init__(self):
        self.is_down, self.cut_off = False, set()
        self.basis = Basis(None, 1, 0, False)

    def rank(self, units, delays, to, count, routes):
        found = []
        for unit, delay in zip(units, delays, strict=True):
            if unit.id not in self.cut_off:
                seconds = self._seconds(unit.position, to)
                route = Route(*zip(unit.position, to, strict=True))
                trip = Trip(unit.id, seconds, 2 * seconds, 10, route=route)
                found.append(
                    (seconds + delay, trip._replace(route=None) if routes is Routes.NONE else trip)
                )
        trips = [trip for _, trip in sorted(found, key=lambda each: each[0])[:count]]
        return None if self.is_down else Ranking(trips, self.basis)

    def to_hospitals(self, start, _):
        found = {n: (self._seconds(start, h.point), 0.0) for n, h in RULES.hospitals.items()}
        return None if self.is_down else Drives(found, self.basis)

    def _seconds(self, start, end):
        return straight_meters(*start, *end).item() / METERS_A_SECOND


class Core:
    def __init__(self, **rules):
        self.rules, self.roads, self.state = replace(RULES, **rules), FlatRoads(), State(150)
        self.queue = AutomaticDispatch(self.rules, self.roads)
        self.now, self.history, self.calls, self._digests = START, [], {}, {}

    def ended_call(self, call_id):
        return self.calls.get(call_id)

    def digest_of(self, call_id):
        return self._digests.get(call_id)

    def run(self, command):
        events = decide(self.state, command, Context(self.rules, self, self.now, "test"))
        for event in events:
            self.state.apply(event)
            self.history.append(event)
            if event.call:
                self.calls[event.call.id] = event.call
        if isinstance(command, commands.TakeCall):
            self._digests[command.call_id] = command.digest
        return events

    def serve(self):
        for lapse in expired_offers(self.state, self.now):
            self.run(lapse)
        self.queue.retry_now()
        self.follow(self.plan())

    def plan(self):
        return list(filter(None, self.queue.plan(self.state.copy(), self.now))), list(
            self.state.short
        )

    def follow(self, plan):
        for command in self.queue.follow(*plan, self.state):
            self.run(command)

    def take(self, name, north_km=0.0, **more):
        return self.run(commands.TakeCall(name, name, "digest", at(north_km), **more))

    def tell(self, unit_id, position=None, **more):
        return self.run(commands.UpdateUnit(unit_id, position=position, **more))

    def units(self, **north_kms):
        for name, north_km in north_kms.items():
            self.tell(name, at(north_km))

    def advice(self, name, count=5):
        asked = (self.state, self.calls[name], self.rules, self.roads, self.now)
        return recommendation.recommend(*asked, count, Routes.BEST)

    def assign(self, name, unit_id, status=None, **more):
        asked = (self.state, self.calls[name], self.rules, self.roads, self.now)
        self.run(commands.Offer(name, recommendation.describe(*asked, unit_id, "chosen"), **more))
        if status:
            self.run(commands.Advance(name, status, unit_id))

    def parts(self, name):
        return {each.unit_id: each.status for each in self.calls[name].assignments}
