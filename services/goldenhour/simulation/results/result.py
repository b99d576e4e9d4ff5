"""A simulation's result: counts of calls, response times, utilisation and warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Provenance
from goldenhour.location import Plan
from goldenhour.simulation.results.confidence_intervals import Estimate, Times, share_of, times_of
from goldenhour.simulation.results.replication_log import Outcome, ReplicationLog
from goldenhour.simulation.scenario.fleet_and_shifts import Fleet
from goldenhour.simulation.scenario.period import Period
from goldenhour.simulation.scenario.settings import Settings


@dataclass(frozen=True, eq=False)
class Summary:
    """Figures about some of each replication's calls. Counts are means over the replications."""

    settings: Settings
    logs: tuple[ReplicationLog, ...]
    chosen: Sequence[NDArray[Any] | slice]

    @property
    def calls(self) -> float:
        return float(np.mean([len(each) for each in self._values("outcome")]))

    @property
    def served(self) -> float:
        return self._count(Outcome.SERVED)

    @property
    def unserved(self) -> float:
        return self._count(Outcome.UNSERVED)

    @property
    def unreachable(self) -> float:
        return self._count(Outcome.UNREACHABLE)

    @cached_property
    def response(self) -> Times:
        """Call handling, wait, turn-out, drive and the walk to the patient."""
        return times_of(self._values("response_seconds"))

    @cached_property
    def handling(self) -> Times:
        return times_of(self._values("handling_seconds"))

    @cached_property
    def turnout(self) -> Times:
        return times_of(self._values("turnout_seconds"))

    @cached_property
    def wait(self) -> Times:
        return times_of(self._values("wait_seconds"))

    @cached_property
    def drive(self) -> Times:
        return times_of(self._values("drive_seconds"))

    @cached_property
    def access(self) -> Times:
        return times_of(self._values("access_seconds"))

    @cached_property
    def within_target(self) -> Estimate:
        """The share of all calls, so one that was not served counts as a miss."""
        target, seconds = 60 * self.settings.target_minutes, self._values("response_seconds")
        return share_of([int((each <= target).sum()) for each in seconds], list(map(len, seconds)))

    def _values(self, name: str) -> list[NDArray[Any]]:
        return [getattr(log, name)[rows] for log, rows in zip(self.logs, self.chosen, strict=True)]

    def _count(self, outcome: Outcome) -> float:
        return float(np.mean([(each == outcome).sum() for each in self._values("outcome")]))


@dataclass(frozen=True, eq=False)
class Result(Summary):
    """The summary of all of a run's calls, with the inputs that produced it."""

    plan: Plan
    fleet: Fleet
    period: Period
    zone_ids: tuple[str, ...]
    hospital_names: tuple[str, ...]
    travel_times: Provenance
    demand: Provenance
    replayed: bool
    input_warnings: tuple[str, ...]
    calibrated: bool
    validation: str
    """How far the city's simulations were from real responses, or that nobody knows."""

    @cached_property
    def utilisation(self) -> Estimate:
        """The share of their time on duty that ambulances are not idle at an outpost."""
        busy = [float(log.busy_seconds.sum()) for log in self.logs]
        return share_of(busy, [float(log.duty_seconds.sum()) for log in self.logs])

    @property
    def moves(self) -> float:
        """The drives from one outpost to cover another, in a mean replication."""
        return float(np.mean([log.moves for log in self.logs]))

    @property
    def moving_seconds(self) -> float:
        """The time that those drives took together."""
        return float(np.mean([log.moving_seconds for log in self.logs]))

    @property
    def load(self) -> float:
        """The work that came in, over what the fleet can do at the pace that it showed."""
        received = (self.calls - self.unreachable) * len(self.logs)
        started = sum(log.started for log in self.logs)
        return (self.utilisation.value or 0) * received / max(started, 1)

    @property
    def overloaded(self) -> bool:
        """The queue grows for as long as the run lasts, so the times describe no steady state."""
        return self.load >= 1 and self.unserved > 0

    @property
    def warnings(self) -> tuple[str, ...]:
        found = list(self.input_warnings)
        if not self.calls:
            found.append(f"no call came in from {self.period}")
        if self.overloaded:
            found.append(
                f"the fleet of {len(self.fleet):,} is overloaded: calls bring {self.load:.2f} times "
                f"the work that it can do, and {self._of_all(self.unserved)} were still queued at "
                "the end. The times leave those out, and grow with the length of the run"
            )
        elif self.unserved:
            found.append(f"{self._of_all(self.unserved)} were still queued at the end")
        if self.unreachable:
            found.append(f"{self._of_all(self.unreachable)} had no road that the fleet could use")
        return tuple(found)

    def _of_all(self, count: float) -> str:
        return f"{round(count, 1):,g} of {self.calls:,.0f} calls"
