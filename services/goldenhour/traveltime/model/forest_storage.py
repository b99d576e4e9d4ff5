"""Saving a `ForestModel` as arrays, and restoring and checking it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import HOURS_PER_WEEK, InputError
from goldenhour.city import City, StoredModel
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.model.features import Census, Features
from goldenhour.traveltime.model.forest_model import ForestModel, Tuning
from goldenhour.traveltime.model.intervals import SHARES, Errors
from goldenhour.traveltime.model.trees import Trees, check_trees

FOREST_FORMAT, DRIVES_FORMAT = 1, 2


def arrays_of(model: ForestModel, errors: Errors) -> dict[str, NDArray[Any]]:
    census = model.features.census
    return {
        **model.trees._asdict(),
        **model.tuning._asdict(),
        **errors._asdict(),
        "node_zone": census.node_zone,
        "zone_values": census.values,
    }


def restore(city: City, stored: StoredModel) -> tuple[ForestModel, Errors]:
    arrays = stored.arrays()
    try:
        features = Features(city, Census(arrays["node_zone"], arrays["zone_values"]))
        trees = Trees(*(arrays[name] for name in Trees._fields))
        tuning = Tuning(*(arrays[name] for name in Tuning._fields))
        errors = Errors(*(arrays[name] for name in Errors._fields))
        check_trees(trees, features.count)
        _check_sizes(features, tuning, errors)
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{stored.folder} is damaged ({error}): fit the model again, or use another version"
        ) from None
    return ForestModel(features, AssumedTimes(city), trees, tuning), errors


def _check_sizes(features: Features, tuning: Tuning, errors: Errors) -> None:
    roads, census = features.city.roads, features.census
    if not (
        tuning.segment_trust.shape == roads.meters.shape
        and tuning.hour_trust.shape == (HOURS_PER_WEEK,)
        and tuning.arc_factor.shape == (roads.arc_count,)
        and census.node_zone.shape == roads.node_lon.shape
        and census.node_zone.max() < len(census.values)
        and errors.ratios.shape == (len(errors.band_meters) + 1, len(SHARES))
        and all(np.isfinite(array).all() and (array >= 0).all() for array in (*tuning, *errors))
    ):
        raise ValueError("its arrays do not fit this city")
