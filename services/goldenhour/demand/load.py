"""The demand that a city uses now."""

from goldenhour.city.city import City
from goldenhour.city.models import ModelStore
from goldenhour.demand.census import DEFAULT_PEAK_RATIO, CensusDemand
from goldenhour.demand.demand import Demand

FORMAT_VERSION = 1


def demand_models(city: City) -> ModelStore:
    """The surveys and call logs that were fitted to a city."""
    return ModelStore(city, "demand", FORMAT_VERSION)


def load_demand(city: City, peak_ratio: float = DEFAULT_PEAK_RATIO) -> Demand:
    """`peak_ratio` is the day's highest call rate over its lowest, where no call log is fitted."""
    return CensusDemand(city, peak_ratio=peak_ratio)
