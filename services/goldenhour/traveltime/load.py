"""The travel times that a city uses now."""

from goldenhour.city.city import City
from goldenhour.traveltime.assumed import AssumedTimes
from goldenhour.traveltime.times import TravelTimes


def load_travel_times(city: City) -> TravelTimes:
    return AssumedTimes(city)
