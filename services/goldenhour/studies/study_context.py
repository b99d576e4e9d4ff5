"""What the studies share: one city's plans, each found once, and simulations on the same calls."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from goldenhour import location
from goldenhour.base import Floats, InputError, Progress, Vehicle
from goldenhour.city import City, calibrations, has_current_fleet, validation_note
from goldenhour.demand import load_demand
from goldenhour.simulation import Result, Settings, Simulator, Summary
from goldenhour.traveltime import load_travel_times

_QUICK_THOROUGHNESS = 0.1


class StudyContext:
    """Plans and simulates for the experiments, caching plans on disk and runs in memory."""

    def __init__(
        self, city: City, out: Path, outposts: int, quick: bool, seed: int, progress: Progress
    ) -> None:
        self.city, self.outposts, self.quick, self.progress = city, outposts, quick, progress
        self.sites = city.networks[Vehicle.VAN].graph.node_count
        if outposts > self.sites:
            raise InputError(
                f"--outposts is {outposts:,}, but there are only {self.sites:,} candidates"
            )
        self.times, self.demand = load_travel_times(city), load_demand(city)
        self.planner = location.Planner(city, self.times, self.demand)
        self.working_day = next((day for day in range(7) if day not in city.weekend), 0)
        self.assumptions = location.Assumptions(
            hours=(24 * self.working_day + 18,), scenarios=20 if quick else 100, seed=seed
        )
        self.settings = Settings(
            replications=2 if quick else 5, warm_up_days=1 if quick else 3, seed=seed
        )
        self._effort = location.Effort(
            seed=seed, thoroughness=_QUICK_THOROUGHNESS if quick else 1, certify=False
        )
        self._simulator = Simulator(city, self.times, self.demand)
        self._run = lru_cache(None)(
            lambda plan, settings: self._simulator.run(plan, settings, progress)
        )
        self.calibration = calibrations(city).current_version()
        self.validation = validation_note(city)
        inputs = (
            city.fingerprint,
            city.weekend,
            city.speeds.digest,
            city.profile.name,
            self.calibration,
            self.times.card,
            self.demand.version,
            outposts,
            quick,
            seed,
        )
        self.folder = out / "work" / _digest(inputs)
        """Holds finished plans and sections, which only a run with the same inputs reuses."""

    @cached_property
    def today(self) -> location.Plan | None:
        return location.current_plan(self.city) if has_current_fleet(self.city) else None

    def plan(
        self, question: location.Question | None = None, rough: bool = False, **changes: object
    ) -> location.Plan:
        """Find a plan, or read it if already found. `changes` are to the usual assumptions."""
        question = question or location.Question(self.outposts)
        assumptions = replace(self.assumptions, **changes)  # type: ignore[arg-type]
        effort = replace(self._effort, thoroughness=self._effort.thoroughness / (1 + 2 * rough))
        path = self.folder / f"plan-{_digest((question, assumptions, effort))}.json"
        if not path.exists():
            found = self.planner.plan(question, assumptions, effort, self.progress)
            self.progress.check()
            location.save_plan(found, path)
        return location.plan_from_document(json.loads(path.read_bytes()), str(path), self.city)

    def minutes_a_trip(self, plan: location.Plan, **changes: object) -> float:
        """The optimiser's own measure: the worst scenario under the worst delays."""
        assumptions = replace(self.assumptions, **changes)  # type: ignore[arg-type]
        cost = self.planner.evaluate(plan, assumptions)[0].cost
        return cost.seconds_per_trip / 60 if cost else 0.0

    def scenario_costs(
        self, plans: Sequence[location.Plan], seed: int, budget_seconds: float
    ) -> tuple[Floats, Floats]:
        """Each found plan's cost in each of this seed's scenarios, and the trips in each."""
        assumptions = replace(self.assumptions, seed=seed, budget_seconds=budget_seconds)
        problem = self.planner.problem(assumptions)
        nodes = (np.array([each.node for each in plan.outposts], np.int32) for plan in plans)
        costs = np.array([location.scenario_costs(problem, each)[0] for each in nodes])
        return costs, problem.periods[0].demand.sum(axis=0)

    def simulate(self, plan: location.Plan, **changes: object) -> Result:
        """Simulate with `changes` to the usual settings. Every plan gets van patients' calls."""
        result: Result = self._run(plan, self.settings.but(patients=Vehicle.VAN.value, **changes))
        return result

    def during(self, result: Result, weekend: bool, hours: range) -> Summary:
        def chosen(seconds: np.ndarray) -> np.ndarray:
            day = (result.period.first_day.weekday() + seconds // 86_400) % 7
            on_day = np.isin(day, self.city.weekend) == weekend
            return np.flatnonzero(on_day & np.isin(seconds // 3600 % 24, hours))

        return Summary(result.settings, result.logs, [chosen(log.seconds) for log in result.logs])

    def maps(self, plans: dict[str, location.Plan]) -> Figure:
        found = {}
        for title, plan in plans.items():
            assumptions = replace(self.assumptions, vehicle=plan.vehicle, patients=Vehicle.VAN)
            found[title] = location.assess(self.planner, plan, assumptions)
        return location.draw_plans(self.city, self.demand.zones, found)


def overload_note(results: dict[str, Result]) -> list[str]:
    names = [name for name, each in results.items() if each.overloaded]
    note = f"Overloaded, so that times grow with the length of the run: {'; '.join(names)}."
    return [note] if names else []


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
