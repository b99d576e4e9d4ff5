"""Travel times calibrated to the drives in a dispatch log.

    a trip's time = the hour's start-up + the sum over its roads of
                    base time × the road's factor × the hour's factor

The base is the city's speeds as they were at the fit, or a forest if one was in use then.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Ints
from goldenhour.city import City, Speeds, StoredModel
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.model.forest_model import ForestModel
from goldenhour.traveltime.model.intervals import Errors

MAX_KMH = 110.0
"""Factors make no road faster than this, since few drives may have used it."""


class Factors(NamedTuple):
    segment_factor: Floats
    hour_factor: Floats
    start_up_seconds: Floats
    """For each hour: pulling out, gathering speed, and finding the address."""
    segment_trust: Floats
    """From 0 with no drive on roads of its class, towards 1 with plenty."""


@dataclass(frozen=True, eq=False)
class DriveModel:
    base: AssumedTimes | ForestModel
    factors: Factors

    def paces(self, arcs: Ints, hours: Ints) -> Floats:
        base, factors = self.base.paces(arcs, hours), self.factors
        paces = base * factors.segment_factor[arcs >> 1] * factors.hour_factor[hours]
        capped: Floats = np.maximum(paces, np.minimum(base, 3.6 / MAX_KMH))
        return capped

    def trust(self, arcs: Ints, hours: Ints | int) -> Floats:
        trust: Floats = self.factors.segment_trust[arcs >> 1]
        return trust


def drive_arrays(city: City, factors: Factors, errors: Errors) -> dict[str, NDArray[Any]]:
    speeds = {f"kmh_{name}": kmh for name, kmh in city.speeds.kmh.items()}
    return {**factors._asdict(), **errors._asdict(), **speeds}


def city_as_fitted(city: City, stored: StoredModel) -> City:
    """The city with the speeds that the factors were fitted to. A later build may have others."""
    return replace(city, speeds=Speeds(stored.arrays("kmh_")))


def restore_drives(
    city: City, stored: StoredModel, base: AssumedTimes | ForestModel
) -> tuple[DriveModel, Errors]:
    arrays, segments = stored.arrays(), len(city.roads.meters)
    sizes = [arrays[name].shape if name in arrays else None for name in Factors._fields]
    if sizes != [(segments,), (HOURS_PER_WEEK,), (HOURS_PER_WEEK,), (segments,)]:
        raise InputError(f"{stored.folder} is damaged: calibrate again, or use another version")
    factors = Factors(*(arrays[name] for name in Factors._fields))
    return DriveModel(base, factors), Errors(*(arrays[name] for name in Errors._fields))
