"""The models that the forest is compared with, each fitted to some trips and asked about others."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from sklearn.ensemble import AdaBoostRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from goldenhour.base import Floats
from goldenhour.traveltime.learning.sub_trips import Sample
from goldenhour.traveltime.learning.train import distance_factors, new_forest
from goldenhour.traveltime.model.features import Features, feature_names

FEATURES_PREFIX = "forest_with_"
_ABLATION_TREES = 25
_MOST_ROWS = 12_000

warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn.linear_model")


def simple_rivals(train: Sample, test: Sample) -> dict[str, Floats]:
    meters, seconds, asked = train.trips.meters, train.seconds, test.trips.meters
    slope, intercept = np.linalg.lstsq(np.c_[meters, np.ones(len(meters))], seconds)[0]
    start = np.log([meters.sum() / seconds.sum(), 0.1])
    curve = least_squares(lambda logs: _kolesar(meters, logs) - seconds, start, bounds=(-12, 8)).x
    return {
        "mean": np.full(len(test), seconds.mean()),
        "distance_line": intercept + slope * asked,
        "kolesar": _kolesar(asked, curve),
    }


def learned_rivals(features: Features, parts: Sample, test: Sample, seed: int) -> dict[str, Floats]:
    """Predictions of other learners on the forest's rows, and of forests with fewer features."""
    parts = parts[np.random.default_rng(seed).permutation(len(parts))[:_MOST_ROWS].astype(np.int32)]
    rows, asked = features.rows(parts.trips), features.rows(test.trips)

    def predicted(model: Any, columns: int | None = None) -> Floats:
        model.fit(rows[:, :columns], parts.log_paces)
        factors = distance_factors(parts, model.predict(rows[:, :columns]))
        meters = test.trips.meters
        seconds: Floats = meters * np.exp(np.clip(model.predict(asked[:, :columns]), -5, 5))
        return seconds * np.interp(meters, *factors.T)

    tree = DecisionTreeRegressor(max_depth=6, max_features=0.5)
    boosted = AdaBoostRegressor(tree, n_estimators=25, learning_rate=0.1, random_state=seed)
    found = {
        "lasso": predicted(make_pipeline(StandardScaler(), Lasso(0.002))),
        "adaboost": predicted(boosted),
        "nearest_neighbours": predicted(make_pipeline(StandardScaler(), KNeighborsRegressor(20))),
    }
    columns = 0
    for group, names in feature_names(features.city.zones).items():
        columns += len(names)
        found[FEATURES_PREFIX + group] = predicted(new_forest(_ABLATION_TREES, seed), columns)
    return found


def _kolesar(meters: Floats, logs: Floats) -> Floats:
    """Kolesar's model: speed up to a cruise, then slow down. A short trip never reaches it."""
    cruise, acceleration = np.exp(logs)
    is_short = meters <= cruise**2 / acceleration
    seconds: Floats = np.where(
        is_short, 2 * np.sqrt(meters / acceleration), cruise / acceleration + meters / cruise
    )
    return seconds
