"""Breaks a result down by hour, zone, priority, vehicle and outpost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from goldenhour.base import Ints, Vehicle
from goldenhour.simulation.results.confidence_intervals import Estimate, share_of
from goldenhour.simulation.results.replication_log import ReplicationLog
from goldenhour.simulation.results.result import Result, Summary

NO_ZONE = "(no zone)"


@dataclass(frozen=True, eq=False)
class Group(Summary):
    name: str


@dataclass(frozen=True)
class OutpostUse:
    """How busy an outpost's own ambulances were, wherever they were sent from."""

    name: str
    lat: float
    lon: float
    ambulances: int
    dispatches: float
    """The calls that they served, as a mean over replications."""
    utilisation: Estimate


def by_hour(result: Result) -> list[Group]:
    """By the hour of the day in which the call came."""
    return _groups(result, lambda log: log.hour_of_day, lambda hour: f"{hour:02}:00")


def by_zone(result: Result) -> list[Group]:
    return _groups(result, lambda log: log.zone, [*result.zone_ids, NO_ZONE].__getitem__)


def by_priority(result: Result) -> list[Group]:
    return _groups(result, lambda log: log.priority, str)


def by_vehicle(result: Result) -> list[Group]:
    """By the vehicle that came, so only calls that were served."""
    names = [vehicle.value for vehicle in Vehicle]
    kind = np.array([*map(names.index, result.fleet.vehicle), -1], dtype=np.int32)
    groups = _groups(result, lambda log: kind[log.ambulance], [*names, ""].__getitem__)
    return [group for group in groups if group.name]


def by_outpost(result: Result) -> list[OutpostUse]:
    home, count = np.array(result.fleet.outpost), len(result.plan.outposts)
    busy = np.array([np.bincount(home, log.busy_seconds, count) for log in result.logs])
    duty = np.array([np.bincount(home, log.duty_seconds, count) for log in result.logs])
    sent = np.concatenate([log.ambulance[log.ambulance >= 0] for log in result.logs])
    dispatches = np.bincount(home[sent], minlength=count) / len(result.logs)
    ambulances = np.bincount(home, minlength=count)
    return [
        OutpostUse(
            outpost_name(result, number),
            outpost.lat,
            outpost.lon,
            int(ambulances[number]),
            float(dispatches[number]),
            share_of(busy[:, number].tolist(), duty[:, number].tolist()),
        )
        for number, outpost in enumerate(result.plan.outposts)
    ]


def outpost_name(result: Result, outpost: int) -> str:
    return result.plan.outposts[outpost].name or f"Outpost {outpost + 1}"


def _groups(
    result: Result, key: Callable[[ReplicationLog], Ints], name: Callable[[int], str]
) -> list[Group]:
    """A group for each value of the key that any call has."""
    keys = [key(log) for log in result.logs]
    return [
        Group(result.settings, result.logs, [np.flatnonzero(each == v) for each in keys], name(v))
        for v in np.unique(np.concatenate(keys)).tolist()
    ]
