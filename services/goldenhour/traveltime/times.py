"""What routing, planning and simulation need to know about travel times."""

from typing import Protocol

from goldenhour.base.arrays import Floats
from goldenhour.base.terms import Provenance, Vehicle


class TravelTimes(Protocol):
    @property
    def provenance(self) -> Provenance: ...

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        """Each edge's time at an hour of the week, infinite if it is closed. Do not modify it."""
        ...
