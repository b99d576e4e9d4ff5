"""A plan: where the outposts are, how many ambulances each has, and what that costs."""

from dataclasses import dataclass
from enum import StrEnum

from goldenhour.base import Provenance, Vehicle
from goldenhour.location.plans.goal import Score

OPTIMAL_GAP = 1e-6
"""A plan within this gap of its lower bound counts as optimal: the rest is rounding."""


class Method(StrEnum):
    SEARCH = "search"
    PAPER = "paper"
    SCENARIO_GENERATION = "scenario-generation"
    MILP = "milp"


class Ending(StrEnum):
    """Why a method returned. Only a finished run is sure to repeat from its seed."""

    FINISHED = "finished"
    TIME_LIMIT = "time-limit"
    STOPPED = "stopped"

    @classmethod
    def of(cls, was_stopped: bool, was_cut: bool) -> "Ending":
        return cls.STOPPED if was_stopped else cls.TIME_LIMIT if was_cut else cls.FINISHED


@dataclass(frozen=True)
class Outpost:
    lat: float
    lon: float
    ambulances: int
    name: str = ""
    node: int | None = None
    """The junction of the plan's network that it is costed at, once the plan is evaluated."""
    trips_per_year: float | None = None
    """Its load: the mean demand of the junctions that it is nearest to."""


@dataclass(frozen=True)
class Cost:
    """A plan's robust cost, and what it rests on."""

    objective: float
    """Trip-seconds a year in the worst scenario. For several hours, their weighted mean."""
    seconds_per_trip: float
    hours: tuple[int, ...]
    budget_seconds: float
    scenarios: int
    travel_times: Provenance
    demand: Provenance
    mean_cost: bool = False
    """Whether the objective is the mean over the scenarios, and not the worst."""


@dataclass(frozen=True)
class Run:
    """How a plan was found, and how far from the best it can be."""

    method: Method
    seed: int
    lower_bound: float
    """No plan that answers the same question has a smaller objective: its score, or else cost."""
    gap: float
    """`(objective - lower_bound) / objective`."""
    optimal: bool
    ending: Ending
    runtime_seconds: float

    @classmethod
    def of(
        cls,
        method: Method,
        seed: int,
        objective: float,
        bound: float,
        ending: Ending,
        seconds: float,
    ) -> "Run":
        objective, bound = float(objective), float(bound)  # NumPy's own types are not JSON.
        gap = max(1 - bound / objective, 0.0) if objective else 0.0
        return cls(method, seed, min(bound, objective), gap, gap <= OPTIMAL_GAP, ending, seconds)


@dataclass(frozen=True)
class Plan:
    city: str
    """The city's fingerprint."""
    vehicle: Vehicle
    outposts: tuple[Outpost, ...]
    name: str = ""
    cost: Cost | None = None
    """Known once the plan is evaluated."""
    run: Run | None = None
    """Known for a plan that was optimised."""
    warnings: tuple[str, ...] = ()
    validation: str = ""
    """Once it is evaluated: how far the city's model was from real responses, if that is known."""
    score: Score | None = None
    """Known for a plan that was optimised for anything but driving."""

    @property
    def ambulances(self) -> int:
        return sum(outpost.ambulances for outpost in self.outposts)
