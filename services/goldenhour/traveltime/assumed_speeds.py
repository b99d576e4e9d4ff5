"""Travel times from a speed for each road class and hour."""

import numpy as np

from goldenhour.base import Floats, Ints, Provenance, Vehicle
from goldenhour.city import City


class AssumedTimes:
    """Times with no data: each road at its class's speed for the hour, or its limit if less."""

    def __init__(self, city: City) -> None:
        self._city = city
        classes, segment_class = np.unique(city.roads.road_class, return_inverse=True)
        self._arc_class = np.repeat(segment_class, 2)
        self._kmh = np.array([city.speeds.of(str(name)) for name in classes])
        built_in = city.profile.speeds(city.weekend)
        self.are_built_in = np.allclose(self._kmh, [built_in.of(str(name)) for name in classes])
        """False if the user gave speeds for this city's roads."""

    @property
    def provenance(self) -> Provenance:
        return Provenance.GENERATED if self._city.generated else Provenance.ASSUMED

    def paces(self, arcs: Ints | slice, hours: Ints | int) -> Floats:
        """Seconds a metre on some road arcs, at their hours of the week."""
        kmh = self._kmh[self._arc_class[arcs], hours]
        paces: Floats = 3.6 / np.fmin(kmh, self._city.roads.maxspeed_kmh[arcs])
        return paces

    def arc_seconds(self, hour: int) -> Floats:
        """Each road arc's time at an hour of the week."""
        return np.repeat(self._city.roads.meters, 2) * self.paces(slice(None), hour)

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        return self._city.networks[vehicle].edge_totals(self.arc_seconds(hour))
