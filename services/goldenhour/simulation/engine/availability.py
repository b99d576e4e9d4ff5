"""Which crews can be sent, and which are nearest to a call: the view that policies decide on."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from goldenhour.base import RankBy, Vehicle
from goldenhour.dispatch import Candidate
from goldenhour.routing import NEAR_TIE_SECONDS, Waypoint, soonest_first
from goldenhour.simulation.engine.crew import Crew, Duty
from goldenhour.simulation.engine.run_context import Clock, RunContext
from goldenhour.simulation.travel.snapped_places import SnappedPlaces, on_the_road
from goldenhour.simulation.travel.trip_times import Ranking

_RANKING_DEPTHS = (1, 5)
"""The cached ranking of all outposts is tried to these depths, before ranking the free ones."""
_FEW_PLACES = 3
"""Up to this many standing places are timed one by one, since single trips are cached."""


class Scene(NamedTuple):
    """Where one kind of vehicle stops for a call."""

    waypoint: Waypoint
    access_seconds: float
    road_closed: bool


class Offer(NamedTuple):
    """A crew that could be sent to a call, with where it would start and how long it would take."""

    crew: Crew
    origin: Waypoint
    scene: Scene
    turnout_seconds: float
    ranked_seconds: float
    """The drive, expected or at worst as the settings rank."""


class Availability:
    """The crews by duty, ranked for a dispatch policy. Queries are about `call`: set it first."""

    def __init__(
        self,
        context: RunContext,
        clock: Clock,
        places: Mapping[Vehicle, SnappedPlaces],
        priority: Sequence[int],
    ) -> None:
        self._context, self._trips, self._clock = context, context.trips, clock
        self._waypoints = {vehicle: placed.waypoints for vehicle, placed in places.items()}
        self._access = {vehicle: each.access_seconds.tolist() for vehicle, each in places.items()}
        self._priority = priority
        self._budget = context.settings.ranking_budget_seconds
        is_expected = context.settings.rank_by is RankBy.EXPECTED
        is_logged = context.operations is not None and context.operations.pass_over is not None
        self._tie_budget = context.settings.budget_seconds if is_expected and not is_logged else 0.0
        self._turnout = 60 * context.settings.turnout_minutes
        self.call = -1
        self.idle: dict[Vehicle, dict[int, deque[Crew]]] = {vehicle: {} for vehicle in places}
        """The outposts that have an idle crew, and their crews, longest idle first."""
        self.roaming: dict[Crew, None] = {}
        """Free, and not at an outpost."""
        self.answering: dict[Crew, None] = {}

    @property
    def has_free(self) -> bool:
        return bool(self.roaming) or any(self.idle.values())

    def add(self, crew: Crew) -> None:
        duty = crew.duty
        if duty is Duty.IDLE:
            outposts = self.idle[crew.vehicle]
            outposts.setdefault(crew.post, deque()).append(crew)
        elif duty is Duty.ANSWERING:
            self.answering[crew] = None
        elif crew.rostered and (
            duty is Duty.CLEAR
            or duty is Duty.MOVING_UP
            or (duty is Duty.RETURNING and self._context.settings.dispatch_returning)
        ):
            self.roaming[crew] = None

    def remove(self, crew: Crew) -> None:
        if crew.duty is Duty.IDLE:
            outposts = self.idle[crew.vehicle]
            outposts[crew.post].remove(crew)
            if not outposts[crew.post]:
                del outposts[crew.post]
        elif crew.duty is Duty.ANSWERING:
            del self.answering[crew]
        else:
            self.roaming.pop(crew, None)

    def on_the_map(self) -> bool:
        return any(waypoints[self.call].edge >= 0 for waypoints in self._waypoints.values())

    def has_route(self) -> bool:
        """Whether a crew at any outpost could reach the call now."""
        return any(
            self._trips.from_sites(traffic, self._context.outposts[vehicle], scene.waypoint, 0.0, 1)
            for vehicle, traffic in self._clock.traffic.items()
            if (scene := self._scene(vehicle))
        )

    def nearest_free(self, count: int) -> Sequence[Candidate[Offer]]:
        return self._best(self._free, count)

    def runner_up(self, best: Offer) -> Candidate[Offer] | None:
        """The nearest free crew that is somewhere else."""
        others = (each for each in self._free(2, 1) if each.unit.origin != best.origin)
        return min(others, key=itemgetter(1), default=None)

    def nearest_divertible(self, count: int) -> Sequence[Candidate[Offer]]:
        now, urgency = self._clock.now, self._priority[self.call]
        crews = [
            crew
            for crew in self.answering
            if crew.rostered and now < crew.leg.arrives and self._priority[crew.call] > urgency
        ]
        return self._best(lambda places, _: self._among(crews, places), count)

    def _best(
        self, search: Callable[[int, int], list[Candidate[Offer]]], count: int
    ) -> list[Candidate[Offer]]:
        """The `count` soonest. `search(n, k)` gives the `n` nearest places, `k` crews at each."""
        if not self._tie_budget:
            return sorted(search(count, count), key=itemgetter(1))[:count]
        places = count + 1
        while True:  # Until it has looked beyond all that nearly tie with the first.
            found = sorted(search(places, count), key=itemgetter(1))
            if len(found) < places or found[places - 1][1] > found[0][1] + NEAR_TIE_SECONDS:
                return soonest_first(found, itemgetter(1), self._worst_case)[:count]
            places *= 2

    def _worst_case(self, candidate: Candidate[Offer]) -> float:
        crew, origin, scene, turnout, _ = candidate.unit
        traffic = self._clock.traffic[crew.vehicle]
        drive = self._trips.seconds(traffic, origin, scene.waypoint, self._tie_budget)
        return turnout + drive + scene.access_seconds

    def _free(self, places: int, count: int) -> list[Candidate[Offer]]:
        found = self._among(self.roaming, places) if self.roaming else []
        for vehicle, outposts in self.idle.items():
            if outposts and (scene := self._scene(vehicle)):
                waypoints = self._context.outposts[vehicle].waypoints
                for outpost, seconds in self._nearest_outposts(vehicle, scene.waypoint, places):
                    for crew, _ in zip(outposts[outpost], range(count), strict=False):
                        offer = Offer(crew, waypoints[outpost], scene, self._turnout, seconds)
                        found.append(_candidate(offer))
        return found

    def _scene(self, vehicle: Vehicle) -> Scene | None:
        traffic = self._clock.traffic[vehicle]
        waypoint = self._trips.approach(traffic, self._waypoints[vehicle][self.call])
        if waypoint.edge < 0:
            return None
        access = self._access[vehicle][self.call]
        if waypoint.moved:
            return Scene(on_the_road(waypoint), access + waypoint.access_seconds, True)
        return Scene(waypoint, access, False)

    def _nearest_outposts(self, vehicle: Vehicle, to: Waypoint, count: int) -> Ranking:
        """The nearest outposts that have an idle crew of this vehicle."""
        free, sites = self.idle[vehicle], self._context.outposts[vehicle]
        traffic = self._clock.traffic[vehicle]
        for depth in _RANKING_DEPTHS if len(free) > _FEW_PLACES else ():
            ranking = self._trips.from_sites(traffic, sites, to, self._budget, depth)
            found = tuple([each for each in ranking if each[0] in free])
            if len(found) >= count:
                return found[:count]
        outposts = sorted(free)
        ranking = self._rank(vehicle, [sites.waypoints[each] for each in outposts], to, count, True)
        return tuple([(outposts[position], seconds) for position, seconds in ranking])

    def _among(self, crews: Iterable[Crew], count: int) -> list[Candidate[Offer]]:
        """The nearest of each vehicle among crews that are not idle, from where they are now."""
        now, found = self._clock.now, []
        for vehicle in self.idle:
            group = [crew for crew in crews if crew.vehicle is vehicle]
            if group and (scene := self._scene(vehicle)):
                origins = [crew.position(now, self._trips) for crew in group]
                standing = all(now >= crew.leg.arrives for crew in group)
                turning_out = sum(now < crew.leg.departs for crew in group)
                wanted = count + turning_out
                ranking = self._rank(vehicle, origins, scene.waypoint, wanted, standing)
                for position, seconds in ranking:
                    crew = group[position]
                    turnout = max(crew.leg.departs - now, 0.0)
                    offer = Offer(crew, origins[position], scene, turnout, seconds)
                    found.append(_candidate(offer))
        return found

    def _rank(
        self,
        vehicle: Vehicle,
        origins: Sequence[Waypoint],
        to: Waypoint,
        count: int,
        standing: bool,
    ) -> Ranking:
        traffic = self._clock.traffic[vehicle]
        if not standing or len(origins) > _FEW_PLACES:
            return self._trips.from_waypoints(traffic, origins, to, self._budget, count)
        times = [self._trips.seconds(traffic, origin, to, self._budget) for origin in origins]
        reached = [each for each in enumerate(times) if each[1] < math.inf]
        return tuple(sorted(reached, key=itemgetter(1))[:count])


def _candidate(offer: Offer) -> Candidate[Offer]:
    seconds = offer.turnout_seconds + offer.ranked_seconds + offer.scene.access_seconds
    return Candidate(offer, seconds)
