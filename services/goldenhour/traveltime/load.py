"""Loading a city's travel times: its fitted model, or else its assumed speeds."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Ints, Provenance, Vehicle
from goldenhour.city import City, ModelStore, StoredModel
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.model.drive_model import DriveModel, city_as_fitted, restore_drives
from goldenhour.traveltime.model.forest_model import ForestModel
from goldenhour.traveltime.model.forest_storage import DRIVES_FORMAT, restore
from goldenhour.traveltime.model.intervals import Errors

CACHE_BYTES = 64 * 2**20
"""The most that is kept of hours already worked out."""


def travel_time_models(city: City) -> ModelStore:
    return ModelStore(city, "traveltime", DRIVES_FORMAT)


def load_travel_times(city: City) -> "CityTimes":
    """The fitted model that is in use, or else the assumed speeds."""
    return CityTimes(city, travel_time_models(city).current())


def base_times(city: City, forest: int | None) -> AssumedTimes | ForestModel:
    """The times that a `DriveModel` corrects: a stored forest, or else the assumed speeds."""
    return restore(city, travel_time_models(city).open(forest))[0] if forest else AssumedTimes(city)


class CityTimes:
    """One version of a city's times. It reads no file once made, and threads may share it."""

    def __init__(
        self, city: City, stored: StoredModel | None = None, drives: DriveModel | None = None
    ) -> None:
        """`drives` is a model that is not stored yet."""
        self.city, self.drives = city, drives
        self.version = stored.version if stored else None
        self.card: Mapping[str, Any] | None = stored.card if stored else None
        self.model: ForestModel | None = None
        self.errors: Errors | None = None
        if stored and stored.card["format"] == DRIVES_FORMAT:
            base = base_times(city_as_fitted(city, stored), stored.card["forest"])
            self.drives, self.errors = restore_drives(city, stored, base)
        elif stored:
            self.model, self.errors = restore(city, stored)
        self._assumed = self.model.assumed if self.model else AssumedTimes(city)
        self._learned = self.drives or self.model
        model, assumed = self._learned, self._assumed

        def seconds(arcs: Ints, hour: int) -> Floats:
            hours = np.full(len(arcs), _checked(hour), np.int32)
            times: Floats = city.roads.meters[arcs >> 1] * (model or assumed).paces(arcs, hours)
            return times

        # A closure and not a method, so that no cycle keeps a replaced model in memory.
        @lru_cache(max(CACHE_BYTES // (8 * city.roads.arc_count), 2))
        def table(vehicle: Vehicle | None, hour: int) -> Floats:
            if vehicle is None:
                values = seconds(np.arange(city.roads.arc_count, dtype=np.int32), hour)
            else:
                network = city.networks[vehicle]
                values = np.add.reduceat(seconds(network.arcs, hour), network.arc_offsets[:-1])
            values.flags.writeable = False
            return values

        self._table = table

    @property
    def provenance(self) -> Provenance:
        if self._learned is None or self.city.generated:
            return self._assumed.provenance
        return Provenance.LEARNED

    @property
    def city_warnings(self) -> tuple[str, ...]:
        """Those from the city's build that still hold with these times."""
        answered = self.city.profile.speeds_warning if self._learned else None
        return tuple(each for each in self.city.warnings if each != answered)

    @property
    def suggested_budget_seconds(self) -> float | None:
        return self.card["suggested_budget_seconds"] if self.card else None

    def arc_seconds(self, hour: int) -> Floats:
        """Each road arc's time at an hour of the week."""
        return self._table(None, hour)

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        return self._table(vehicle, hour)

    def start_up_seconds(self, hour: int) -> float:
        return float(self.drives.factors.start_up_seconds[_checked(hour)]) if self.drives else 0.0

    def learned_share(self, vehicle: Vehicle, hour: int, edges: ArrayLike | None = None) -> float:
        """How much of some edges' length, or the whole network's, rests on data."""
        if self._learned is None:
            return 0.0
        network = self.city.networks[vehicle]
        chosen = slice(None) if edges is None else np.asarray(edges, dtype=np.int32)
        arcs = network.arcs
        trusted = self._learned.trust(arcs, _checked(hour)) * self.city.roads.meters[arcs >> 1]
        learned = np.add.reduceat(trusted, network.arc_offsets[:-1])[chosen].sum()
        return float(learned / network.meters[chosen].sum()) if learned else 0.0


def _checked(hour: int) -> int:
    if not 0 <= hour < HOURS_PER_WEEK:
        raise InputError(f"the hour of the week must be from 0 to {HOURS_PER_WEEK - 1}, not {hour}")
    return hour
