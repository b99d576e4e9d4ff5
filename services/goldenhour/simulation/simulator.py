"""Running a plan's replications."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from goldenhour.base.errors import InputError
from goldenhour.base.geo import Point
from goldenhour.base.progress import Progress
from goldenhour.base.terms import Provenance, Vehicle
from goldenhour.base.threads import in_threads
from goldenhour.city.calibrated import VALIDATED, validation_note
from goldenhour.city.city import City
from goldenhour.city.places import Hospital
from goldenhour.demand.demand import Calls, DemandSource
from goldenhour.demand.replay import Replay
from goldenhour.location.plan import Outpost, Plan
from goldenhour.location.plan_file import check_plan
from goldenhour.simulation.blockages import Blockages
from goldenhour.simulation.closures import closed_roads
from goldenhour.simulation.engine import Engine
from goldenhour.simulation.fleet import fleet_of
from goldenhour.simulation.log import Log
from goldenhour.simulation.noise import noise_of
from goldenhour.simulation.operations import load_operations
from goldenhour.simulation.period import Period, period_of
from goldenhour.simulation.places import Placed, Sites, place
from goldenhour.simulation.result import Result
from goldenhour.simulation.settings import MeetAt, Patients, Settings, Travel
from goldenhour.simulation.trips import Trips
from goldenhour.simulation.workload import (
    Stream,
    check_size,
    draw_workload,
    drawn_calls,
    random_for,
    replayed_calls,
)
from goldenhour.simulation.world import World
from goldenhour.traveltime.times import TravelTimes

_OTHER_RULES = " This run changes the rules that were validated."
_UNVALIDATED = {
    *("handling_minutes", "turnout_minutes", "scene_minutes", "scene_time", "handover_minutes"),
    *("no_transport_share", "sampling", "policy", "ranking", "move_up", "small_share"),
}


class Simulator:
    """Keep one for several runs: it remembers their calls and the times of their trips."""

    def __init__(self, city: City, times: TravelTimes, calls: DemandSource | Replay) -> None:
        self.city, self._times, self._source = city, times, calls
        self._replay = calls if isinstance(calls, Replay) else None
        self.operations = load_operations(city)
        self._validation = validation_note(city)
        self._trips = Trips(city, times)
        self._calls = lru_cache(16)(self._draw_calls)
        self._placed = lru_cache(16)(self._place_calls)

    def run(
        self,
        plan: Plan,
        settings: Settings | None = None,
        progress: Progress | None = None,
        workers: int | None = None,
    ) -> Result:
        """A seed gives one result, whatever the number of workers."""
        settings, progress = settings or Settings(), progress or Progress()
        check_plan(plan, self.city)
        operations, validation = None, self._validation
        if (
            settings.given & _UNVALIDATED
            or not settings.calibrated
            or (
                "travel" in settings.given
                and (settings.travel is Travel.SAMPLED) != bool(self.operations)
            )
        ):
            validation += _OTHER_RULES * validation.startswith(VALIDATED)
        if self.operations and settings.calibrated:
            settings = self.operations.defaults_for(settings)
            operations = self.operations.under(settings)
        fleet = fleet_of(plan, settings, operations.berths if operations else None)
        period = period_of(settings, self._replay)
        meet_at = settings.meet_at or (MeetAt.ROAD if self._replay else MeetAt.JUNCTION)
        outposts = {each: self._outposts(plan, each, meet_at) for each in fleet.vehicles}
        hospitals = {each: self._sites(self.city.hospitals, each, meet_at) for each in outposts}
        closed = closed_roads(settings.closures, self.city, period)
        world = World(settings, period, fleet, self._trips, outposts, hospitals, closed, operations)
        patients = settings.patients or Patients((settings.vehicle or plan.vehicle).value)
        calls_of = partial(self._calls, patients, period, settings.demand_scale, settings.seed)
        check_size(len(calls_of(0)) * settings.replications)
        reached = [0.0] * settings.replications

        def replicate(number: int) -> Log:
            def report(seconds: float) -> None:
                reached[number] = seconds / period.end_seconds
                progress.report("Simulating", sum(reached), len(reached))
                progress.check()

            return self._replicate(world, calls_of(number), meet_at, number, report)

        logs = tuple(in_threads(replicate, range(settings.replications), workers))
        source = self._source
        demand = Provenance.LEARNED if isinstance(source, Replay) else source.provenance
        return Result(
            settings=settings,
            logs=logs,
            chosen=[slice(None)] * len(logs),
            plan=plan,
            fleet=fleet,
            period=period,
            zone_ids=source.zone_ids,
            hospital_names=tuple(each.name for each in self.city.hospitals),
            travel_times=self._times.provenance,
            demand=demand,
            replayed=self._replay is not None,
            input_warnings=tuple(dict.fromkeys((*plan.warnings, *source.warnings))),
            calibrated=operations is not None,
            validation=validation,
        )

    def _replicate(
        self,
        world: World,
        calls: Calls,
        meet_at: MeetAt,
        number: int,
        report: Callable[[float], None],
    ) -> Log:
        settings, operations, noise, blockages = world.settings, world.operations, None, None
        workload = draw_workload(calls, settings, world.period, operations, number)
        if settings.travel is Travel.SAMPLED:
            random = random_for(settings.seed, number, Stream.TRAVEL)
            noise = noise_of(settings.sampling, operations, workload.priority, random)
            if settings.sampling.blockages_per_km:
                random = random_for(settings.seed, number, Stream.BLOCKAGES)
                blockages = Blockages(settings.sampling, self._trips, random)
        places = {each: self._placed(calls, each, meet_at) for each in world.fleet.vehicles}
        return Engine(world, workload, places, noise, blockages).run(report)

    def _draw_calls(
        self, patients: Patients, period: Period, scale: float, seed: int, number: int
    ) -> Calls:
        if isinstance(self._source, Replay):
            return replayed_calls(self._source, period, scale, seed, number)
        return drawn_calls(self._source, patients, period, scale, seed, number)

    def _place_calls(self, calls: Calls, vehicle: Vehicle, meet_at: MeetAt) -> Placed:
        return place(self._trips.atlas(vehicle).snapper, calls.lat, calls.lon, meet_at)

    def _sites(
        self, sites: Sequence[Outpost | Hospital], vehicle: Vehicle, meet_at: MeetAt
    ) -> Sites:
        lat, lon = [each.lat for each in sites], [each.lon for each in sites]
        return Sites(place(self._trips.atlas(vehicle).snapper, lat, lon, meet_at).spots)

    def _outposts(self, plan: Plan, vehicle: Vehicle, meet_at: MeetAt) -> Sites:
        sites = self._sites(plan.outposts, vehicle, meet_at)
        for number, (outpost, spot) in enumerate(zip(plan.outposts, sites.spots, strict=True), 1):
            if spot.edge < 0:
                why = self._trips.atlas(vehicle).snapper.refusal(Point(outpost.lat, outpost.lon))
                raise InputError(f"{plan.name or 'the plan'}, outpost {number}: {why}")
        return sites
