"""The times that redeployment decides by, cached for all the replications of a run."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from goldenhour.base import Floats, Vehicle
from goldenhour.demand import DemandSource, Replay
from goldenhour.dispatch import chance_in_time, demand_places
from goldenhour.routing import Waypoint, Waypoints
from goldenhour.simulation.scenario.calibrated_operations import Operations, Step
from goldenhour.simulation.scenario.settings import MeetAt, MoveRule, Patients, Settings
from goldenhour.simulation.travel.snapped_places import Sites, place
from goldenhour.simulation.travel.trip_times import Traffic, TripTimes

_LEAST_SHARE_OF_TARGET = 0.1


class CoverageTimes:
    def __init__(
        self,
        settings: Settings,
        operations: Operations | None,
        trips: TripTimes,
        source: DemandSource | Replay,
        patients: Patients,
        meet_at: MeetAt,
    ) -> None:
        places = demand_places(
            source, None if patients is Patients.ALL else Vehicle(patients.value)
        )
        self.calls_per_hour = places.calls_per_hour * settings.demand_scale
        self._trips, self._places, self._meet_at = trips, places, meet_at
        self._allowed_seconds = _allowed_seconds(settings, operations)
        self._scenes = lru_cache(None)(self._place_scenes)
        self.from_posts = lru_cache(512)(self._from_posts)
        self.from_place = lru_cache(4096)(self._from_place)

    def _from_posts(self, traffic: Traffic, posts: Sites) -> tuple[Floats, Floats]:
        return self._from(traffic, posts.waypoints, posts)

    def _from_place(
        self, traffic: Traffic, origin: Waypoint, posts: Sites
    ) -> tuple[Floats, Floats]:
        return self._from(traffic, [origin], posts)

    def _from(
        self, traffic: Traffic, origins: Sequence[Waypoint], posts: Sites
    ) -> tuple[Floats, Floats]:
        """Each origin's chances of reaching the places of demand in time, and drives to the posts."""
        scenes, walks = self._scenes(traffic.vehicle)
        router, starts = self._trips.router(traffic), Waypoints.of(origins)

        def seconds(ends: Waypoints) -> Floats:
            first, last = (router.approach_many(each, also_cut_off=True) for each in (starts, ends))
            trips = router.matrix(first, last) + first.access_seconds[:, None] + last.access_seconds
            return np.where(last.on_map, trips, np.inf)

        chances = chance_in_time(seconds(scenes) + walks, self._allowed_seconds)
        return chances, seconds(Waypoints.of(posts.waypoints))

    def _place_scenes(self, vehicle: Vehicle) -> tuple[Waypoints, Floats]:
        snapper = self._trips.prepared(vehicle).snapper
        scenes = place(snapper, self._places.lat, self._places.lon, self._meet_at)
        return Waypoints.of(scenes.waypoints), np.nan_to_num(scenes.access_seconds)


def coverage_times(
    settings: Settings,
    operations: Operations | None,
    trips: TripTimes,
    source: DemandSource | Replay,
    patients: Patients,
    meet_at: MeetAt,
) -> CoverageTimes | None:
    """None for a run that has no use for them."""
    if settings.move_up and settings.move_up.rule is MoveRule.COVERAGE:
        return CoverageTimes(settings, operations, trips, source, patients, meet_at)
    return None


def _allowed_seconds(settings: Settings, operations: Operations | None) -> float:
    """What the usual call handling and turn-out leave of the target."""
    steps, target = operations.steps if operations else {}, 60 * settings.target_minutes
    given = {Step.HANDLING: settings.handling_minutes, Step.TURNOUT: settings.turnout_minutes}
    lead = sum(np.median(steps.get(step, 60 * minutes)) for step, minutes in given.items())
    return max(target - float(lead), _LEAST_SHARE_OF_TARGET * target)
