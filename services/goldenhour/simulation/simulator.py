"""The simulator's entry point: sets up a run, plays its replications and gathers the result."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from goldenhour.base import InputError, Point, Progress, Provenance, Vehicle, in_threads
from goldenhour.city import VALIDATED, City, Hospital, validation_note
from goldenhour.demand import Calls, DemandSource, Replay
from goldenhour.location import Objective, Outpost, Plan, check_plan
from goldenhour.simulation.engine.coverage_times import coverage_times
from goldenhour.simulation.engine.event_loop import EventLoop
from goldenhour.simulation.engine.run_context import RunContext
from goldenhour.simulation.results.replication_log import ReplicationLog
from goldenhour.simulation.results.result import Result
from goldenhour.simulation.scenario.calibrated_operations import load_operations
from goldenhour.simulation.scenario.fleet_and_shifts import fleet_of
from goldenhour.simulation.scenario.period import Period, period_of
from goldenhour.simulation.scenario.road_closures import closed_roads
from goldenhour.simulation.scenario.settings import MeetAt, Patients, Settings, Travel
from goldenhour.simulation.scenario.workload import (
    Stream,
    check_size,
    draw_workload,
    drawn_calls,
    random_for,
    replayed_calls,
)
from goldenhour.simulation.travel.blockages import Blockages
from goldenhour.simulation.travel.drive_noise import noise_of
from goldenhour.simulation.travel.snapped_places import Sites, SnappedPlaces, place
from goldenhour.simulation.travel.trip_times import TripTimes
from goldenhour.traveltime import TravelTimes

_OTHER_RULES = " This run changes the rules that were validated."
_OTHER_TRAVEL = (
    "Every drive takes its worst case here, which is the default. Plans for calls on time are "
    "made for --travel sampled, unless their scenario says otherwise."
)
_UNVALIDATED = {
    *("handling_minutes", "turnout_minutes", "scene_minutes", "scene_time", "handover_minutes"),
    *("no_transport_share", "sampling", "policy", "ranking", "move_up", "small_share"),
}


class Simulator:
    """Simulates plans in one city. Reuse it across runs: it caches calls and trip times."""

    def __init__(self, city: City, times: TravelTimes, calls: DemandSource | Replay) -> None:
        self.city, self._times, self._source = city, times, calls
        self._replay = calls if isinstance(calls, Replay) else None
        self.operations = load_operations(city)
        self._validation = validation_note(city)
        self._trips = TripTimes(city, times)
        self._calls = lru_cache(16)(self._draw_calls)
        self._placed = lru_cache(16)(self._place_calls)

    def run(
        self,
        plan: Plan,
        settings: Settings | None = None,
        progress: Progress | None = None,
        workers: int | None = None,
    ) -> Result:
        """Simulate a plan. A seed gives one result, whatever the number of workers."""
        settings, progress = settings or Settings(), progress or Progress()
        check_plan(plan, self.city)
        operations, validation = None, self._validation
        is_sampled = settings.travel is Travel.SAMPLED
        changes_travel = "travel" in settings.given and is_sampled != bool(self.operations)
        if settings.given & _UNVALIDATED or not settings.calibrated or changes_travel:
            validation += _OTHER_RULES * validation.startswith(VALIDATED)
        if self.operations and settings.calibrated:
            settings = self.operations.defaults_for(settings)
            operations = self.operations.under(settings)
        warnings = plan.warnings
        if (
            plan.score
            and plan.score.objective is Objective.ON_TIME
            and "travel" not in settings.given
        ):
            warnings += (_OTHER_TRAVEL,)
        fleet = fleet_of(plan, settings, operations.berths if operations else None)
        period = period_of(settings, self._replay)
        meet_at = settings.meet_at or (MeetAt.ROAD if self._replay else MeetAt.JUNCTION)
        outposts = {each: self._outposts(plan, each, meet_at) for each in fleet.vehicles}
        hospitals = {each: self._sites(self.city.hospitals, each, meet_at) for each in outposts}
        closed = closed_roads(settings.closures, self.city, period)
        patients = settings.patients or Patients((settings.vehicle or plan.vehicle).value)
        cover = coverage_times(settings, operations, self._trips, self._source, patients, meet_at)
        context = RunContext(
            settings, period, fleet, self._trips, outposts, hospitals, closed, operations, cover
        )
        calls_of = partial(self._calls, patients, period, settings.demand_scale, settings.seed)
        check_size(len(calls_of(0)) * settings.replications)
        reached = [0.0] * settings.replications

        def replicate(number: int) -> ReplicationLog:
            def report(seconds: float) -> None:
                reached[number] = seconds / period.end_seconds
                progress.report("Simulating", sum(reached), len(reached))
                progress.check()

            return self._replicate(context, calls_of(number), meet_at, number, report)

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
            input_warnings=tuple(dict.fromkeys((*warnings, *source.warnings))),
            calibrated=operations is not None,
            validation=validation,
        )

    def _replicate(
        self,
        context: RunContext,
        calls: Calls,
        meet_at: MeetAt,
        number: int,
        report: Callable[[float], None],
    ) -> ReplicationLog:
        settings, operations, noise, blockages = context.settings, context.operations, None, None
        workload = draw_workload(calls, settings, context.period, operations, number)
        if settings.travel is Travel.SAMPLED:
            random = random_for(settings.seed, number, Stream.TRAVEL)
            noise = noise_of(settings.sampling, operations, workload.priority, random)
            if settings.sampling.blockages_per_km:
                random = random_for(settings.seed, number, Stream.BLOCKAGES)
                blockages = Blockages(settings.sampling, self._trips, random)
        places = {each: self._placed(calls, each, meet_at) for each in context.fleet.vehicles}
        return EventLoop(context, workload, places, noise, blockages).run(report)

    def _draw_calls(
        self, patients: Patients, period: Period, scale: float, seed: int, number: int
    ) -> Calls:
        if isinstance(self._source, Replay):
            return replayed_calls(self._source, period, scale, seed, number)
        return drawn_calls(self._source, patients, period, scale, seed, number)

    def _place_calls(self, calls: Calls, vehicle: Vehicle, meet_at: MeetAt) -> SnappedPlaces:
        return place(self._trips.prepared(vehicle).snapper, calls.lat, calls.lon, meet_at)

    def _sites(
        self, sites: Sequence[Outpost | Hospital], vehicle: Vehicle, meet_at: MeetAt
    ) -> Sites:
        lat, lon = [each.lat for each in sites], [each.lon for each in sites]
        return Sites(place(self._trips.prepared(vehicle).snapper, lat, lon, meet_at).waypoints)

    def _outposts(self, plan: Plan, vehicle: Vehicle, meet_at: MeetAt) -> Sites:
        sites = self._sites(plan.outposts, vehicle, meet_at)
        pairs = zip(plan.outposts, sites.waypoints, strict=True)
        for number, (outpost, waypoint) in enumerate(pairs, 1):
            if waypoint.edge < 0:
                why = self._trips.prepared(vehicle).snapper.refusal(Point(outpost.lat, outpost.lon))
                raise InputError(f"{plan.name or 'the plan'}, outpost {number}: {why}")
        return sites
