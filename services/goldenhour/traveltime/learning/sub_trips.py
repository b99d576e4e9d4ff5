"""Matched trips as training data, with a bounded sample of their sub-trips."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from goldenhour.base import Bools, Floats, Ints, hour_of_week, offsets_of
from goldenhour.traveltime.matching.matcher import Trip
from goldenhour.traveltime.model.stretches import Stretches

SUB_TRIPS_A_TRIP = 40
MOST_SUB_TRIPS = 120_000
_LEAST_METERS = 30.0


@dataclass(frozen=True, eq=False)
class Sample:
    trips: Stretches
    arc_seconds: Floats
    """For each item of `trips.arcs`."""

    @classmethod
    def of(cls, trips: Sequence[Trip], zone: tzinfo) -> "Sample":
        offsets = offsets_of(np.array([len(each.arcs) for each in trips], np.int32))
        starts = (datetime.fromtimestamp(each.start_unix_seconds, zone) for each in trips)
        hours = np.array([hour_of_week(each, zone) for each in starts], np.int32)
        arcs = np.concatenate([each.arcs for each in trips])
        meters = np.concatenate([each.arc_meters for each in trips])
        stretches = Stretches(arcs, meters, offsets[:-1], offsets[1:], hours)
        return cls(stretches, np.concatenate([each.arc_seconds for each in trips]))

    def __len__(self) -> int:
        return len(self.trips)

    def __getitem__(self, chosen: Ints | Bools) -> "Sample":
        return Sample(self.trips[chosen], self.arc_seconds)

    @property
    def seconds(self) -> Floats:
        return self.trips.totals(self.arc_seconds)

    @property
    def log_paces(self) -> Floats:
        return np.log(np.maximum(self.seconds / self.trips.meters, 0.01))

    @property
    def weights(self) -> Floats:
        """Training weights, with a mean of 1. A longer stretch's pace is surer, so weighs more."""
        weights: Floats = np.sqrt(self.trips.meters) / np.sqrt(self.trips.meters).mean()
        return weights

    def sub_trips(self, random: np.random.Generator) -> "Sample":
        """Each whole trip, and runs of its arcs whose lengths are spread evenly on a log scale."""
        trips = self.trips
        each = max(min(SUB_TRIPS_A_TRIP, MOST_SUB_TRIPS // len(trips)), 2)
        trip = np.repeat(np.arange(len(trips)), each)
        whole = (trips.end - trips.first)[trip]
        length = np.minimum((whole + 1.0) ** random.random(len(trip)), whole).astype(np.int32)
        length[::each] = whole[::each]
        first = trips.first[trip] + random.integers(whole - length + 1).astype(np.int32)
        distinct = np.unique(np.column_stack([first, length, trip]), axis=0)
        first, length, trip = distinct.T.astype("i4")
        parts = Stretches(trips.arcs, trips.arc_meters, first, first + length, trips.hour[trip])
        return Sample(parts[parts.meters >= _LEAST_METERS], self.arc_seconds)
