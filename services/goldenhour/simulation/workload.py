"""One replication's calls, and every random draw that goes with them.

Each draw belongs to a call and each kind has its own stream. So neither the plan nor an option
changes any other draw, and two plans can be compared call by call.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from goldenhour.base.arrays import Bools, Floats, Ints
from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle
from goldenhour.demand.demand import Calls, DemandSource
from goldenhour.demand.replay import Replay
from goldenhour.simulation.period import Period
from goldenhour.simulation.settings import Patients, SceneTime, Settings

MAX_CALLS = 10_000_000
"""In all the replications of a run, whose logs are kept in memory."""


class Stream(IntEnum):
    CALLS = 0
    THINNING = 1
    PRIORITY = 2
    SCENE = 3
    TRANSPORT = 4
    TRAVEL = 5
    BLOCKAGES = 6


@dataclass(frozen=True, eq=False)
class Workload:
    calls: Calls
    priority: Ints
    scene_seconds: Floats
    needs_transport: Bools


def random_for(seed: int, replication: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, replication, stream])


def check_size(calls: float) -> None:
    if calls > MAX_CALLS:
        raise InputError(
            f"the run would have about {calls:,.0f} calls, and the limit is {MAX_CALLS:,}: "
            "ask for fewer days or replications"
        )


def drawn_calls(
    demand: DemandSource,
    patients: Patients,
    period: Period,
    scale: float,
    seed: int,
    replication: int,
) -> Calls:
    """A sum of Poisson processes is one too, so `scale` draws whole copies and thins them."""
    vehicle = None if patients is Patients.ALL else Vehicle(patients.value)
    hours, copies = period.end_seconds / 3600, math.ceil(scale)
    parts: list[Calls] = []
    for each in random_for(seed, replication, Stream.CALLS).integers(2**32, size=copies).tolist():
        parts.append(demand.calls(vehicle, hours=hours, start_hour=period.start_hour, seed=each))
        check_size(len(parts[0]) * copies)
    return _thinned(_joined(parts), period, scale / copies, seed, replication)


def replayed_calls(
    replay: Replay, period: Period, scale: float, seed: int, replication: int
) -> Calls:
    if scale > 1:
        raise InputError("demand_scale: a call log can be thinned, but not scaled above 1")
    log = replay.calls
    seconds = log.seconds + period.seconds_at(replay.start)
    calls = Calls(seconds, log.lat, log.lon, log.zone, log.priority)
    return _thinned(calls, period, scale, seed, replication)


def draw_workload(calls: Calls, settings: Settings, replication: int) -> Workload:
    def uniform(stream: Stream) -> Floats:
        return random_for(settings.seed, replication, stream).random(len(calls))

    priority = calls.priority
    if priority is None:
        limits = np.cumsum(settings.priorities)[:-1] / sum(settings.priorities)
        priority = (1 + np.searchsorted(limits, uniform(Stream.PRIORITY), "right")).astype(np.int32)
    scene_seconds = np.full(len(calls), 60 * settings.scene_minutes)
    if settings.scene_time is SceneTime.EXPONENTIAL:
        scene_seconds *= -np.log1p(-uniform(Stream.SCENE))
    needs_transport = uniform(Stream.TRANSPORT) >= settings.no_transport_share
    return Workload(calls, priority, scene_seconds, needs_transport)


def _joined(parts: list[Calls]) -> Calls:
    priorities = [part.priority for part in parts if part.priority is not None]
    return Calls(
        np.concatenate([part.seconds for part in parts]),
        np.concatenate([part.lat for part in parts]),
        np.concatenate([part.lon for part in parts]),
        np.concatenate([part.zone for part in parts]),
        np.concatenate(priorities) if priorities else None,
    )


def _thinned(calls: Calls, period: Period, share: float, seed: int, replication: int) -> Calls:
    """A random share of the period's calls, in order of time."""
    chosen = random_for(seed, replication, Stream.THINNING).random(len(calls)) < share
    kept = np.flatnonzero(chosen & (calls.seconds >= 0) & (calls.seconds < period.end_seconds))
    kept = kept[np.argsort(calls.seconds[kept], kind="stable")]
    priority = None if calls.priority is None else calls.priority[kept]
    return Calls(calls.seconds[kept], calls.lat[kept], calls.lon[kept], calls.zone[kept], priority)
