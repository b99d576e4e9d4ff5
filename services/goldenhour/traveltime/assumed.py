"""Travel times from a speed for each road class and hour."""

import numpy as np

from goldenhour.base.arrays import Floats
from goldenhour.base.terms import Provenance, Vehicle
from goldenhour.city.city import City


class AssumedTimes:
    """A road is driven at its class's speed for the hour, or at its speed limit if that is less."""

    def __init__(self, city: City) -> None:
        self._city = city
        classes, segment_class = np.unique(city.roads.road_class, return_inverse=True)
        self._arc_class = np.repeat(segment_class, 2)
        self._kmh = np.array([city.speeds.of(str(name)) for name in classes])

    @property
    def provenance(self) -> Provenance:
        return Provenance.GENERATED if self._city.generated else Provenance.ASSUMED

    def arc_seconds(self, hour: int) -> Floats:
        """Each road arc's time at an hour of the week."""
        roads = self._city.roads
        kmh = np.fmin(self._kmh[self._arc_class, hour], roads.maxspeed_kmh)
        seconds: Floats = 3.6 * np.repeat(roads.meters, 2) / kmh
        return seconds

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        return self._city.networks[vehicle].edge_totals(self.arc_seconds(hour))
