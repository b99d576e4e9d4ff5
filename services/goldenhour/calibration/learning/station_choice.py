"""Which station answered each call, and why it was not always the nearest."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from goldenhour.base import Bools, Floats, Ints
from goldenhour.calibration.learning.distributions import shares_by
from goldenhour.calibration.learning.drives import Drives
from goldenhour.calibration.learning.fleet import LoggedFleet
from goldenhour.calibration.learning.on_duty import busy_units
from goldenhour.calibration.log.responses import Responses
from goldenhour.routing import Routers

_NEAR_TIE_SECONDS = 30.0
_LEAST_CALLS, _BANDS = 50, 5


class Why(Enum):
    NEAREST = "The nearest station answered"
    NEAREST_BUSY = "It had no unit free, or none on duty"
    NEAREST_SLOWER = "Its unit was sent too, but another was first on scene"
    ON_THE_ROAD = "The unit that came had just left another call"
    NEAR_TIE = f"The station that answered was within {_NEAR_TIE_SECONDS:g} s of it"
    UNEXPLAINED = "The log does not show why, as when a unit is away from its station"


@dataclass(frozen=True, eq=False)
class StationChoices:
    """The station that answered and the nearest one, for calls whose first unit has a station."""

    row: Ints
    station: Ints
    nearest: Ints
    why: Ints
    """An index of `Why`."""
    lead_seconds: Floats
    """How much sooner the nearest free station is than the next. NaN if there was no choice."""
    passed_over: Bools


def station_choices(
    responses: Responses, fleet: LoggedFleet, drives: Drives, routers: Routers
) -> StationChoices:
    drives = drives.only(responses.is_first[drives.row] & (fleet.home[drives.row] >= 0))
    rows, calls = drives.row, np.arange(len(drives))
    waypoints = routers.prepared(drives.vehicle).snapper.snap_many(*fleet.places.T)
    seconds = np.empty((len(waypoints), len(drives)))
    for _, router, members in drives.by_hour(routers):
        seconds[:, members] = router.matrix(waypoints, drives.scenes.take(members))
    seconds[[not each.ambulances for each in fleet.stations]] = np.inf
    starts, ends = responses.busy
    first_sent = np.minimum.reduceat(starts, responses.first)
    moment = first_sent[np.searchsorted(responses.first, rows)] - 1
    free, sent = np.zeros((2, *seconds.shape), bool)
    for n, station in enumerate(fleet.stations):
        own = fleet.home == n
        staffed = (
            station.ambulances if fleet.on_duty is None else fleet.on_duty[n, responses.hour[rows]]
        )
        free[n] = busy_units(starts[own], ends[own], moment) < np.array(staffed)
        sent[n] = np.isin(responses.log.call[rows], responses.log.call[own])
    home, nearest, on_road = fleet.home[rows], seconds.argmin(axis=0), responses.on_the_road[rows]
    causes = (
        home == nearest,
        ~free[nearest, calls] & ~sent[nearest, calls],
        sent[nearest, calls],
        on_road,
        seconds[home, calls] <= seconds[nearest, calls] + _NEAR_TIE_SECONDS,
        np.ones(len(rows), bool),
    )
    open_to = np.where(free | sent, seconds, np.inf)
    best, second = np.sort(np.vstack([open_to, np.full(len(rows), np.inf)]), axis=0)[:2]
    has_choice = np.isfinite(second) & ~on_road
    lead = np.subtract(second, best, np.full(len(rows), np.nan), where=has_choice)
    why = np.argmax(causes, axis=0).astype(np.int32)
    return StationChoices(rows, home, nearest, why, lead, seconds[home, calls] > best)


def pass_over_curve(choices: StationChoices) -> Floats | None:
    """The chance that the nearest free station is passed over, against its lead."""
    known = ~np.isnan(choices.lead_seconds)
    lead, passed = choices.lead_seconds[known], choices.passed_over[known]
    if len(lead) < _LEAST_CALLS:
        return None
    band = (lead.argsort().argsort() * _BANDS // len(lead)).astype(np.int32)
    middles = [np.median(lead[band == each]) for each in range(_BANDS)]
    return np.array([middles, shares_by(passed, band, _BANDS)])
