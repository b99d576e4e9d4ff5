"""Travel times from a random forest, blended with assumed ones where GPS data is thin.

With `w` the product of a road's and an hour's trust, an arc takes

    (length × exp(forest) × the arc's factor) ^ w  ×  (assumed time) ^ (1 − w)
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.model.features import Features
from goldenhour.traveltime.model.stretches import Stretches
from goldenhour.traveltime.model.trees import Trees, predict

MIN_METERS = 0.01
_ROWS_AT_ONCE = 20_000


class Tuning(NamedTuple):
    """Corrections to the forest, and how far to trust it on each road and in each hour."""

    segment_trust: Floats
    """From 0 with no GPS data, towards 1 with plenty."""
    hour_trust: Floats
    arc_factor: Floats
    """How much longer than the forest says each arc took: its own junction's delay, mostly."""
    trip_factor: Floats
    """Rows of a distance, and the factor that turns the forest's geometric mean into a mean."""
    assumed_factor: Floats
    """One number: how much longer than the built-in speeds say the trips took."""


@dataclass(frozen=True, eq=False)
class ForestModel:
    features: Features
    assumed: AssumedTimes
    trees: Trees
    tuning: Tuning

    @property
    def assumed_time_factor(self) -> float:
        """The built-in speeds are scaled to match the traces. A user's own are kept."""
        return float(self.tuning.assumed_factor[0]) if self.assumed.are_built_in else 1.0

    def trust(self, arcs: Ints, hours: Ints | int) -> Floats:
        trust: Floats = self.tuning.segment_trust[arcs >> 1] * self.tuning.hour_trust[hours]
        return trust

    def forest_paces(self, arcs: Ints, hours: Ints) -> Floats:
        """The forest's seconds a metre for each whole arc at its hour."""
        meters = np.maximum(self.features.city.roads.meters[arcs >> 1], MIN_METERS)
        logs = np.empty(len(arcs))
        for start in range(0, len(arcs), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            singles = Stretches.singles(arcs[part], meters[part], hours[part])
            logs[part] = predict(self.trees, self.features.rows(singles))
        return np.exp(logs)

    def paces(self, arcs: Ints, hours: Ints) -> Floats:
        """The seconds a metre that routing uses. Arcs with no data never reach the forest."""
        paces = self.assumed.paces(arcs, hours) * self.assumed_time_factor
        trust = self.trust(arcs, hours)
        known = np.flatnonzero(trust)
        learned = self.forest_paces(arcs[known], hours[known]) * self.tuning.arc_factor[arcs[known]]
        paces[known] *= (learned / paces[known]) ** trust[known]
        return paces

    def summed_seconds(self, trips: Stretches) -> Floats:
        """Each trip's arcs added up, at the hour that it sets off."""
        trip, position = trips.members()
        keys = trips.arcs[position].astype(np.int64) * HOURS_PER_WEEK + trips.hour[trip]
        distinct, which = np.unique(keys, return_inverse=True)
        arcs, hours = np.array(np.divmod(distinct, HOURS_PER_WEEK), dtype=np.int32)
        seconds = self.paces(arcs, hours)[which] * trips.arc_meters[position]
        return np.bincount(trip, seconds, minlength=len(trips)).astype(np.float64)

    def learned_share(self, trips: Stretches) -> Floats:
        roads = trips.mean_along(self.tuning.segment_trust[trips.arcs >> 1])
        return np.clip(roads * self.tuning.hour_trust[trips.hour], 0, 1)

    def trip_seconds(self, trips: Stretches, summed_seconds: Floats) -> Floats:
        """The forest's time for each trip as a whole, averaged with its time arc by arc.

        The two err differently. Where data is thin, the sum counts for more.
        """
        learned = trips.meters * np.exp(predict(self.trees, self.features.rows(trips)))
        learned *= np.interp(trips.meters, *self.tuning.trip_factor.T)
        weight = self.learned_share(trips) / 2
        seconds: Floats = summed_seconds * (learned / summed_seconds) ** weight
        return seconds
