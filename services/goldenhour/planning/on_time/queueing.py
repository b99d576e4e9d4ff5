"""A queueing approximation of a fleet, smooth and quick enough to screen every move.

The week is cut into a few periods of like load, and the city into cells. A call tries the outposts
nearest first. Each is an Erlang loss system, offered the calls that nearer ones turn away, and the
chances that they are busy are iterated until they agree (Larson, 1975; Restrepo, Henderson and
Topaloglu, 2009). Outposts are not busy independently, so the whole fleet is one queue as well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints, inner, kernel
from goldenhour.planning.on_time.call_sample import ASSISTING, CallSample, Replayed
from goldenhour.planning.on_time.drive_odds import DriveOdds, chance_in_time, tie_break

PERIODS = 3
_DEPTH = 6
"""A call tries this many outposts."""
_KNOTS, _ROUNDS = 48, 8
_FURTHEST = 4
"""Drives are tabulated up to this many times the target."""


class Cells(NamedTuple):
    seconds: NDArray[np.float32]
    """The table's time from each site (a row) to each cell."""
    round_trip: NDArray[np.float32]
    """That, and the drive home for as long as it keeps a unit from calls."""
    worth: Floats
    """By cell, knot of `seconds` and period: the score that a unit so far off gives its calls."""
    knots_per_second: float

    # By cell and period.
    calls_per_second: Floats
    busy_seconds: Floats
    """A call's time on scene and at hospital, and what its further units spend."""

    pace: Floats
    """For each period."""


class Screen(NamedTuple):
    cells: Cells
    period_of_hour: Ints
    zones: csr_array
    """The share of each cell's calls (a row) that each zone has."""


def screen_of(sample: CallSample) -> Screen:
    """The approximation for a sample's first vehicle."""
    replayed, odds, sites = sample.replayed, sample.odds, len(sample.sites)
    calls = replayed.calls[0][replayed.calls["walk"][0] < np.inf]
    hour, is_call = (
        (calls["ready"] // 3600 % HOURS_PER_WEEK).astype(int),
        calls["zone"] != ASSISTING,
    )
    hourly = np.bincount(hour, None, HOURS_PER_WEEK)
    staffed = 1 if sample.logged_staffing is None else np.maximum(sample.logged_staffing, 0.01)
    order = np.argsort(hourly * replayed.pace[0] / staffed, kind="stable")
    period_of_hour = np.empty(HOURS_PER_WEEK, np.int64)
    period_of_hour[order] = (
        (hourly[order].cumsum() - hourly[order] / 2) * PERIODS // (len(hour) + 1)
    )
    places, cell = np.unique(sample.cell[calls["column"]], return_inverse=True)
    period, shape = period_of_hour[hour], (len(places), PERIODS)

    def totals(values: Floats | NDArray[np.bool_]) -> Floats:
        sums = np.bincount(cell * PERIODS + period, values, len(places) * PERIODS)
        return np.asarray(sums, np.float64).reshape(shape)

    def mean_of(rows: NDArray[np.float32], row: Ints) -> NDArray[np.float32]:
        shares = (1 / np.bincount(cell)[cell]).astype(np.float32)
        return np.ascontiguousarray(
            (csr_array((shares, (cell, row)), (len(places), len(rows))) @ rows).T
        )

    seconds = mean_of(replayed.seconds[0, :sites].T, calls["column"])
    home = mean_of(replayed.seconds[0, :, :sites], calls["ends_at"])
    counts, pace = totals(is_call), replayed.pace[0, hour]
    busy = calls["stay"] + is_call * (calls["turnout"] + pace * calls["to_hospital"])
    busy += is_call * (2 * replayed.start_up_seconds[0, hour] + odds.mean[:, 0].sum())
    knots_per_second = _KNOTS / (_FURTHEST * 60 * sample.settings.target_minutes)
    worth = np.zeros((len(places), _KNOTS + 1, PERIODS))
    _add_worth(
        replayed, odds, calls[is_call], cell[is_call], period_of_hour, knots_per_second, worth
    )
    period_seconds = 3600 * sample.weeks * np.maximum(np.bincount(period_of_hour, None, PERIODS), 1)
    cells = Cells(
        seconds,
        seconds + home / np.float32(1 + 2 * replayed.dispatch_returning),
        worth / is_call.sum(),
        knots_per_second,
        counts / period_seconds,
        totals(busy) / np.maximum(counts, 1),
        odds.mean[0, 1] * totals(pace).sum(axis=0) / np.maximum(totals(pace > 0).sum(axis=0), 1),
    )
    cell, zone = cell[is_call], calls["zone"][is_call] % (sample.zones + 1)
    zones = csr_array((1 / np.bincount(cell)[cell], (cell, zone)), (len(places), sample.zones + 1))
    return Screen(cells, period_of_hour, zones)


@kernel
def _add_worth(
    sample: Replayed,
    odds: DriveOdds,
    calls: NDArray[np.void],
    cell: Ints,
    period_of_hour: Ints,
    knots_per_second: float,
    worth: Floats,
) -> None:
    """Scores are measured from that of the last knot, which stands for a call turned away."""
    for number in range(len(calls)):
        call = calls[number]
        hour = int(call.ready / 3600) % HOURS_PER_WEEK
        pace, start_up = sample.pace[0, hour] / knots_per_second, sample.start_up_seconds[0, hour]
        for knot in range(_KNOTS):
            score = chance_in_time(odds, call.left, pace * knot + start_up)
            score += tie_break(odds, pace * (_KNOTS - knot))
            worth[cell[number], knot, period_of_hour[hour]] += score


@inner
def _worth(cells: Cells, cell: int, seconds: float, period: int) -> float:
    place = min(seconds * cells.knots_per_second, _KNOTS - 1e-6)
    knot = int(place)
    low: float = cells.worth[cell, knot, period]
    high: float = cells.worth[cell, knot + 1, period]
    return low + (place - knot) * (high - low)


@kernel
def approximate(cells: Cells, weight: Floats, sites: Ints, units: Floats) -> tuple[float, Floats]:
    """A plan's score, given each cell's weight, and each outpost's units in each period.

    With it comes the chance that each outpost has none free.
    """
    order, seconds = _nearest_first(cells.seconds, sites)
    work = np.empty(order.shape, np.float32)
    for cell in range(len(order)):
        for rank in range(order.shape[1]):
            work[cell, rank] = cells.round_trip[sites[order[cell, rank]], cell]
    erlangs, busy = np.zeros((len(sites), PERIODS)), np.zeros((len(sites), PERIODS))
    for _ in range(_ROUNDS):
        erlangs[:] = 0
        for cell in range(len(order)):
            for period in range(PERIODS):
                rate, stay = cells.calls_per_second[cell, period], cells.busy_seconds[cell, period]
                for rank in range(order.shape[1]):
                    outpost = order[cell, rank]
                    erlangs[outpost, period] += rate * (
                        stay + cells.pace[period] * work[cell, rank]
                    )
                    rate *= busy[outpost, period]
        for outpost in range(len(sites)):
            for period in range(PERIODS):
                busy[outpost, period] = erlang_loss(
                    units[outpost, period], erlangs[outpost, period]
                )
    score = 0.0
    for period in range(PERIODS):
        total, served, carried, fleet = 0.0, 1e-300, 0.0, 1e-300
        for cell in range(len(order)):
            reaching = 1.0
            for rank in range(order.shape[1]):
                taken = reaching * (1 - busy[order[cell, rank], period])
                total += weight[cell] * taken * _worth(cells, cell, seconds[cell, rank], period)
                served += taken * cells.calls_per_second[cell, period]
                reaching -= taken
        for outpost in range(len(sites)):
            carried += erlangs[outpost, period] * (1 - busy[outpost, period])
            fleet += units[outpost, period]
        load = carried * cells.calls_per_second[:, period].sum() / served
        score += total * (1 - _queued(fleet, load))
    return score, busy


@kernel
def gains_of_opening(cells: Cells, weight: Floats, sites: Ints, busy: Floats) -> Floats:
    """What a further outpost that is always free would add to a plan's score, at each site."""
    order, seconds = _nearest_first(cells.seconds, sites)
    count, depth = order.shape
    reaching, rest = np.ones((count, depth + 1, PERIODS)), np.zeros((count, depth + 1, PERIODS))
    for cell in range(count):
        for period in range(PERIODS):
            for rank in range(depth):
                chance = busy[order[cell, rank], period]
                reaching[cell, rank + 1, period] = reaching[cell, rank, period] * chance
            for rank in range(depth - 1, -1, -1):
                chance = busy[order[cell, rank], period]
                own = (1 - chance) * _worth(cells, cell, seconds[cell, rank], period)
                rest[cell, rank, period] = own + chance * rest[cell, rank + 1, period]
    gains = np.zeros(len(cells.seconds))
    for site in range(len(gains)):
        for cell in range(count):
            own, rank = cells.seconds[site, cell], 0
            if depth > 2 and own >= seconds[cell, 2]:  # So far down the list, it hardly counts.
                continue
            while rank < depth and seconds[cell, rank] <= own:
                rank += 1
            for period in range(PERIODS):
                better = _worth(cells, cell, own, period) - rest[cell, rank, period]
                gains[site] += weight[cell] * reaching[cell, rank, period] * better
    return gains


@kernel
def _nearest_first(seconds: NDArray[np.float32], sites: Ints) -> tuple[Ints, NDArray[np.float32]]:
    """Each cell's nearest outposts, and their times."""
    depth = min(_DEPTH, len(sites))
    order = np.zeros((seconds.shape[1], depth), np.uint32)
    times = np.full(order.shape, np.inf, np.float32)
    for outpost in range(len(sites)):
        for cell in range(len(order)):
            own, rank = seconds[sites[outpost], cell], min(outpost, depth - 1)
            if own < times[cell, rank]:
                while rank and own < times[cell, rank - 1]:
                    times[cell, rank], order[cell, rank] = (
                        times[cell, rank - 1],
                        order[cell, rank - 1],
                    )
                    rank -= 1
                times[cell, rank], order[cell, rank] = own, outpost
    return order, times  # type: ignore[return-value]


@inner
def erlang_loss(units: float, erlangs: float) -> float:
    """The chance that all the units are busy. A part of a unit is one that is sometimes on duty."""
    lost, whole = 1.0, int(units)
    for count in range(1, whole + 1):
        lost = erlangs * lost / (count + erlangs * lost)
    return lost + (units - whole) * (erlangs * lost / (whole + 1 + erlangs * lost) - lost)


@inner
def _queued(units: float, erlangs: float) -> float:
    """Erlang's chance of a wait, eased so that less work still counts in an overloaded hour."""
    lost = erlang_loss(units, erlangs)
    return lost / (1 - min(erlangs / units, 0.9) * (1 - lost))
