"""Ranking by expected arrival, with the worst case deciding only between near equals."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Trip = TypeVar("Trip")

NEAR_TIE_SECONDS = 20.0
"""The most that a patient is expected to wait longer, for the sake of a better worst case."""


def soonest_first(
    trips: Iterable[Trip], expected: Callable[[Trip], float], worst_case: Callable[[Trip], float]
) -> list[Trip]:
    """By expected time, except that the best worst case of those nearly tied for first leads."""
    ordered = sorted(trips, key=expected)
    tied = [each for each in ordered if expected(each) <= expected(ordered[0]) + NEAR_TIE_SECONDS]
    if len(tied) > 1:
        ordered.insert(0, ordered.pop(min(range(len(tied)), key=lambda n: worst_case(tied[n]))))
    return ordered
