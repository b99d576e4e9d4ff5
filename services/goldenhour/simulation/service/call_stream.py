"""Feeds generated or replayed calls to the live dispatch service, each when its time comes."""

import time
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count

import grpc
import numpy as np

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import records_pb2
from goldenhour.api.v1 import simulation_pb2 as pb
from goldenhour.base import HOURS_PER_WEEK, Vehicle, hour_of_week
from goldenhour.city import City
from goldenhour.demand import DemandSource
from goldenhour.runtime import Job, UnavailableError
from goldenhour.simulation.service.dispatch_links import Link
from goldenhour.simulation.service.simulated_crews import Crews

_PRIORITY_SHARES = (0.2, 0.5, 0.3)
_CALLS_AT_ONCE = 200
_TRANSIENT_CODES = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
)
_QUIET_SECONDS = 30.0
"""After the last call, the crews go on until all are closed, or none has been for this long."""


def generated_calls(
    demand: DemandSource, city: City, patients: Vehicle, seconds: float, seed: int
) -> Iterator[pb.LoggedCall]:
    """Calls drawn from demand, a day at a time, starting at the present hour of the week."""
    start, random = hour_of_week(datetime.now(UTC), city.timezone), np.random.default_rng(seed)
    for day in count():
        hour = (start + 24 * day) % HOURS_PER_WEEK
        calls = demand.calls(patients, hours=24, start_hour=hour, seed=int(random.integers(2**32)))
        priority = (
            1 + random.choice(3, len(calls), p=_PRIORITY_SHARES)
            if calls.priority is None
            else calls.priority
        )
        offsets = 86_400 * day + calls.seconds
        for offset, lat, lon, urgency in zip(offsets, calls.lat, calls.lon, priority, strict=True):
            if offset < seconds:
                point = common.Point(lat=lat, lon=lon)
                yield pb.LoggedCall(offset_seconds=offset, location=point, priority=urgency)
        if 86_400 * (day + 1) >= seconds:
            return


def publish(
    link: Link, calls: Iterator[pb.LoggedCall], crews: Crews | None, speed: float, job: Job
) -> pb.PublishCallsResponse:
    """Send calls and crews' updates. What fails is sent again, under the same idempotency keys."""
    run, started = uuid.uuid4().hex[:8], time.monotonic()
    counts, coming, busy = pb.PublishCallsResponse(), next(calls, None), started
    due: list[records_pb2.NewCall] = []
    updates: list[records_pb2.UnitUpdate] = []
    while not job.stopped:
        now, before = time.monotonic(), (counts.calls_sent, counts.calls_closed)
        played_seconds = speed * (now - started)
        while coming and coming.offset_seconds <= played_seconds and len(due) < _CALLS_AT_ONCE:
            key = f"sim-{run}-{counts.calls_sent + len(due)}"
            call = records_pb2.NewCall(
                idempotency_key=key, location=coming.location, priority=coming.priority
            )
            call.receive_time.GetCurrentTime()
            due.append(call)
            coming = next(calls, None)
        try:
            for event in link.events():
                if crews:
                    crews.on_event(event)
            updates = updates or (crews.updates() if crews else [])
            link.send(due, updates)
        except (UnavailableError, grpc.RpcError) as error:
            if isinstance(error, grpc.RpcError) and error.code() not in _TRANSIENT_CODES:
                raise
            time.sleep(0.5)
            continue
        counts.calls_sent += len(due)
        counts.calls_closed = crews.calls_closed if crews else 0
        busy = now if any(each.call_id for each in updates) or due else busy
        due, updates = [], []
        if before != (counts.calls_sent, counts.calls_closed):
            job.send(counts)
        is_quiet = now - busy > max(_QUIET_SECONDS, 7200 / speed)
        if not coming and (not crews or counts.calls_closed >= counts.calls_sent or is_quiet):
            break
    return counts
