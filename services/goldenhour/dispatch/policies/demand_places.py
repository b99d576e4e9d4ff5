"""Demand as a few hundred places, each with its calls in every hour of the week."""

import math
from dataclasses import dataclass

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Ints, Vehicle
from goldenhour.demand import Calls, DemandSource, Replay

MAX_PLACES = 300
_DRAWN_CALLS = 100_000
_MOST_WEEKS = 52
_LEAST_CELL_DEGREES = 0.002
_PRIOR_CALLS = 200
"""An hour's own pattern counts as much as the whole week's once it rests on this many calls."""


@dataclass(frozen=True, eq=False)
class DemandPlaces:
    lat: Floats
    lon: Floats
    calls_per_hour: Floats
    """A row for each hour of the week, and a column for each place."""


def demand_places(source: DemandSource | Replay, patients: Vehicle | None) -> DemandPlaces:
    """The places of a model's calls, which are the same each time, or of a log's."""
    if isinstance(source, Replay):
        hours = (source.start_hour + np.arange(math.ceil(source.hours))) % HOURS_PER_WEEK
        hour = _hours(source.calls, source.start_hour)
        seen = np.bincount(hours.astype(int), minlength=HOURS_PER_WEEK).astype(float)
        rates = _with_neighbours(np.bincount(hour, minlength=HOURS_PER_WEEK).astype(float))
        return _gathered(source.calls, hour, rates / np.maximum(_with_neighbours(seen), 1))
    rates = source.hourly_calls(patients)
    weeks = min(math.ceil(_DRAWN_CALLS / max(rates.sum(), 1)), _MOST_WEEKS)
    calls = source.calls(patients, hours=weeks * HOURS_PER_WEEK)
    return _gathered(calls, _hours(calls, 0), rates)


def _hours(calls: Calls, start_hour: float) -> Ints:
    return ((start_hour + calls.seconds / 3600) % HOURS_PER_WEEK).astype(np.int32)


def _with_neighbours(by_hour: Floats) -> Floats:
    return by_hour + np.roll(by_hour, 1, axis=0) + np.roll(by_hour, -1, axis=0)


def _gathered(calls: Calls, hour: Ints, rates: Floats) -> DemandPlaces:
    """Gather calls on a grid. A cell's place is a call's, since its middle may be a lake."""
    if not len(calls):
        raise InputError("the city's demand gives no call in a year, so there is nothing to cover")
    north, east = calls.lat, calls.lon * math.cos(math.radians(calls.lat[0]))
    cell = _cells(north, east)
    sizes = np.bincount(cell)
    off_middle = np.hypot(*(x - (np.bincount(cell, x) / sizes)[cell] for x in (north, east)))
    middle = np.lexsort((off_middle, cell))[sizes.cumsum() - sizes]
    counts = np.zeros((HOURS_PER_WEEK, len(sizes)))
    np.add.at(counts, (hour, cell), 1)
    pattern = _with_neighbours(counts) + _PRIOR_CALLS * sizes / len(calls)
    hourly = rates[:, None] * pattern / pattern.sum(axis=1, keepdims=True)
    return DemandPlaces(calls.lat[middle], calls.lon[middle], hourly)


def _cells(north: Floats, east: Floats) -> Ints:
    """Each point's cell, on the finest grid that has few enough cells with a point."""
    degrees = _LEAST_CELL_DEGREES
    while True:
        used, cell = np.unique(north // degrees * 1e6 + east // degrees, return_inverse=True)
        if len(used) <= MAX_PLACES:
            return cell.astype(np.int32)
        degrees *= max(math.sqrt(len(used) / MAX_PLACES), 1.05)
