"""Records what happens to each call during a replication, and builds its `ReplicationLog`."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldenhour.simulation.engine.crew import Crew
from goldenhour.simulation.results.replication_log import Outcome, ReplicationLog
from goldenhour.simulation.scenario.workload import Workload


class Answer(NamedTuple):
    """The ambulance that was sent to a call, and the times of its way there."""

    ambulance: int
    sent: float
    turnout_seconds: float
    drive_seconds: float
    access_seconds: float
    road_closed: bool


_NO_ANSWER = Answer(-1, math.nan, math.nan, math.nan, math.nan, False)


class CallRecorder:
    def __init__(self, calls: int) -> None:
        self.answers: list[Answer | None] = [None] * calls
        self.unreachable: set[int] = set()
        self.diversions = [0] * calls
        self.hospital = [-1] * calls
        self.transport_seconds = [math.nan] * calls

    def log(
        self, workload: Workload, crews: Sequence[Crew], warm_up_seconds: float
    ) -> ReplicationLog:
        calls, ready = workload.calls, workload.ready_seconds
        first = int(np.searchsorted(calls.seconds, warm_up_seconds))

        def measured(values: Any, dtype: type = np.float64) -> NDArray[Any]:
            return np.array(values[first:], dtype=dtype)

        answers = np.array([each or _NO_ANSWER for each in self.answers], dtype=np.float64)
        ambulance, sent, turnout, drive, access, closed = answers.reshape(-1, 6).T
        outcome = np.where(ambulance >= 0, Outcome.SERVED, Outcome.UNSERVED)
        outcome[list(self.unreachable)] = Outcome.UNREACHABLE
        handover = np.where(np.isnan(self.transport_seconds), math.nan, workload.handover_seconds)
        return ReplicationLog(
            seconds=measured(calls.seconds - warm_up_seconds),
            lat=calls.lat[first:],
            lon=calls.lon[first:],
            zone=calls.zone[first:],
            priority=workload.priority[first:],
            outcome=measured(outcome, np.int32),
            ambulance=measured(ambulance, np.int32),
            hospital=measured(self.hospital, np.int32),
            diversions=measured(self.diversions, np.int32),
            road_closed=measured(closed, np.bool_),
            handling_seconds=measured(np.where(ambulance >= 0, ready - calls.seconds, math.nan)),
            wait_seconds=measured(sent - ready),
            turnout_seconds=measured(turnout),
            drive_seconds=measured(drive),
            access_seconds=measured(access),
            scene_seconds=measured(np.where(ambulance >= 0, workload.scene_seconds, math.nan)),
            transport_seconds=measured(self.transport_seconds),
            handover_seconds=measured(handover),
            on_call_seconds=np.array([crew.on_call_seconds for crew in crews]),
            busy_seconds=np.array([crew.busy_seconds for crew in crews]),
            duty_seconds=np.array([crew.busy_seconds + crew.idle_seconds for crew in crews]),
            moves=sum(crew.moves for crew in crews),
            moving_seconds=sum(crew.moving_seconds for crew in crews),
            started=int((sent >= warm_up_seconds).sum()),
        )
