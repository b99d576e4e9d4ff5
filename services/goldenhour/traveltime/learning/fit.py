"""Validating the forest on whole held-out trips, fitting it to them all, and storing it.

Sub-trips of one trip overlap, so a split that parted them would flatter every model.
"""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from goldenhour.base import Floats, InputError, Ints, Progress, in_threads
from goldenhour.city import City, StoredModel
from goldenhour.traveltime.learning.baselines import FEATURES_PREFIX, learned_rivals, simple_rivals
from goldenhour.traveltime.learning.sub_trips import Sample
from goldenhour.traveltime.learning.train import train
from goldenhour.traveltime.load import travel_time_models
from goldenhour.traveltime.matching.matcher import Matched, Trip
from goldenhour.traveltime.model.features import Census, Features, feature_names
from goldenhour.traveltime.model.forest_storage import FOREST_FORMAT, arrays_of
from goldenhour.traveltime.model.intervals import DEFAULT_LEVEL, Errors

MIN_TRIPS = 20
MIN_TRIP_METERS = 200.0
_KMH_RANGE = (0.5, 160.0)
_BUDGET_QUANTILE = 0.95


@dataclass(frozen=True)
class Recipe:
    trees: int = 100
    folds: int = 5
    rivals: bool = True
    """Also fit lasso, AdaBoost, nearest neighbours, and forests with fewer features."""
    seed: int = 0
    workers: int | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    stored: StoredModel
    trips: Sample
    held_out_seconds: Floats
    """The forest's prediction for each trip, from the other folds."""


def fit_forest(city: City, matched: Matched, recipe: Recipe, progress: Progress) -> Fit:
    """Cross-validate, fit and publish a forest. The city keeps its old model until the end."""
    usable, warnings = _usable(matched)
    trips, features = Sample.of(usable, city.timezone), Features(city, Census.of(city))
    fold = np.random.default_rng(recipe.seed).permutation(len(trips)) % recipe.folds
    finished: list[int] = []

    def work(held: int) -> Any:
        progress.report("Fitting and validating", len(finished), recipe.folds + 1)
        progress.check()
        own, test = trips[fold != held], trips[fold == held]
        parts = own.sub_trips(np.random.default_rng([recipe.seed, held]))
        model, importances = train(features, own, parts, recipe.trees, recipe.seed)
        if not len(test):
            return model, importances, len(parts)
        summed = model.summed_seconds(test.trips)
        found = {"forest": model.trip_seconds(test.trips, summed), "edge_sum": summed}
        if recipe.rivals:
            found |= learned_rivals(features, parts, test, recipe.seed)
        finished.append(held)
        return found | simple_rivals(own, test)

    results = in_threads(work, range(recipe.folds + 1), recipe.workers)
    *folds, (model, importances, sub_trip_count) = results
    order = np.argsort(np.argsort(fold, kind="stable"))
    predicted = {name: np.concatenate([each[name] for each in folds])[order] for name in folds[0]}
    actual, forest, meters = trips.seconds, predicted["forest"], trips.trips.meters
    rmse = {name: float(np.sqrt(np.mean((each - actual) ** 2))) for name, each in predicted.items()}
    if rmse["edge_sum"] >= rmse["distance_line"]:
        warnings.append("The learned edge times predict no better than a line on distance.")
    names = [name for group in feature_names(city.zones).values() for name in group]
    starts = [trip.start_unix_seconds for trip in usable]
    first, last = (datetime.fromtimestamp(at, city.timezone) for at in (min(starts), max(starts)))
    covered = np.average(model.tuning.segment_trust > 0, weights=city.roads.meters)
    ablations = [name for name in rmse if name.startswith(FEATURES_PREFIX)]
    importance_of = zip(names, importances.tolist(), strict=True)
    late = float(np.quantile(actual - predicted["edge_sum"], _BUDGET_QUANTILE))
    card = {
        "source": Path(matched.source).name,
        "generated": city.generated,
        "first_trip": first.isoformat(timespec="seconds"),
        "last_trip": last.isoformat(timespec="seconds"),
        "fixes": matched.fixes,
        "trips": len(trips),
        "sub_trips": sub_trip_count,
        "trees": recipe.trees,
        "folds": recipe.folds,
        "mean_trip_seconds": float(actual.mean()),
        "rmse_seconds": {name: each for name, each in rmse.items() if name not in ablations},
        "rmse_seconds_adding": {n.removeprefix(FEATURES_PREFIX): rmse[n] for n in ablations},
        "interval_level": DEFAULT_LEVEL,
        "interval_coverage": _coverage(meters, forest, actual, fold),
        "road_share_covered": float(covered),
        "assumed_time_factor": model.assumed_time_factor,
        "suggested_budget_seconds": max(round(late, -1), 0.0),
        "feature_importances": dict(sorted(importance_of, key=lambda pair: -pair[1])),
        "warnings": warnings,
    }
    progress.check()
    arrays = arrays_of(model, Errors.measure(meters, forest, actual))
    stored = travel_time_models(city).publish(card | {"format": FOREST_FORMAT}, arrays)
    return Fit(stored, trips, forest)


def _usable(matched: Matched) -> tuple[list[Trip], list[str]]:
    def is_usable(trip: Trip) -> bool:
        meters, (low, high) = trip.arc_meters.sum(), _KMH_RANGE
        return bool(
            meters >= MIN_TRIP_METERS and low <= 3.6 * meters / trip.arc_seconds.sum() <= high
        )

    trips, warnings = list(filter(is_usable, matched.trips)), list(matched.warnings)
    if lost := len(matched.trips) - len(trips):
        warnings.append(
            f"Left out {lost:,} of {len(matched.trips):,} trips that are under "
            f"{MIN_TRIP_METERS:g} m or have an impossible speed."
        )
    if len(trips) < MIN_TRIPS:
        raise InputError(
            f"{matched.source} has {len(trips):,} usable trips, and at least {MIN_TRIPS} are needed "
            f"to learn from. {' '.join(warnings)}".strip()
        )
    return trips, warnings


def _coverage(meters: Floats, predicted: Floats, actual: Floats, fold: Ints) -> float:
    """The share of trips inside their intervals, each calibrated on the other folds."""
    inside = 0
    for held in (fold == each for each in np.unique(fold)):
        errors = Errors.measure(meters[~held], predicted[~held], actual[~held])
        low, high = errors.interval(meters[held], predicted[held], DEFAULT_LEVEL)
        inside += int(((low <= actual[held]) & (actual[held] <= high)).sum())
    return inside / len(actual)
