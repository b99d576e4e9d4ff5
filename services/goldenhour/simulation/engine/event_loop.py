"""The discrete-event loop: plays one replication's calls and crew movements in order of time."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from heapq import heappop, heappush
from itertools import count

import numpy as np

from goldenhour.base import RankBy, Vehicle
from goldenhour.dispatch import POLICIES, Call, Candidate
from goldenhour.routing import Waypoint
from goldenhour.simulation.engine.availability import Availability, Offer
from goldenhour.simulation.engine.call_recorder import Answer, CallRecorder
from goldenhour.simulation.engine.crew import Crew, Duty, Leg
from goldenhour.simulation.engine.invariants import InvariantChecker
from goldenhour.simulation.engine.move_up import MoveUpPlanner
from goldenhour.simulation.engine.redeployment import RedeploymentPlanner
from goldenhour.simulation.engine.run_context import Clock, RunContext
from goldenhour.simulation.results.replication_log import ReplicationLog
from goldenhour.simulation.scenario.calibrated_operations import Step
from goldenhour.simulation.scenario.fleet_and_shifts import on_duty_levels
from goldenhour.simulation.scenario.settings import Travel
from goldenhour.simulation.scenario.workload import Workload
from goldenhour.simulation.travel.blockages import Blockages
from goldenhour.simulation.travel.drive_noise import Noise, Stage
from goldenhour.simulation.travel.snapped_places import SnappedPlaces

_RETRY_SECONDS = 600.0
"""How long a crew with no way home waits before it looks again."""
_CALLS_A_REPORT = 128
_ON_CALL = (Duty.ANSWERING, Duty.ASSISTING, Duty.TRANSPORTING)


class EventLoop:
    """Dispatches each call, and takes its crew to the scene, to hospital and home.

    At one instant, shifts and closures change first, then crews act, then calls come in.
    """

    def __init__(
        self,
        context: RunContext,
        workload: Workload,
        places: Mapping[Vehicle, SnappedPlaces],
        noise: Noise | None,
        blockages: Blockages | None,
    ) -> None:
        settings, fleet = context.settings, context.fleet
        self._context, self._workload, self._noise = context, workload, noise
        self._settings, self._trips, self._blockages = settings, context.trips, blockages
        self._policy = POLICIES[settings.policy]()
        has_scene = context.operations and Step.SCENE in context.operations.steps
        self._walks = 0 if has_scene else 2
        """Walks to add on scene: to the patient and back, unless a logged time includes them."""
        self._worst_case = settings.travel is Travel.WORST_CASE
        self._warm_up, self._end = context.period.warm_up_seconds, context.period.end_seconds
        priority = workload.priority.tolist()
        self._calls = list(map(Call, priority, workload.calls.seconds.tolist()))
        self._clock = Clock(context)
        self._availability = Availability(context, self._clock, places, priority)
        self._recorder = CallRecorder(len(priority))
        self._crews = [self._new_crew(number) for number in range(len(fleet))]
        self._queue: list[tuple[tuple[float, ...], int]] = []
        self._events: list[tuple[float, int, Crew | None, Callable[..., None]]] = []
        self._event_ids = count()
        self._further = dict(workload.further_seconds)
        self._move_up = self._new_planner()
        self._invariants = None
        if settings.check:
            self._invariants = InvariantChecker(
                self._calls, self._crews, self._availability, self._recorder, self._queue
            )

    def run(self, report: Callable[[float], None]) -> ReplicationLog:
        """Play the replication. `report` is often given the time reached, and may raise to stop."""
        context = self._context
        logged, shifts = (
            context.operations.on_duty_share if context.operations else None,
            self._settings.shifts,
        )
        for seconds, on_duty in on_duty_levels(shifts, logged, context.period, context.fleet):
            self._schedule(seconds, None, partial(self._change_shift, on_duty))
        for seconds in context.closed.changes:
            self._schedule(seconds, None, self._serve_queue)
        ready = self._workload.ready_seconds
        for turn, number in enumerate(ready.argsort(kind="stable").tolist()):
            if not turn % _CALLS_A_REPORT:
                report(ready.item(number))
            self._run_until(ready.item(number))
            self._receive(number)
            self._after_event(number + 1)
        self._run_until(math.nextafter(self._end, 0))
        self._finish()
        return self._recorder.log(self._workload, self._crews, self._warm_up)

    def _new_crew(self, number: int) -> Crew:
        outpost, vehicle = self._context.fleet.outpost[number], self._context.fleet.vehicle[number]
        waypoint = self._context.outposts[vehicle].waypoints[outpost]
        return Crew(number, vehicle, outpost, outpost, Leg(waypoint, waypoint, 0.0, 0.0, None))

    def _new_planner(self) -> MoveUpPlanner | RedeploymentPlanner | None:
        context, move_up = self._context, self._settings.move_up
        if move_up is None:
            return None
        if context.coverage:
            return RedeploymentPlanner(move_up, context.coverage, context, self._clock, self._crews)
        return MoveUpPlanner(move_up, context, self._clock, self._availability, self._crews)

    def _schedule(self, seconds: float, crew: Crew | None, action: Callable[..., None]) -> None:
        event_id = next(self._event_ids)
        if crew:
            crew.event_id = event_id
        heappush(self._events, (seconds, event_id, crew, action))

    def _run_until(self, seconds: float) -> None:
        events = self._events
        while events and events[0][0] <= seconds:
            now, event_id, crew, action = heappop(events)
            self._clock.advance(now)
            if crew is None:
                action()
            elif crew.event_id == event_id:
                action(crew)
            self._after_event()
        self._clock.advance(seconds)

    def _after_event(self, received: int | None = None) -> None:
        while self._move_up and (move := self._move_up.next_move()):
            if not self._drive_to_outpost(*move, Duty.MOVING_UP):
                break
            move[0].moves += self._warm_up <= self._clock.now
        if self._invariants:
            self._invariants.check_moment(self._clock.now, received)

    def _finish(self) -> None:
        """Total the crews' times, and let those at a scene take their patients to hospital."""
        self._clock.advance(self._end)
        for _, call in self._queue:
            self._availability.call = call
            if not self._availability.has_route():
                self._recorder.unreachable.add(call)
        self._queue[:] = [each for each in self._queue if each[1] not in self._recorder.unreachable]
        for crew in self._crews:
            self._set_duty(crew, crew.duty)
        if self._invariants:
            self._invariants.check_end(self._end)
        for now, event_id, owner, _ in sorted(self._events):
            if owner and owner.event_id == event_id and owner.duty is Duty.ANSWERING:
                self._clock.advance(now)
                self._drive_to_hospital(owner)

    def _receive(self, call: int) -> None:
        self._availability.call = call
        if not self._availability.on_the_map():
            self._recorder.unreachable.add(call)
        elif not self._dispatch(call):
            self._enqueue(call)

    def _enqueue(self, call: int) -> None:
        heappush(self._queue, (self._policy.queue_key(self._calls[call]), call))

    def _serve_queue(self) -> None:
        """Dispatch queued calls. One out of reach keeps its place, and holds up no other."""
        passed = []
        while self._queue and self._availability.has_free:
            _, call = heappop(self._queue)
            if not self._dispatch(call):
                passed.append(call)
        for call in passed:
            self._enqueue(call)

    def _dispatch(self, call: int) -> bool:
        self._availability.call = call
        choice = self._policy.choose(self._calls[call], self._availability)
        if choice is None:
            return False
        offer = choice.candidate.unit
        dropped = offer.crew.call if offer.crew.duty is Duty.ANSWERING else None
        self._send(offer if dropped is not None else self._or_next(choice.candidate, call), call)
        if call in self._further:
            self._send_extra_units(self._further.pop(call))
        if dropped is not None:
            self._recorder.answers[dropped] = None
            self._recorder.diversions[dropped] += 1
            if self._queue or not self._dispatch(dropped):
                self._enqueue(dropped)
                self._serve_queue()
        return True

    def _or_next(self, best: Candidate[Offer], call: int) -> Offer:
        """The nearest unit, or the next, as often as the log passed it over for such a lead."""
        operations, luck = self._context.operations, self._workload.pass_over_luck
        if luck is None or operations is None or operations.pass_over is None:
            return best.unit
        leads, chances = operations.pass_over
        other = self._availability.runner_up(best.unit) if luck[call] < chances.max() else None
        if other and luck[call] < np.interp(other.seconds - best.seconds, leads, chances):
            return other.unit
        return best.unit

    def _send_extra_units(self, stays: list[float]) -> None:
        """Keep a call's extra units busy: the next nearest stay where they are for `stays`."""
        for seconds, each in zip(stays, self._availability.nearest_free(len(stays)), strict=False):
            crew, here, now = each.unit.crew, each.unit.origin, self._clock.now
            self._set_duty(crew, Duty.ASSISTING)
            crew.call, crew.leg, crew.route = -1, Leg(here, here, now, now, None), None
            self._schedule(now + seconds, crew, self._clear)

    def _send(self, offer: Offer, call: int) -> None:
        crew, origin, scene, turnout, ranked = offer
        workload = self._workload
        is_idle = crew.duty is Duty.IDLE
        drawn = workload.turnout_seconds if is_idle else workload.road_turnout_seconds
        if not math.isnan(drawn.item(call)):
            turnout = drawn.item(call)
        self._set_duty(crew, Duty.ANSWERING)
        crew.call = call
        drive = self._drive(crew, origin, scene.waypoint, ranked, Stage.TO_SCENE, turnout)
        walk = scene.access_seconds
        answer = Answer(crew.number, self._clock.now, turnout, drive, walk, scene.road_closed)
        self._recorder.answers[call] = answer
        stay = workload.scene_seconds.item(call)
        stay = 0.0 if math.isnan(stay) else stay + self._walks * walk
        self._schedule(crew.leg.arrives + stay, crew, self._leave_scene)

    def _leave_scene(self, crew: Crew) -> None:
        if self._drive_to_hospital(crew):
            self._set_duty(crew, Duty.TRANSPORTING)
            handover = self._workload.handover_seconds.item(crew.call)
            self._schedule(crew.leg.arrives + handover, crew, self._clear)
        else:
            self._clear(crew)

    def _drive_to_hospital(self, crew: Crew) -> bool:
        hospitals, here = self._context.hospitals[crew.vehicle], crew.leg.destination
        if not self._workload.needs_transport.item(crew.call):
            return False
        traffic, budget = self._clock.traffic[crew.vehicle], self._settings.ranking_budget_seconds
        nearest = self._trips.nearest_site
        found = nearest(traffic, here, hospitals, budget) if hospitals.waypoints else ()
        drive, to = self._workload.transport_seconds.item(crew.call), here
        if found:
            self._recorder.hospital[crew.call], ranked = found[0]
            to = hospitals.waypoints[found[0][0]]
        if not math.isnan(drive):  # Patients often go beyond the nearest, so a logged time is kept.
            crew.leg = Leg(here, to, self._clock.now, self._clock.now + drive, traffic)
            crew.route = None
        elif found:
            drive = self._drive(crew, here, to, ranked, Stage.TO_HOSPITAL)
        self._recorder.transport_seconds[crew.call] = drive
        return not math.isnan(drive)

    def _clear(self, crew: Crew) -> None:
        """Take a queued call from here, or go to wait at an outpost."""
        if self._queue:
            self._set_duty(crew, Duty.CLEAR)
            self._serve_queue()
            if crew.duty is not Duty.CLEAR:
                return
        post = self._move_up.post_for(crew) if self._move_up and crew.rostered else crew.home
        if post == crew.home or not self._drive_to_outpost(crew, post, Duty.RETURNING):
            self._go_home(crew)

    def _go_home(self, crew: Crew) -> None:
        if not self._drive_to_outpost(crew, crew.home, Duty.RETURNING):
            self._set_duty(crew, Duty.CLEAR)
            self._schedule(self._clock.now + _RETRY_SECONDS, crew, self._clear)

    def _drive_to_outpost(self, crew: Crew, outpost: int, duty: Duty) -> bool:
        here, to = crew.leg.destination, self._context.outposts[crew.vehicle].waypoints[outpost]
        budget = self._settings.home_budget_seconds if self._worst_case else 0.0
        worst_case = self._trips.seconds(self._clock.traffic[crew.vehicle], here, to, budget)
        if worst_case == math.inf:
            return False
        self._set_duty(crew, duty)
        crew.post = outpost
        self._drive(crew, here, to, worst_case, Stage.HOME)
        self._schedule(crew.leg.arrives, crew, self._reach_outpost)
        return True

    def _reach_outpost(self, crew: Crew) -> None:
        crew.call = -1
        if not crew.rostered:
            self._sign_off(crew)
            return
        self._set_duty(crew, Duty.IDLE)
        if self._queue:
            self._serve_queue()
        if self._move_up and (visitor := self._move_up.relieved(crew.post)):
            self._go_home(visitor)

    def _sign_off(self, crew: Crew) -> None:
        if crew.post == crew.home:
            self._set_duty(crew, Duty.OFF)
        else:
            self._go_home(crew)

    def _change_shift(self, on_duty: int) -> None:
        """A crew whose shift ends finishes its call and drives home, but takes no other."""
        for turn, number in enumerate(self._context.fleet.staffing_order):
            crew = self._crews[number]
            if crew.rostered != (turn < on_duty):
                crew.rostered = not crew.rostered
                if crew.duty is Duty.IDLE:
                    self._sign_off(crew)
                else:
                    self._set_duty(crew, Duty.IDLE if crew.duty is Duty.OFF else crew.duty)
        self._serve_queue()

    def _set_duty(self, crew: Crew, duty: Duty) -> None:
        now = self._clock.now
        if now > self._warm_up and crew.duty is not Duty.OFF:
            seconds = now - max(crew.since, self._warm_up)
            if crew.duty is Duty.IDLE:
                crew.idle_seconds += seconds
            else:
                crew.busy_seconds += seconds
                crew.on_call_seconds += seconds * (crew.duty in _ON_CALL)
                if crew.duty is Duty.MOVING_UP:
                    crew.moving_seconds += seconds
        self._availability.remove(crew)
        crew.duty, crew.since = duty, now
        self._availability.add(crew)

    def _drive(
        self,
        crew: Crew,
        origin: Waypoint,
        to: Waypoint,
        seconds: float,
        stage: Stage,
        turnout: float = 0.0,
    ) -> float:
        """Begin a leg that was chosen for taking `seconds`, and return the time that it takes."""
        now, traffic = self._clock.now, self._clock.traffic[crew.vehicle]
        noise, budget = self._noise if crew.call >= 0 else None, self._settings.budget_seconds
        if self._worst_case:
            if stage is not Stage.HOME and self._settings.rank_by is RankBy.EXPECTED:
                seconds = self._trips.seconds(traffic, origin, to, budget)
        elif noise and noise.meets_worst_case(crew.call, stage):
            seconds = self._trips.seconds(traffic, origin, to, budget)
        elif self._blockages:
            seconds = self._blockages.seconds(traffic, origin, to, now)
        else:
            seconds = self._trips.seconds(traffic, origin, to, 0.0)
        if noise:
            seconds = noise.seconds(seconds, crew.call, stage)
        leg = Leg(origin, to, now + turnout, now + turnout + seconds, traffic)
        if self._invariants:
            self._invariants.check_leg(crew, crew.position(now, self._trips), leg, now)
        crew.leg, crew.route = leg, None
        return seconds
