"""Checks the simulator's invariants after every event, when the `check` setting is on."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from goldenhour.base import GoldenhourError
from goldenhour.dispatch import Call
from goldenhour.routing import Waypoint
from goldenhour.simulation.engine.availability import Availability
from goldenhour.simulation.engine.call_recorder import CallRecorder
from goldenhour.simulation.engine.crew import Crew, Duty, Leg

_WITH_A_CALL = (Duty.ANSWERING, Duty.TRANSPORTING)
_ROAMING = (Duty.CLEAR, Duty.RETURNING, Duty.MOVING_UP)


class CheckError(GoldenhourError):
    """The simulator broke one of its own rules."""


class InvariantChecker:
    def __init__(
        self,
        calls: Sequence[Call],
        crews: Sequence[Crew],
        availability: Availability,
        recorder: CallRecorder,
        queue: Sequence[tuple[object, int]],
    ) -> None:
        self._calls, self._crews, self._availability = calls, crews, availability
        self._recorder, self._queue = recorder, queue
        self._now = 0.0

    def check_moment(self, now: float, received: int | None) -> None:
        """`received` counts the calls so far, if one has just come in."""
        self._require(now >= self._now, f"time ran backwards, to {now} s")
        self._now = now
        if received:
            self._check_call(received - 1, Counter(call for _, call in self._queue))
        availability = self._availability
        listed = Counter([*availability.roaming, *availability.answering])
        for outposts in availability.idle.values():
            for outpost, crews in outposts.items():
                listed.update(crews)
                self._require(all(c.post == outpost for c in crews), "a crew is at two outposts")
        for crew in self._crews:
            self._check_crew(crew, listed[crew])

    def check_leg(self, crew: Crew, position: Waypoint, leg: Leg, now: float) -> None:
        name = f"ambulance {crew.number + 1}"
        self._require(leg.origin == position, f"{name} set off from where it was not")
        self._require(now <= leg.departs <= leg.arrives, f"{name} drove backwards in time")

    def check_end(self, now: float) -> None:
        self.check_moment(now, None)
        queued = Counter(call for _, call in self._queue)
        for call in range(len(self._calls)):
            self._check_call(call, queued)
        answered = sorted(
            (answer.ambulance, answer.sent, sum(answer[1:5]))
            for answer in self._recorder.answers
            if answer
        )
        for (one, _, arrived), (other, sent, _) in pairwise(answered):
            apart = one != other or sent >= arrived - 1e-6
            self._require(apart, f"ambulance {one + 1} answered two calls at once")

    def _check_call(self, call: int, queued: Counter[int]) -> None:
        answer = self._recorder.answers[call]
        states = (answer is not None) + queued[call] + (call in self._recorder.unreachable)
        self._require(states == 1, f"call {call + 1} is in {states} states")
        if answer:
            in_order = answer.sent >= self._calls[call].received_seconds
            self._require(in_order, f"call {call + 1} was answered before it came in")

    def _check_crew(self, crew: Crew, listings: int) -> None:
        duty, problem = crew.duty, None
        if duty in _ROAMING:
            if listings > crew.rostered:
                problem = f"is listed {listings} times"
        elif listings != (duty is Duty.IDLE or duty is Duty.ANSWERING):
            problem = f"is listed {listings} times"
        if duty in _WITH_A_CALL:
            answer = self._recorder.answers[crew.call]
            if not answer or answer.ambulance != crew.number:
                problem = f"has call {crew.call + 1}, which is not its own"
        elif duty is Duty.IDLE or duty is Duty.OFF:
            if self._now < crew.leg.arrives:
                problem = "is at an outpost and on the road at once"
            if crew.rostered and duty is Duty.OFF and self._now > 0:
                problem = "missed its shift"
        if problem:
            self._require(False, f"ambulance {crew.number + 1} {problem}")

    def _require(self, holds: bool, problem: str) -> None:
        if not holds:
            raise CheckError(f"the simulator's check failed at {self._now:.0f} s: {problem}")
