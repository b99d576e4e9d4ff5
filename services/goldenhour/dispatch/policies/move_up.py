"""Moving an idle unit to an outpost that has been left empty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from goldenhour.dispatch.policies.policy import Candidate

NearestOutposts: TypeAlias = Callable[[int, Sequence[int]], Sequence[Candidate[int]]]
"""Given an outpost and some others, those of the others that are nearest to it, nearest first."""


class Move(NamedTuple):
    origin: int
    destination: int


@dataclass(frozen=True)
class CoverEmptyOutposts:
    """An empty outpost borrows a unit from the nearest outpost that would still have one."""

    max_seconds: float
    """The longest drive that is worth making."""

    def choose(
        self, idle: Sequence[int], expected: Sequence[int], nearest: NearestOutposts
    ) -> Move | None:
        """The shortest useful move, given each outpost's idle units and those driving to it."""
        lenders = [outpost for outpost, count in enumerate(idle) if count > 1]
        offers = [
            (lender.seconds, Move(lender.unit, outpost))
            for outpost, count in enumerate(idle)
            if lenders and not count and not expected[outpost]
            for lender in nearest(outpost, lenders)
            if lender.seconds <= self.max_seconds
        ]
        return min(offers)[1] if offers else None
