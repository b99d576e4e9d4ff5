"""Trying plans under one scenario: by a search's replays, and in the simulation that is reported."""

import math
from dataclasses import replace

import numpy as np

from goldenhour.base import InputError, Progress, Vehicle
from goldenhour.location import Effort, Goal, Plan, Planner, Rules, Score, zones_below
from goldenhour.planning.on_time.call_sample import sample_calls, weekly_calls
from goldenhour.planning.on_time.judge import Judge, Layout
from goldenhour.simulation import Result, Settings, Simulator, Travel

_FEW_CALLS = 500
_CALLS_REPORTED = 3000
"""In each replication of the final simulation, unless the scenario gives its days."""


class Trials:
    """Travel is `sampled` unless the scenario says otherwise."""

    def __init__(
        self, planner: Planner, goal: Goal, settings: Settings, patients: Vehicle, effort: Effort
    ) -> None:
        usual = {"travel": Travel.SAMPLED, "patients": patients.value, "seed": effort.seed}
        settings = settings.but(**{k: v for k, v in usual.items() if k not in settings.given})
        if taken := sorted(settings.given & {"ambulances_per_outpost", "vehicle"}):
            raise InputError(
                f"the scenario's {taken[0]} would overrule the plan: take it out, and give the "
                "vehicle and the ambulances with the question"
            )
        if goal.target_minutes:
            settings = settings.but(target_minutes=goal.target_minutes)
        weeks = math.ceil(_CALLS_REPORTED / weekly_calls(planner, settings))
        self.settings = settings.but(days=settings.days or 7 * min(weeks, 52))
        self._planner, self._goal, self._effort = planner, goal, effort
        self._simulator = Simulator(planner.city, planner.times, planner.demand)

    def judge(
        self,
        vehicles: tuple[Vehicle, ...],
        rules: Rules,
        calls: int,
        progress: Progress,
        **changes: object,
    ) -> Judge:
        settings, operations = self.settings.but(**changes), self._simulator.operations
        if operations and settings.calibrated:
            settings = operations.defaults_for(settings)
            operations = operations.under(settings)
        count = math.ceil(calls * min(self._effort.thoroughness, 2))
        learned, workers = operations if settings.calibrated else None, self._effort.workers
        sample = sample_calls(
            self._planner, settings, learned, vehicles, rules, count, progress, workers
        )
        return Judge.of(sample, self._goal.floor)

    def simulate(self, plan: Plan, progress: Progress, settings: Settings | None = None) -> Result:
        """A stop does not end it, since a plan is not given without its figure."""
        shown = Progress()
        shown.report = progress.report  # type: ignore[method-assign]
        return self._simulator.run(plan, settings or self.settings, shown, self._effort.workers)

    def scored(self, plan: Plan, result: Result, judge: Judge, layout: Layout) -> Plan:
        """Zones have too few calls in the simulation, so theirs are the shares in the replay."""
        share, settings, floor = result.within_target, result.settings, self._goal.floor
        has_calls = np.flatnonzero(judge.sample.calls[:-1].sum(axis=1))
        zone_ids = [self._planner.demand.zone_ids[each] for each in has_calls]
        zones, ceilings = judge.replay(layout).zones[has_calls], judge.ceiling.zones[has_calls]
        below, warnings = zones_below(floor, zone_ids, zones, ceilings)
        measured = (
            f"Simulated on calls that the search never saw: {settings.replications} × "
            f"{result.period.days} days. With the same scenario, `simulate --travel {settings.travel} "
            f"--target {settings.target_minutes:g} --days {result.period.days} --seed {settings.seed}` "
            "repeats it."
        )
        within = share.value or 0.0
        interval = None if share.low is None or share.high is None else (share.low, share.high)
        target, objective = settings.target_minutes, self._goal.objective
        score = Score(objective, 1 - within, target, within, interval, floor, below, measured)
        warnings += result.warnings if result.overloaded or result.unreachable else ()
        warnings += tuple(judge.obstacles())
        if (calls := round(result.calls * settings.replications)) < _FEW_CALLS:
            warnings += (f"The share rests on only {calls:,} simulated calls.",)
        return replace(plan, score=score, warnings=tuple(dict.fromkeys(plan.warnings + warnings)))


def vehicles_of(vehicle: Vehicle, small_share: float | None) -> tuple[Vehicle, ...]:
    """The plan's own vehicle, whose junctions the sites are, and any other in the fleet."""
    is_mixed = small_share is not None and small_share != (vehicle is Vehicle.SMALL)
    return (vehicle, *(each for each in Vehicle if is_mixed and each is not vehicle))
