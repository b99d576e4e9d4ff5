"""What a dispatch policy sees and answers.

A policy holds no state and computes no route. It asks a view of the fleet for the few units
nearest to a call, so one decision costs one or two queries however large the fleet is.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

UnitT = TypeVar("UnitT")


class Call(NamedTuple):
    priority: int
    """1 is the most urgent."""
    received_seconds: float
    """On any clock that all the calls share."""


class Candidate(NamedTuple, Generic[UnitT]):
    unit: UnitT
    seconds: float
    """The estimated time until it is with the patient."""


class Choice(NamedTuple, Generic[UnitT]):
    candidate: Candidate[UnitT]
    reason: str


class Units(Protocol[UnitT]):
    """The fleet as one call sees it. Answers are nearest first, and omit units with no route."""

    def nearest_free(self, count: int) -> Sequence[Candidate[UnitT]]: ...

    def nearest_divertible(self, count: int) -> Sequence[Candidate[UnitT]]:
        """The nearest of the units that are on their way to a less urgent call."""


class Policy(Protocol):
    @property
    def diverts(self) -> bool:
        """Whether it may take a unit off another call, and so is asked even when none is free."""

    def queue_key(self, call: Call) -> tuple[float, ...]:
        """Waiting calls are offered a unit in ascending order of this key."""

    def choose(self, call: Call, units: Units[UnitT]) -> Choice[UnitT] | None:
        """The unit to send now, or None to keep the call waiting."""
