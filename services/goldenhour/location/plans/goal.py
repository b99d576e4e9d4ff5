"""What a plan is chosen for, and how far it gets."""

from dataclasses import dataclass
from enum import StrEnum

from goldenhour.base import InputError

DEFAULT_TARGET_MINUTES = 20.0


class Objective(StrEnum):
    DRIVING = "driving"
    """The least driving in the worst scenario, as in the paper."""
    ON_TIME = "on-time"
    """The most calls reached within the target, over the week, when ambulances are often busy."""
    COVERAGE = "coverage"
    """The most demand within the target's drive of an outpost."""
    WORST = "worst"
    """The shortest drive to the demand that is furthest out."""


@dataclass(frozen=True)
class Goal:
    objective: Objective = Objective.DRIVING
    target_minutes: float | None = None
    """By default the scenario's, or 20."""
    floor: float = 0.0
    """The share within the target that every zone should have."""

    def __post_init__(self) -> None:
        if self.objective not in set(Objective):
            raise InputError(f"--objective is one of {', '.join(Objective)}, not {self.objective}")
        object.__setattr__(self, "objective", Objective(self.objective))
        if self.target_minutes is not None and not 0 < self.target_minutes <= 1440:
            raise InputError(
                f"--target is above 0 and at most 1,440 min, not {self.target_minutes}"
            )
        if not 0 <= self.floor <= 1:
            raise InputError(f"--floor is a share from 0 to 1, like 0.6, not {self.floor:g}")
        if self.floor and self.objective not in (Objective.ON_TIME, Objective.COVERAGE):
            raise InputError("--floor goes with --objective on-time or coverage")
        if self.target_minutes is not None and self.objective is Objective.DRIVING:
            raise InputError("--target goes with --objective on-time, coverage or worst")


@dataclass(frozen=True)
class ZoneShare:
    zone_id: str
    within_target: float
    at_best: float
    """With a free ambulance at every candidate site."""


@dataclass(frozen=True)
class Score:
    """How a plan does on an objective other than driving."""

    objective: Objective
    value: float
    """What was minimised: the share that is late or not covered, or the longest drive's seconds."""
    target_minutes: float
    within_target: float
    within_target_interval: tuple[float, float] | None
    """95%, for a simulated share."""
    floor: float
    zones_below_floor: tuple[ZoneShare, ...]
    """The worst first."""
    measured: str
    """How, in a sentence."""
