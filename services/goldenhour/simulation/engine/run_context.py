"""The fixed inputs of a run, and the clock that gives the traffic at each moment."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass

from goldenhour.base import HOURS_PER_WEEK, Vehicle
from goldenhour.simulation.engine.coverage_times import CoverageTimes
from goldenhour.simulation.scenario.calibrated_operations import Operations
from goldenhour.simulation.scenario.fleet_and_shifts import Fleet
from goldenhour.simulation.scenario.period import Period
from goldenhour.simulation.scenario.road_closures import ClosedRoads
from goldenhour.simulation.scenario.settings import Settings
from goldenhour.simulation.travel.snapped_places import Sites
from goldenhour.simulation.travel.trip_times import Traffic, TripTimes


@dataclass(frozen=True, eq=False)
class RunContext:
    """What all the replications of a run share, and none changes."""

    settings: Settings
    period: Period
    fleet: Fleet
    trips: TripTimes
    outposts: Mapping[Vehicle, Sites]
    hospitals: Mapping[Vehicle, Sites]
    closed: ClosedRoads
    operations: Operations | None = None
    coverage: CoverageTimes | None = None


class Clock:
    """The time in one replication, with each vehicle's traffic at that time."""

    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._start_hour = context.period.start_hour
        self._vehicles = context.fleet.vehicles
        self._next_change = 0.0
        self.now = 0.0
        self.traffic: dict[Vehicle, Traffic] = {}
        self.advance(0.0)

    def advance(self, now: float) -> None:
        self.now = now
        if now < self._next_change:
            return
        closed, hours = self._context.closed, int(now // 3600)
        spell = bisect_right(closed.changes, now)
        self._next_change = min([3600.0 * (hours + 1), *closed.changes[spell : spell + 1]])
        hour = (self._start_hour + hours) % HOURS_PER_WEEK
        for vehicle in self._vehicles:
            edges = closed.edges[spell][vehicle]
            self.traffic[vehicle] = self._context.trips.traffic(vehicle, hour, edges)
