"""One replication's calls, and every random draw that goes with them.

Each draw belongs to a call and each kind has its own stream. So neither the plan nor an option
changes any other draw, and two plans can be compared call by call.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from goldenhour.base import Bools, Floats, InputError, Ints, Vehicle
from goldenhour.demand import Calls, DemandSource, Replay
from goldenhour.simulation.scenario.calibrated_operations import (
    PART_HOURS,
    QUANTILES,
    Operations,
    Step,
)
from goldenhour.simulation.scenario.period import Period
from goldenhour.simulation.scenario.settings import Patients, SceneTime, Settings

MAX_CALLS = 10_000_000
"""The limit for all the replications of a run, whose logs are kept in memory."""


class Stream(IntEnum):
    CALLS = 0
    THINNING = 1
    PRIORITY = 2
    SCENE = 3
    TRANSPORT = 4
    TRAVEL = 5
    BLOCKAGES = 6
    HANDLING = 7
    TURNOUT = 8
    TO_HOSPITAL = 9
    HANDOVER = 10
    STOOD_DOWN = 11
    FURTHER_UNITS = 12
    PASS_OVER = 13


@dataclass(frozen=True, eq=False)
class Workload:
    calls: Calls
    priority: Ints
    scene_seconds: Floats
    """NaN for a call whose unit is stood down, and so free once it has made the drive."""
    needs_transport: Bools
    ready_seconds: Floats
    """When call handling ends, and a unit can be sent."""
    handover_seconds: Floats

    # NaN where nothing was learned.
    turnout_seconds: Floats
    road_turnout_seconds: Floats
    transport_seconds: Floats

    further_seconds: Mapping[int, list[float]]
    """For the calls that take several units, how long each after the first is kept."""
    pass_over_luck: Floats | None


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
    """Draw calls from demand. Poisson processes add, so `scale` draws whole copies and thins."""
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


def draw_workload(
    calls: Calls,
    settings: Settings,
    period: Period,
    operations: Operations | None,
    replication: int,
) -> Workload:
    """Draw each call's priority and step times, from `operations` or else by the settings."""

    def uniform(stream: Stream) -> Floats:
        return random_for(settings.seed, replication, stream).random(len(calls))

    priority = calls.priority
    if priority is None:
        limits = np.cumsum(settings.priorities)[:-1] / sum(settings.priorities)
        priority = (1 + np.searchsorted(limits, uniform(Stream.PRIORITY), "right")).astype(np.int32)
    learned = operations or Operations({}, np.ones(1))
    row, part = learned.row_of(priority), (calls.seconds // 3600 % 24 // PART_HOURS).astype(int)

    def drawn(step: Step, stream: Stream, otherwise: float | Floats) -> Floats:
        if (table := learned.steps.get(step)) is None:
            return np.broadcast_to(otherwise, len(calls))
        seconds: Floats = table[row, part, (QUANTILES * uniform(stream)).astype(int)]
        return seconds

    shares = learned.transported_share
    left = settings.no_transport_share if shares is None else 1 - shares[row]
    needs_transport = uniform(Stream.TRANSPORT) >= left
    scene = np.full(len(calls), 60 * settings.scene_minutes)
    if settings.scene_time is SceneTime.EXPONENTIAL:
        scene *= -np.log1p(-uniform(Stream.SCENE))
    before_transport = drawn(Step.SCENE_BEFORE_TRANSPORT, Stream.SCENE, scene)
    scene = drawn(Step.SCENE, Stream.SCENE, before_transport)
    if Step.SCENE_BEFORE_TRANSPORT in learned.steps:
        scene = np.where(needs_transport, before_transport, scene)
    if learned.stood_down_share is not None:
        stood_down = uniform(Stream.STOOD_DOWN) < learned.stood_down_share[row]
        scene, needs_transport = np.where(stood_down, np.nan, scene), needs_transport & ~stood_down
    handling = drawn(Step.HANDLING, Stream.HANDLING, 60 * settings.handling_minutes)
    turnout = drawn(Step.TURNOUT, Stream.TURNOUT, np.nan)
    return Workload(
        calls,
        priority,
        scene,
        needs_transport,
        # A call that is still being taken as the run ends is finished just before.
        ready_seconds=np.minimum(calls.seconds + handling, math.nextafter(period.end_seconds, 0)),
        turnout_seconds=turnout,
        road_turnout_seconds=drawn(Step.TURNOUT_ON_ROAD, Stream.TURNOUT, turnout),
        transport_seconds=drawn(Step.TRANSPORT, Stream.TO_HOSPITAL, np.nan),
        handover_seconds=drawn(Step.HOSPITAL, Stream.HANDOVER, 60 * settings.handover_minutes),
        further_seconds=_further_units(
            learned, row, part, random_for(settings.seed, replication, Stream.FURTHER_UNITS)
        ),
        pass_over_luck=None if learned.pass_over is None else uniform(Stream.PASS_OVER),
    )


def _further_units(
    learned: Operations, row: Ints, part: Ints, random: np.random.Generator
) -> dict[int, list[float]]:
    table = learned.steps.get(Step.FURTHER_UNIT)
    if table is None or learned.further_units is None:
        return {}
    limits = learned.further_units.cumsum(axis=1)[row, :-1]
    counts = (random.random((len(row), 1)) >= limits).sum(axis=1)
    return {
        call: random.choice(table[row[call], part[call]], counts[call]).tolist()
        for call in np.flatnonzero(counts).tolist()
    }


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
