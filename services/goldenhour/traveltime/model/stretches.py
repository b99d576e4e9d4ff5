"""Runs of road arcs, which may overlap: trips, their sub-trips, or single arcs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Bools, Floats, Ints, offsets_of, row_of_each


@dataclass(frozen=True, eq=False)
class Stretches:
    """Stretch `i` drives `arcs[first[i]:end[i]]`, and sets off at `hour[i]` of the week."""

    arcs: Ints
    arc_meters: Floats
    """How much of each arc is driven."""
    first: Ints
    end: Ints
    hour: Ints

    @classmethod
    def singles(cls, arcs: Ints, arc_meters: Floats, hour: Ints) -> "Stretches":
        first = np.arange(len(arcs), dtype=np.int32)
        return cls(arcs, arc_meters, first, first + 1, hour)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, chosen: Ints | Bools) -> "Stretches":
        return replace(self, first=self.first[chosen], end=self.end[chosen], hour=self.hour[chosen])

    @cached_property
    def meters(self) -> Floats:
        return self.totals(self.arc_meters)

    def totals(self, values: ArrayLike) -> Floats:
        """Add up, along each stretch, a value for each item of `arcs`."""
        running = np.concatenate([[0.0], np.cumsum(values)])
        sums: Floats = running[self.end] - running[self.first]
        return sums

    def mean_along(self, values: Floats) -> Floats:
        return self.totals(values * self.arc_meters) / self.meters

    def members(self) -> tuple[Ints, Ints]:
        """Every pair of a stretch and one of its positions in `arcs`."""
        offsets = offsets_of(self.end - self.first)
        stretch = row_of_each(offsets)
        along = np.arange(offsets[-1], dtype=np.int32) - offsets[stretch]
        return stretch, self.first[stretch] + along
