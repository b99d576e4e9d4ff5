"""Fitting a city's demand and storing it. The model in use stays until a fit is complete."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Progress, Vehicle
from goldenhour.city import City, StoredModel
from goldenhour.demand.call_log.reader import CallLog
from goldenhour.demand.call_log.timeline import timeline_of
from goldenhour.demand.call_log.zoning import zone_calls
from goldenhour.demand.fitting.call_rates import Counts, check_enough, fit_rates
from goldenhour.demand.fitting.survey import DEFAULT_MODES, MIN_PATIENTS, fit_shares, read_survey
from goldenhour.demand.interface import HOURS_PER_YEAR, Basis
from goldenhour.demand.load import demand_models
from goldenhour.demand.models.from_call_log import logged_arrays
from goldenhour.tables import TableOptions


def fit_survey(
    city: City,
    path: Path,
    modes: Mapping[Vehicle, Collection[str]] = DEFAULT_MODES,
    options: TableOptions | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> StoredModel:
    survey, progress = read_survey(path, city.zones, modes, options), progress or Progress()
    fits = {each: fit_shares(city.zones, survey, each, seed, progress) for each in survey.riders}
    card = {
        "basis": Basis.SURVEY,
        "source": path.name,
        "patients": int(survey.patients.sum()),
        "zones": int((survey.patients >= MIN_PATIENTS).sum()),
        "vehicles": {
            vehicle: {
                "mean_share": float(fit.shares.mean()),
                "rmse": fit.rmse,
                "coefficients": fit.coefficients,
            }
            for vehicle, fit in fits.items()
        },
        "warnings": survey.warnings,
    }
    return demand_models(city).publish(card, {each.value: fit.shares for each, fit in fits.items()})


def fit_calls(city: City, log: CallLog, grid_meters: float | None = None) -> StoredModel:
    return demand_models(city).publish(*learn_calls(city, log, grid_meters))


def learn_calls(
    city: City,
    log: CallLog,
    grid_meters: float | None = None,
    check: Callable[[Counts, str], None] = check_enough,
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Fit a log, and return the model's card and arrays unstored. `check` refuses a short log."""
    zoning = zone_calls(log, city, grid_meters)
    log, timeline = zoning.log, timeline_of(zoning.log)
    counts = Counts.of(log, timeline, np.ones(len(timeline), bool))
    check(counts, log.source)
    rates = fit_rates(counts, city.weekend)
    if timeline.gaps:
        log = log.warned(f"{log.source} has {timeline.describe_gaps()}, which are left out.")
    card = {
        "basis": Basis.CALLS,
        "source": Path(log.source).name,
        "first_call": log.moment(0).isoformat(timespec="seconds"),
        "last_call": log.moment(-1).isoformat(timespec="seconds"),
        "calls": len(counts.hour),
        "calls_per_year": float(rates.calls.sum(axis=1).mean() * HOURS_PER_YEAR),
        "zones": len(zoning.zones),
        "zones_from": zoning.source,
        "grid_meters": zoning.grid_meters,
        "dispersion": dict(
            zip(("zone_hour", "city_hour", "city_week"), rates.dispersion.tolist(), strict=True)
        ),
        "gaps": [{"start": gap.start.isoformat(), "hours": gap.hours} for gap in timeline.gaps],
        "warnings": log.warnings,
    }
    arrays = {"calls": rates.calls, "zone_calls": rates.zone_calls, "dispersion": rates.dispersion}
    return card, arrays | logged_arrays(city, zoning)
