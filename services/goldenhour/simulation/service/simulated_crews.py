"""Simulated crews for the live dispatch service: they accept offers, drive and report."""

import time
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base import Point, hour_of_week
from goldenhour.location import Plan
from goldenhour.routing import Route, Router, Routers, Waypoint
from goldenhour.runtime import VEHICLE_CODES
from goldenhour.simulation.scenario.settings import Settings

_MOVING_SECONDS = 1.0
_STANDING_SECONDS = 30.0
"""How often, in real time, a crew gives its position."""


class _Leg(NamedTuple):
    starts: float
    ends: float
    route: Route | None
    destination: Waypoint
    then: pb.CallStatus.ValueType
    """What the crew reports at its end, if anything."""


@dataclass(eq=False)
class _Crew:
    name: str
    home: Waypoint
    waypoint: Waypoint
    call_id: str = ""
    sequence: int = 0
    legs: deque[_Leg] = field(default_factory=deque)
    reported_at: float = 0.0


class Crews:
    def __init__(self, routers: Routers, plan: Plan, speed: float, seed: int) -> None:
        self._routers, self._vehicle, self._speed = routers, plan.vehicle, speed
        self._random = np.random.default_rng(seed)
        self._snapper = routers.prepared(plan.vehicle).snapper
        hospitals = routers.city.hospitals
        lat, lon = [each.lat for each in hospitals], [each.lon for each in hospitals]
        self._hospitals = self._snapper.snap_many(lat, lon)
        points = [Point(o.lat, o.lon) for o in plan.outposts for _ in range(o.ambulances)]
        homes = [self._snapper.snap(point) for point in points]
        crews = (_Crew(f"SIM-{number:03}", home, home) for number, home in enumerate(homes, 1))
        self._crews = {crew.name: crew for crew in crews}
        self.calls_closed = 0

    def on_event(self, event: pb.Event) -> None:
        """React to one of dispatch's events. They may come twice, or out of order."""
        call = event.call
        holders = call.unit_ids or [call.unit_id]
        for name in [event.unit.id] if event.unit.id else holders:
            if (crew := self._crews.get(name)) and event.sequence > crew.sequence:
                self._apply(crew, event, name in holders and call.status < pb.CALL_STATUS_CLOSED)

    def _apply(self, crew: _Crew, event: pb.Event, has_call: bool) -> None:
        call = event.call
        if has_call:
            is_new_offer = event.kind == pb.EVENT_KIND_CALL_OFFERED or not event.kind
            if is_new_offer:
                crew.sequence = event.sequence
                self._set_off(crew, call)
        elif event.kind == pb.EVENT_KIND_MOVE_ACCEPTED:
            post = self._snapper.snap_many(event.unit.move.point.lat, event.unit.move.point.lon)[0]
            crew.sequence, crew.call_id = event.sequence, ""
            crew.legs.clear()
            self._add_leg(crew, post, pb.CALL_STATUS_UNSPECIFIED)
        elif call.id and call.id == crew.call_id:
            crew.sequence, crew.call_id = event.sequence, ""
            crew.legs.clear()
            self._add_leg(crew, crew.home, pb.CALL_STATUS_UNSPECIFIED)
        elif not call.id and event.unit.call_id and not crew.call_id and not crew.sequence:
            # It was given this call before these crews began, so it only closes it.
            crew.sequence, crew.call_id = event.sequence, event.unit.call_id
            self._add_leg(crew, crew.waypoint, pb.CALL_STATUS_CLOSED)

    def updates(self) -> list[pb.UnitUpdate]:
        now, found = time.time(), []
        for crew in self._crews.values():
            while crew.legs and crew.legs[0].ends <= now:
                leg = crew.legs.popleft()
                crew.waypoint = leg.destination
                found.append(self._update(crew, leg.then))
                if leg.then == pb.CALL_STATUS_CLOSED:
                    crew.call_id, self.calls_closed = "", self.calls_closed + 1
            route = crew.legs[0].route if crew.legs else None
            if now - crew.reported_at >= (_MOVING_SECONDS if route else _STANDING_SECONDS):
                if route:
                    driven_seconds = (now - crew.legs[0].starts) * self._speed
                    crew.waypoint = self._router().waypoint_after(route, driven_seconds)
                found.append(self._update(crew, pb.CALL_STATUS_UNSPECIFIED))
        return found

    def _set_off(self, crew: _Crew, call: pb.Call) -> None:
        crew.call_id = call.id
        scene = self._snapper.snap_many(call.location.lat, call.location.lon)[0]
        scene = scene if scene.edge >= 0 else crew.waypoint
        crew.legs.clear()
        self._add_leg(crew, crew.waypoint, pb.CALL_STATUS_EN_ROUTE)
        self._add_leg(crew, scene, pb.CALL_STATUS_ON_SCENE)
        stay = self._random.exponential(60 * Settings().scene_minutes)
        self._add_leg(crew, scene, pb.CALL_STATUS_TRANSPORTING, stay)
        nearest = self._router().nearest(scene, self._hospitals, 1)
        hospital = self._hospitals[nearest[0].position] if nearest else scene
        self._add_leg(crew, hospital, pb.CALL_STATUS_CLOSED)
        self._add_leg(crew, crew.home, pb.CALL_STATUS_UNSPECIFIED)

    def _add_leg(
        self, crew: _Crew, to: Waypoint, then: pb.CallStatus.ValueType, stay: float = 0.0
    ) -> None:
        last = crew.legs[-1] if crew.legs else None
        starts, origin = (last.ends, last.destination) if last else (time.time(), crew.waypoint)
        route = None if origin == to else self._router().fastest(origin, to)
        seconds = stay + (route.seconds if route else 0)
        crew.legs.append(_Leg(starts, starts + seconds / self._speed, route, to, then))

    def _update(self, crew: _Crew, status: pb.CallStatus.ValueType) -> pb.UnitUpdate:
        position = common.Point(lat=crew.waypoint.lat, lon=crew.waypoint.lon)
        update = pb.UnitUpdate(unit_id=crew.name, position=position)
        if not crew.reported_at:
            update.vehicle, update.in_service = VEHICLE_CODES[self._vehicle], True
        if status:
            update.call_id, update.call_status = crew.call_id, status
        update.time.GetCurrentTime()
        crew.reported_at = time.time()
        return update

    def _router(self) -> Router:
        hour = hour_of_week(datetime.now(UTC), self._routers.city.timezone)
        return self._routers.at(self._vehicle, hour)
