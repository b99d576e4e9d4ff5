"""Each zone's share of trips by each vehicle: a binomial lasso of a survey on the census.

It follows Boutilier and Chan: zones with 20 or more patients, one of each pair of columns with R²
above 0.85 dropped, and repeated 10-fold validation beside the plain and the weighted mean.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from goldenhour.base import Bools, Floats, InputError, Progress, Vehicle
from goldenhour.city import Zones
from goldenhour.tables import ZONE, Column, TableOptions, header_key, id_key, listed, read_table

MIN_PATIENTS = 20
MAX_R_SQUARED = 0.85
MIN_ZONES = 10
DEFAULT_MODES = {Vehicle.VAN: ("ambulance",), Vehicle.SMALL: ("auto-rickshaw", "cng")}
_MODE = Column(
    "mode", ("transport", "transport_mode", "mode_of_transport", "arrival_mode", "vehicle")
)
_FOLDS, _REPEATS, _PENALTIES = 10, 5, 12


@dataclass(frozen=True, eq=False)
class Survey:
    """A hospital survey: each zone's patients, and how many of them came by each vehicle."""

    source: str
    patients: Floats
    riders: Mapping[Vehicle, Floats]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ShareFit:
    """One vehicle's fitted share of trips in every zone, with the cross-validated errors."""

    shares: Floats
    rmse: Mapping[str, float]
    coefficients: Mapping[str, float]
    """On the log odds, for one standard deviation of each column that the lasso kept."""


def read_survey(
    path: Path, zones: Zones, modes: Mapping[Vehicle, Collection[str]], options: TableOptions | None
) -> Survey:
    if not len(zones):
        raise InputError("a survey is fitted to a city's zones, and this city has none")
    table = read_table(path, options, expect=[ZONE, _MODE], drop_bad_rows=True)
    header, index = table.require(ZONE), {id_key(name): n for n, name in enumerate(zones.ids)}
    zone = np.array([index.get(id_key(name), -1) for name in table.ids(header)])
    table.reject(zone < 0, header, f"is not a zone of the city, which has {listed(zones.ids, 3)}")
    answers = table.text(table.require(_MODE))
    good, keys = table.good_rows(), np.array([header_key(each) for each in answers])
    riders = {}
    for vehicle, names in modes.items():
        if (rode := good & np.isin(keys, [header_key(name) for name in names])).any():
            riders[vehicle] = np.bincount(zone[rode], minlength=len(zones)).astype(np.float64)
        else:
            table.warnings.append(
                f"No patient came by {listed(list(names))}, so the {vehicle} share stays assumed. "
                f"The modes are {listed(sorted(set(answers)), 10)}: see --{vehicle}-modes."
            )
    if not riders:
        raise InputError(f"{path}: {' '.join(table.warnings)}")
    patients = np.bincount(zone[good], minlength=len(zones)).astype(np.float64)
    if (enough := int((patients >= MIN_PATIENTS).sum())) < MIN_ZONES:
        raise InputError(
            f"{path} has {enough} zones with {MIN_PATIENTS} or more patients, and at least "
            f"{MIN_ZONES} are needed to learn from"
        )
    return Survey(table.source, patients, riders, tuple(table.warnings))


def distinct_columns(zones: Zones) -> dict[str, Floats]:
    """The standardised census columns. The one correlated with most is dropped until none is."""
    columns = {n: (v - v.mean()) / v.std() for n, v in zones.census_columns().items()}
    while len(columns) > 1:
        close = (np.corrcoef(list(columns.values())) ** 2 > MAX_R_SQUARED).sum(axis=1)
        if close.max() == 1:
            break
        del columns[list(columns)[len(close) - 1 - close[::-1].argmax()]]
    return columns


def fit_shares(
    zones: Zones, survey: Survey, vehicle: Vehicle, seed: int, progress: Progress
) -> ShareFit:
    columns, used = distinct_columns(zones), survey.patients >= MIN_PATIENTS
    every = np.column_stack(list(columns.values()) or [np.zeros(len(zones))])
    x, patients, riders = every[used], survey.patients[used], survey.riders[vehicle][used]
    share, people = riders / patients, zones.population[used] + 1e-9
    residuals = riders - patients * riders.sum() / patients.sum()
    strongest = np.abs(x.T @ residuals).max() / patients.sum()
    penalties = max(strongest, 1e-9) * np.geomspace(1.5, 0.005, _PENALTIES)

    def lasso(own: Bools, penalty: float) -> tuple[float, Floats]:
        rode, all_ = riders[own], patients[own]
        if not 0 < rode.sum() < all_.sum():
            overall = np.clip(rode.sum() / all_.sum(), 1e-9, 1 - 1e-9)
            return float(logit(overall)), np.zeros(x.shape[1])
        model = LogisticRegression(
            C=1 / (penalty * all_.sum()),
            l1_ratio=1,
            solver="liblinear",
            intercept_scaling=100,
            random_state=0,
        )
        model.fit(np.vstack([x[own]] * 2), np.repeat([1, 0], own.sum()), np.r_[rode, all_ - rode])
        return float(model.intercept_[0]), model.coef_[0]

    random, errors = np.random.default_rng(seed), np.zeros((_REPEATS, 2 + _PENALTIES, len(x)))
    for repeat in range(_REPEATS):
        progress.report(f"Validating the {vehicle} share", repeat, _REPEATS)
        progress.check()
        fold = random.permutation(len(x)) % _FOLDS
        for held in (fold == each for each in range(_FOLDS)):
            means = [np.average(share[~held], weights=w) for w in (None, people[~held])]
            fits = [expit(a + x[held] @ b) for a, b in (lasso(~held, each) for each in penalties)]
            for row, predicted in enumerate([*means, *fits]):
                errors[repeat, row, held] = predicted - share[held]
    rmse = np.median(np.sqrt((errors**2).mean(axis=2)), axis=0)
    intercept, slopes = lasso(np.ones(len(x), bool), penalties[rmse[2:].argmin()])
    return ShareFit(
        expit(intercept + np.clip(every, x.min(axis=0), x.max(axis=0)) @ slopes),
        {"lasso": float(rmse[2:].min()), "mean": float(rmse[0]), "weighted_mean": float(rmse[1])},
        {name: float(slope) for name, slope in zip(columns, slopes, strict=False) if slope},
    )
