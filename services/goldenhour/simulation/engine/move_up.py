"""Move-up: sending an idle crew to cover an outpost that has none."""

from collections.abc import Sequence

from goldenhour.dispatch import Candidate, CoverEmptyOutposts
from goldenhour.simulation.engine.availability import Availability
from goldenhour.simulation.engine.crew import Crew, Duty
from goldenhour.simulation.engine.run_context import Clock, RunContext
from goldenhour.simulation.scenario.settings import MoveUp


class MoveUpPlanner:
    """Puts the simulated fleet's state to the move-up policy, and picks the crew that moves."""

    def __init__(
        self,
        move_up: MoveUp,
        context: RunContext,
        clock: Clock,
        availability: Availability,
        crews: Sequence[Crew],
    ) -> None:
        self._policy = CoverEmptyOutposts(60 * move_up.max_minutes)
        self._context = context
        self._clock = clock
        self._availability = availability
        self._crews = crews
        self._outposts = range(len(next(iter(context.outposts.values())).waypoints))
        self._unused = set(self._outposts) - set(context.fleet.outpost)

    def next_move(self) -> tuple[Crew, int] | None:
        """A crew, and the outpost that it should go to."""
        idle = [0 for _ in self._outposts]
        for outposts in self._availability.idle.values():
            for outpost, crews in outposts.items():
                idle[outpost] += len(crews)
        expected = [int(outpost in self._unused) for outpost in self._outposts]
        for crew in self._crews:
            if (crew.duty is Duty.RETURNING or crew.duty is Duty.MOVING_UP) and crew.rostered:
                expected[crew.post] += 1
        move = self._policy.choose(idle, expected, self._nearest)
        return (self._spare(move.origin), move.destination) if move else None

    def post_for(self, crew: Crew) -> int:
        """Where a crew that has come free should wait."""
        return crew.home

    def relieved(self, outpost: int) -> Crew | None:
        """A crew that moved up to this outpost and may go home, since another is idle there."""
        crews = self._idle_at(outpost)
        visitors = [crew for crew in crews if crew.home != outpost]
        return visitors[0] if visitors and len(crews) > 1 else None

    def _idle_at(self, outpost: int) -> list[Crew]:
        return [crew for each in self._availability.idle.values() for crew in each.get(outpost, ())]

    def _spare(self, outpost: int) -> Crew:
        return self._idle_at(outpost)[-1]

    def _nearest(self, outpost: int, lenders: Sequence[int]) -> list[Candidate[int]]:
        """The nearest lending outposts, by undelayed time for the vehicle that each would lend."""
        found = []
        for vehicle, traffic in self._clock.traffic.items():
            sites = self._context.outposts[vehicle]
            to, count = sites.waypoints[outpost], len(sites.waypoints)
            for lender, seconds in self._context.trips.from_sites(traffic, sites, to, 0.0, count):
                if seconds > self._policy.max_seconds:
                    break
                if lender in lenders and self._spare(lender).vehicle is vehicle:
                    found.append(Candidate(lender, seconds))
                    break
        return sorted(found, key=lambda candidate: candidate.seconds)
