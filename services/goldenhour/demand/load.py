"""Opening the demand model that a city uses: the current fit, or else its census."""

from goldenhour.base import Vehicle
from goldenhour.city import City, ModelStore, StoredModel
from goldenhour.demand.interface import Basis, Demand
from goldenhour.demand.models.from_call_log import LoggedDemand
from goldenhour.demand.models.from_census import DEFAULT_PEAK_RATIO, CensusDemand, Share

FORMAT_VERSION = 1


def demand_models(city: City) -> ModelStore:
    """The surveys and call logs that were fitted to a city."""
    return ModelStore(city, "demand", FORMAT_VERSION)


def load_demand(city: City, peak_ratio: float = DEFAULT_PEAK_RATIO) -> Demand:
    """A city's demand. With no fitted log, the day's peak rate is `peak_ratio` times its lowest."""
    return demand_of(city, demand_models(city).current(), peak_ratio)


def demand_of(
    city: City, stored: StoredModel | None, peak_ratio: float = DEFAULT_PEAK_RATIO
) -> Demand:
    if stored is None:
        return CensusDemand(city, peak_ratio=peak_ratio)
    arrays = stored.arrays()
    if stored.card["basis"] == Basis.CALLS:
        return LoggedDemand(city, arrays, stored.version)
    fits = stored.card["vehicles"].items()
    shares = {Vehicle(name): Share(arrays[name], fit["rmse"]["lasso"]) for name, fit in fits}
    return CensusDemand(city, shares, peak_ratio, stored.version)
