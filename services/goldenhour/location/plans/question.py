"""The inputs to planning: what is asked for, and the assumptions that a plan is judged on."""

from collections.abc import Sequence
from dataclasses import dataclass

from goldenhour.base import DEFAULT_BUDGET_SECONDS, DEFAULT_SCENARIOS, Vehicle
from goldenhour.location.plans.plan import Outpost


@dataclass(frozen=True)
class Assumptions:
    """What a plan's cost is measured under: the vehicle, hours, delay budget and demand."""

    vehicle: Vehicle = Vehicle.VAN
    hours: tuple[int, ...] = (18,)
    """Of the week, from Monday 00:00. One plan serves them all, weighted by their calls."""
    budget_seconds: float = DEFAULT_BUDGET_SECONDS
    scenarios: int = DEFAULT_SCENARIOS
    seed: int = 0
    """Fixes the scenarios."""
    deterministic: bool = False
    """Take the scenarios' mean, and no delays."""
    known_scenario: int | None = None
    """Perfect information: take only the scenario with this index."""
    patients: Vehicle | None = None
    """Whose demand it is, if not the vehicle's own."""
    mean_cost: bool = False
    """Take the mean of the scenarios' costs, in place of the worst."""


@dataclass(frozen=True)
class Question:
    """The constraints on a plan: how many outposts, which exist today, and where they may go."""

    outposts: int | None = None
    """By default 20, or the existing ones and `add`."""
    existing: Sequence[Outpost] = ()
    move: int = 0
    """How many of the existing ones may close."""
    add: int = 0
    candidates: Sequence[Outpost] | None = None
    """By default every junction."""
    forbidden: Sequence[Outpost] = ()
    forbid_meters: float = 0.0
    """No site may be this near to a forbidden one either."""
    ambulances: int | None = None
    """Split among the outposts by load. By default each new outpost gets 7."""
