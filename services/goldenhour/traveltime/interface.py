"""`TravelTimes`: the interface through which routing, planning and simulation read edge times."""

from typing import Protocol

from goldenhour.base import Floats, Provenance, Vehicle


class TravelTimes(Protocol):
    @property
    def provenance(self) -> Provenance: ...

    def edge_seconds(self, vehicle: Vehicle, hour: int) -> Floats:
        """Each edge's time at an hour of the week, infinite if it is closed. Do not modify it."""
        ...


def start_up_seconds(times: TravelTimes, hour: int) -> float:
    """The fixed time that any drive takes besides its edges'. It is 0 unless it was learned."""
    return float(times.start_up_seconds(hour)) if hasattr(times, "start_up_seconds") else 0.0
