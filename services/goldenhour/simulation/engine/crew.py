"""An ambulance with its crew: what it is doing, and where."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from goldenhour.base import Vehicle
from goldenhour.routing import Route, Waypoint
from goldenhour.simulation.travel.snapped_places import on_the_road
from goldenhour.simulation.travel.trip_times import Traffic, TripTimes


class Duty(Enum):
    OFF = auto()
    IDLE = auto()
    """At an outpost."""
    ANSWERING = auto()
    """From being sent until it leaves the scene."""
    ASSISTING = auto()
    """Kept by a call that another unit answers."""
    TRANSPORTING = auto()
    """Until the handover ends."""
    CLEAR = auto()
    """Free, but away from any outpost."""
    RETURNING = auto()
    MOVING_UP = auto()


class Leg(NamedTuple):
    """One drive, with its times in seconds of simulated time."""

    origin: Waypoint
    destination: Waypoint
    departs: float
    arrives: float
    traffic: Traffic | None


@dataclass(eq=False, slots=True)
class Crew:
    number: int
    vehicle: Vehicle
    home: int
    post: int
    """The outpost that it is at or bound for, which is not its home after a move-up."""
    leg: Leg
    """Its latest drive. The crew stays at its destination until it begins another."""
    route: Route | None = None
    """The leg's route, found only when a position on it is needed."""
    duty: Duty = Duty.OFF
    since: float = 0.0
    rostered: bool = False
    call: int = -1
    event_id: int = -1
    """The crew's one pending event. Any other event of its own is stale, and is skipped."""
    busy_seconds: float = 0.0
    idle_seconds: float = 0.0
    on_call_seconds: float = 0.0
    """Busy, less the drives to an outpost."""
    moves: int = 0
    """How often it was moved from one outpost to cover another."""
    moving_seconds: float = 0.0

    def position(self, now: float, trips: TripTimes) -> Waypoint:
        """Where the crew is. It follows the fastest route, slowed evenly to fill the leg's time."""
        origin, destination, departs, arrives, traffic = self.leg
        if now >= arrives or traffic is None:
            return destination
        if now <= departs:
            return origin
        router = trips.router(traffic)
        if self.route is None:
            start = trips.approach(traffic, origin)
            self.route = router.fastest(start, trips.approach(traffic, destination))
        if self.route is None:
            return origin
        share = (now - departs) / (arrives - departs)
        return on_the_road(router.waypoint_after(self.route, share * self.route.seconds))
