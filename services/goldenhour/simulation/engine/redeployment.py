"""Puts the simulated fleet to the redeployment policy, as live dispatch puts the real one."""

import math
from collections.abc import Sequence

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, straight_meters
from goldenhour.dispatch import AT_POST_METERS, Outlook, Redeployment, Standby
from goldenhour.simulation.engine.coverage_times import CoverageTimes
from goldenhour.simulation.engine.crew import Crew, Duty
from goldenhour.simulation.engine.run_context import Clock, RunContext
from goldenhour.simulation.scenario.settings import MoveUp

_POSTED = (Duty.IDLE, Duty.RETURNING, Duty.MOVING_UP)


class RedeploymentPlanner:
    """Answers the event loop as `MoveUpPlanner` does. Rows are by vehicle, and then by outpost."""

    def __init__(
        self,
        move_up: MoveUp,
        times: CoverageTimes,
        context: RunContext,
        clock: Clock,
        crews: Sequence[Crew],
    ) -> None:
        self._policy = Redeployment(
            60 * move_up.max_minutes,
            60 * move_up.max_return_minutes,
            60 * move_up.rest_minutes,
            move_up.min_saving,
        )
        self._times, self._context, self._clock, self._crews = times, context, clock, crews
        self._count = len(next(iter(context.outposts.values())).waypoints)
        self._first_row = {each: n * self._count for n, each in enumerate(context.outposts)}
        self._names = [f"outpost {n + 1}" for n in range(self._count)] * len(context.outposts)
        self._sent = [-math.inf] * len(crews)
        self._hour, self._traffic = -1, dict(clock.traffic)
        self._settled: list[tuple[int, bool]] | None = None
        """The free crews when no move was last found, so that it is not sought again."""
        self._chances = self._drives = np.zeros((0, 0))

    def next_move(self) -> tuple[Crew, int] | None:
        """An idle crew, and the outpost that it should go to."""
        self._follow_clock()
        outlook, rest = self._outlook(), self._policy.rest_seconds
        seen = [
            (each.row, each.drive_seconds is not None and each.rested_seconds >= rest)
            for each in outlook.free
        ]
        if seen == self._settled:
            return None
        if (move := next(self._policy.moves(outlook), None)) is None:
            self._settled = seen
            return None
        self._sent[move.unit.number] = self._clock.now
        return move.unit, move.post % self._count

    def post_for(self, crew: Crew) -> int:
        """Where a crew that has come free should wait. One that is at an outpost stays."""
        self._follow_clock()
        here, posts = crew.leg.destination, self._context.outposts[crew.vehicle]
        chances, drives = self._times.from_place(self._clock.traffic[crew.vehicle], here, posts)
        there = posts.waypoints[nearest := int(drives.argmin())]
        if straight_meters(here.lat, here.lon, there.lat, there.lon) <= AT_POST_METERS:
            return nearest
        to_rows, first = np.full(len(self._names), math.inf), self._first_row[crew.vehicle]
        to_rows[first : first + self._count] = drives[0]
        mover = Standby(crew, len(self._names), to_rows)
        move = next(self._policy.moves(self._outlook((mover, chances))), None)
        if move is None or move.unit is not crew:
            return crew.home
        self._sent[crew.number] = self._clock.now
        return move.post % self._count

    def relieved(self, outpost: int) -> None:
        """No crew is sent home for another's coming, as none has a post of its own."""

    def _outlook(self, freed: tuple[Standby[Crew], Floats] | None = None) -> Outlook[Crew]:
        now, busy = self._clock.now, 0
        free, chances = [], self._chances
        if freed:
            free, chances, busy = [freed[0]], np.vstack([chances, freed[1]]), -1
        for crew in self._crews:
            if crew.rostered and crew.duty in _POSTED:
                row = self._first_row[crew.vehicle] + crew.post
                drives = self._drives[row] if crew.duty is Duty.IDLE else None
                free.append(Standby(crew, row, drives, now - self._sent[crew.number]))
            else:
                busy += crew.rostered
        return Outlook(self._names, chances, self._times.calls_per_hour[self._hour], free, busy)

    def _follow_clock(self) -> None:
        hour = (self._context.period.start_hour + int(self._clock.now // 3600)) % HOURS_PER_WEEK
        if hour == self._hour and self._clock.traffic == self._traffic:
            return
        self._hour, self._traffic, self._settled = hour, dict(self._clock.traffic), None
        self._drives, blocks = np.full((len(self._names),) * 2, math.inf), []
        for vehicle, posts in self._context.outposts.items():
            chances, drives = self._times.from_posts(self._traffic[vehicle], posts)
            own = slice(self._first_row[vehicle], self._first_row[vehicle] + self._count)
            self._drives[own, own] = drives
            blocks.append(chances)
        self._chances = np.vstack(blocks)
