"""Searches for the fewest ambulances with which a plan's outposts meet the response target."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace

from goldenhour.base import InputError, Progress
from goldenhour.location import Plan
from goldenhour.simulation.results.by_group import by_outpost
from goldenhour.simulation.results.confidence_intervals import Estimate
from goldenhour.simulation.results.result import Result
from goldenhour.simulation.scenario.settings import Settings
from goldenhour.simulation.simulator import Simulator

_AMPLE_AT_FIRST = 32
_AMPLE_UTILISATION = 0.2


@dataclass(frozen=True)
class Trial:
    ambulances: int
    within_target: Estimate
    overloaded: bool
    meets: bool


@dataclass(frozen=True)
class Sizing:
    share: float
    plan: Plan | None
    """None if no number of ambulances meets the target from these outposts."""
    result: Result
    """The run of that plan, or else of a fleet so large that it shows the best that can be done."""
    trials: tuple[Trial, ...]
    """Smallest first."""


def find_smallest_fleet(
    simulator: Simulator,
    plan: Plan,
    settings: Settings,
    share: float = 0.9,
    progress: Progress | None = None,
    workers: int | None = None,
) -> Sizing:
    """Bisect to a fleet that reaches `share` of calls within the target, where one fewer does not.

    Every trial has the same calls. The estimate decides, not its interval.
    """
    if not 0 < share <= 1:
        raise InputError(f"the share within the target must be above 0 and at most 1, not {share}")
    settings = settings.but(ambulances_per_outpost=None)
    trials: list[Trial] = []

    def attempt(counts: Sequence[int]) -> Result:
        result = simulator.run(_with_ambulances(plan, counts), settings, progress, workers)
        meets = (result.within_target.value or 0) >= share and not result.overloaded
        trials.append(Trial(sum(counts), result.within_target, result.overloaded, meets))
        return result

    each = _AMPLE_AT_FIRST
    best = attempt([each] * len(plan.outposts))
    while max(shares := _utilisations(best)) > _AMPLE_UTILISATION:
        each *= 4
        best = attempt([each] * len(plan.outposts))
    if not trials[-1].meets:
        return Sizing(share, None, best, tuple(trials))
    erlangs = [each * utilisation for utilisation in shares]
    failing, size = 0, max(round(1.5 * sum(erlangs)), 1)
    while len(best.fleet) - failing > 1:
        result = attempt(allocate(erlangs, min(size, len(best.fleet) - 1)))
        if trials[-1].meets:
            best = result
        else:
            failing = len(result.fleet)
        size = min(max(2 * failing, len(best.fleet) // 2), (failing + len(best.fleet)) // 2)
    return Sizing(share, best.plan, best, tuple(sorted(trials, key=lambda t: t.ambulances)))


def allocate(erlangs: Sequence[float], ambulances: int) -> list[int]:
    """Give each ambulance in turn to the outpost where Erlang's loss formula saves most calls."""
    counts = [0] * len(erlangs)

    def offer(outpost: int, lost: float) -> tuple[float, int, int, float]:
        load = erlangs[outpost]
        then = load * lost / (counts[outpost] + 1 + load * lost)
        return load * (then - lost), counts[outpost], outpost, then

    offers = sorted(offer(outpost, 1.0) for outpost in range(len(erlangs)))
    for _ in range(ambulances):
        *_, outpost, lost = heapq.heappop(offers)
        counts[outpost] += 1
        heapq.heappush(offers, offer(outpost, lost))
    return counts


def _utilisations(result: Result) -> list[float]:
    return [use.utilisation.value or 0 for use in by_outpost(result)]


def _with_ambulances(plan: Plan, counts: Sequence[int]) -> Plan:
    pairs = zip(plan.outposts, counts, strict=True)
    return replace(plan, outposts=tuple(replace(each, ambulances=n) for each, n in pairs))
