"""What stays fixed through a run: the fleet, its places, and the traffic at each moment."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from goldenhour.base.clock import HOURS_PER_WEEK
from goldenhour.base.terms import Vehicle
from goldenhour.simulation.closures import ClosedRoads
from goldenhour.simulation.fleet import Fleet
from goldenhour.simulation.operations import Operations
from goldenhour.simulation.period import Period
from goldenhour.simulation.places import Sites
from goldenhour.simulation.settings import Settings
from goldenhour.simulation.trips import Traffic, Trips


@dataclass(frozen=True, eq=False)
class World:
    settings: Settings
    period: Period
    fleet: Fleet
    trips: Trips
    outposts: Mapping[Vehicle, Sites]
    hospitals: Mapping[Vehicle, Sites]
    closed: ClosedRoads
    operations: Operations | None = None


class Clock:
    """The time in one replication, with each vehicle's traffic at that time."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._start_hour = world.period.start_hour
        self._vehicles = world.fleet.vehicles
        self._next_change = 0.0
        self.now = 0.0
        self.traffic: dict[Vehicle, Traffic] = {}
        self.advance(0.0)

    def advance(self, now: float) -> None:
        self.now = now
        if now < self._next_change:
            return
        closed, hours = self._world.closed, int(now // 3600)
        spell = bisect_right(closed.changes, now)
        self._next_change = min([3600.0 * (hours + 1), *closed.changes[spell : spell + 1]])
        hour = (self._start_hour + hours) % HOURS_PER_WEEK
        for vehicle in self._vehicles:
            edges = closed.edges[spell][vehicle]
            self.traffic[vehicle] = self._world.trips.traffic(vehicle, hour, edges)
