"""What happened to each call and each ambulance in one replication."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from goldenhour.base import Bools, Floats, Ints


class Outcome(IntEnum):
    SERVED = 0
    """An ambulance was sent before the period ended."""
    UNSERVED = 1
    """Still queued at the end."""
    UNREACHABLE = 2


@dataclass(frozen=True, eq=False)
class ReplicationLog:
    """The measured calls, in order of time. A time that does not apply is NaN, and an index -1."""

    seconds: Floats
    """From the start of the first measured day."""
    lat: Floats
    lon: Floats
    zone: Ints
    priority: Ints
    outcome: Ints
    ambulance: Ints
    hospital: Ints
    diversions: Ints
    """How often the call lost its ambulance to a more urgent one."""
    road_closed: Bools
    """The ambulance stopped at the nearest open approach."""
    handling_seconds: Floats
    wait_seconds: Floats
    """From the end of call handling until the ambulance that came was sent."""
    turnout_seconds: Floats
    drive_seconds: Floats
    access_seconds: Floats
    """The walk from the road to the patient."""
    scene_seconds: Floats
    transport_seconds: Floats
    handover_seconds: Floats

    # For each ambulance, within the measured days.
    busy_seconds: Floats
    on_call_seconds: Floats
    """Busy, less the drives to an outpost. It is what a dispatch log shows."""
    duty_seconds: Floats

    started: int
    """Calls that got their ambulance within the measured days, though some came before them."""
    moves: int = 0
    """Drives from one outpost to cover another, within the measured days."""
    moving_seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.seconds)

    @cached_property
    def response_seconds(self) -> Floats:
        until_sent = self.handling_seconds + self.wait_seconds
        return until_sent + self.turnout_seconds + self.drive_seconds + self.access_seconds

    @property
    def hour_of_day(self) -> Ints:
        return (self.seconds // 3600 % 24).astype(np.int32)
