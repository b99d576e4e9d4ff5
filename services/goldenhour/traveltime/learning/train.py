"""Fitting the forest to some trips, and tuning how far routing trusts it."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from goldenhour.base import HOURS_PER_WEEK, Floats
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.learning.sub_trips import Sample
from goldenhour.traveltime.model.features import Features
from goldenhour.traveltime.model.forest_model import ForestModel, Tuning
from goldenhour.traveltime.model.trees import flatten

_PASSES_FOR_HALF_TRUST = 0.5
_PRIOR_PASSES = 5.0
"""An arc's own factor counts for half once this many trips have driven it."""
_OTHER_DAYS = 0.3
"""A trip counts this much toward the same hour on another day."""
_DISTANCE_BANDS = 6


def new_forest(trees: int, seed: int) -> Any:
    return RandomForestRegressor(
        trees, min_samples_leaf=5, max_features=0.5, max_samples=0.6, random_state=seed
    )


def train(
    features: Features, trips: Sample, sub_trips: Sample, trees: int, seed: int
) -> tuple[ForestModel, Floats]:
    """Fit and tune a forest. Return the model, and its features' importances."""
    rows = features.rows(sub_trips.trips)
    forest = new_forest(trees, seed).fit(rows, sub_trips.log_paces, sample_weight=sub_trips.weights)
    roads, assumed = features.city.roads, AssumedTimes(features.city)
    trip, position = trips.trips.members()
    arcs, hours = trips.trips.arcs[position], trips.trips.hour[trip]
    meters, seconds = trips.trips.arc_meters[position], trips.arc_seconds[position]
    passes = np.bincount(arcs >> 1, minlength=len(roads.meters))
    by_hour = np.bincount(trips.trips.hour, minlength=HOURS_PER_WEEK).reshape(7, 24)
    by_hour = ((1 - _OTHER_DAYS) * by_hour + _OTHER_DAYS * by_hour.sum(axis=0)).ravel()
    tuning = Tuning(
        segment_trust=passes / (passes + _PASSES_FOR_HALF_TRUST),
        hour_trust=by_hour / (by_hour + _PASSES_FOR_HALF_TRUST),
        arc_factor=np.ones(roads.arc_count),
        trip_factor=distance_factors(sub_trips, forest.predict(rows)),
        assumed_factor=np.array([seconds.sum() / (meters @ assumed.paces(arcs, hours))]),
    )
    model = ForestModel(features, assumed, flatten(forest), tuning)
    predicted = meters * model.forest_paces(arcs, hours)
    overall = seconds.sum() / predicted.sum()
    took, said, count = (np.bincount(arcs, x, roads.arc_count) for x in (seconds, predicted, None))
    own = np.divide(took, said, out=np.full(len(said), overall), where=said > 0)
    factor = overall + (own - overall) * count / (count + _PRIOR_PASSES)
    return replace(model, tuning=tuning._replace(arc_factor=factor)), forest.feature_importances_


def distance_factors(sub_trips: Sample, log_paces: Floats) -> Floats:
    """Rows of a distance, and the factor that makes predictions there right on average."""
    meters, seconds = sub_trips.trips.meters, sub_trips.seconds
    predicted = meters * np.exp(log_paces)
    bands = [each for each in np.array_split(np.argsort(meters), _DISTANCE_BANDS) if len(each)]
    return np.array([[np.median(meters[b]), seconds[b].sum() / predicted[b].sum()] for b in bands])
