"""Learning a fleet from a log: where its units wait, and how many are on duty in each hour."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from goldenhour.base import HOURS_PER_WEEK, Floats, Ints
from goldenhour.calibration.learning.on_duty import busy_units, units_on_duty
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.calibration.log.responses import Responses
from goldenhour.calibration.log.stations import Station
from goldenhour.city import Network
from goldenhour.tables import id_key

MAX_UNITS = 5000
_LEAST_DUTY_SHARE = 0.1
"""A unit that is on duty less than this is a spare."""
_AT_STATION_METERS = 300.0
_QUIET_CALLS = 7
"""A station that is nearest to fewer calls may have a unit that the log never shows."""
_PLACES_CLUSTERED = 20_000


@dataclass(frozen=True, eq=False)
class LoggedFleet:
    """A service's stations and staffing, as its dispatch log shows them."""

    stations: list[Station]
    """Each with the ambulances that a simulation gives it, and the units that are based there."""
    home: Ints
    """For each row of the log, the station of its unit, or -1."""
    on_duty: Floats | None
    """Units by station and hour of the log, roaming ones last. None if the log names no units."""
    berths: list[int]
    """The station of each ambulance, the most staffed first."""
    weekly_on_duty: Floats
    are_posts_assumed: bool
    assumptions: list[str]

    @property
    def places(self) -> Floats:
        return np.array([(each.lat, each.lon) for each in self.stations])


def learn_fleet(
    responses: Responses,
    stations: Sequence[Station],
    call_places: Floats,
    network: Network,
    weekend: Sequence[int],
) -> LoggedFleet:
    """Learn the fleet. With no stations, a post for each unit is put where calls cluster."""
    stations, notes, unit = list(stations), [], responses.log.unit
    are_posts_assumed = not stations
    unit_home, home = _homes(responses, stations, network)
    on_duty = None
    if 0 < len(unit.names) <= MAX_UNITS and (unit.of_row >= 0).mean() > 0.5:
        on_duty = units_on_duty(responses, unit_home, len(stations))
    counts = _peak_units(responses, home, len(stations)) if on_duty is None else on_duty.copy()
    if are_posts_assumed:
        count = max(round(_by_hour_of_week(counts[-1], responses, weekend).max()), 1)
        stations = _posts(call_places, count, network)
        counts = np.vstack([np.zeros((len(stations), counts.shape[1])), counts])
    demand = np.bincount(nearest(call_places, stations, network), minlength=len(stations))
    given = np.array([each.ambulances or 0 for each in stations])
    if on_duty is None and given.any():
        counts = np.append(given, 0)[:, None] * np.ones(counts.shape)
    elif on_duty is not None and (home >= 0).mean() > 0.5:
        may_have = np.array([each.ambulances != 0 for each in stations])
        counts[:-1][may_have & (counts[:-1].max(axis=1) == 0) & (demand < _QUIET_CALLS)] = 1
    elif on_duty is not None and not are_posts_assumed:
        notes.append(
            "Most units keep to no one station, so they are shared out by each one's calls."
        )
    at_each = on_duty is None and not given.any()
    berths = _berths(counts[:, responses.timeline.logged], given, demand, at_each)
    if given.any() and abs(given.sum() / len(berths) - 1) > 0.1:
        notes.append(
            f"The stations have {given.sum():,} ambulances, but the fleet is the "
            f"{len(berths):,} that the log shows on duty."
        )
    if are_posts_assumed:
        notes.append(
            f"The units' posts are not known, so {len(set(berths)):,} are assumed, where calls cluster."
        )
    weekly = np.minimum(_by_hour_of_week(counts.sum(axis=0), responses, weekend), len(berths))
    if on_duty is None:
        weekly[:] = len(berths)
        notes.append(f"No unit can be told apart, so {len(berths):,} are taken to be on duty.")
    for number, each in enumerate(stations):
        based = (unit.names[own] for own in np.flatnonzero(unit_home == number))
        units = tuple(dict.fromkeys((*each.units, *based)))
        stations[number] = replace(each, ambulances=berths.count(number), units=units)
    return LoggedFleet(stations, home, on_duty, berths, weekly, are_posts_assumed, notes)


def nearest(places: Floats, stations: Sequence[Station], network: Network) -> Ints:
    """The station nearest to each place as the crow flies, or -1 for no place."""
    return _nearest(places, stations, network)[0]


def _nearest(places: Floats, stations: Sequence[Station], network: Network) -> tuple[Ints, Floats]:
    plane, known = network.roads.plane, ~np.isnan(places[:, 0])
    own = plane.project(lat=[each.lat for each in stations], lon=[each.lon for each in stations])
    xy = np.column_stack(plane.project(lat=places[known, 0], lon=places[known, 1]))
    index, meters = np.full(len(places), -1, np.int32), np.full(len(places), math.inf)
    meters[known], index[known] = KDTree(np.column_stack(own)).query(xy)
    return index, meters


def _homes(
    responses: Responses, stations: Sequence[Station], network: Network
) -> tuple[Ints, Ints]:
    """The station of each unit, with a last entry of -1 for no unit, and that of each row.

    A unit's station is the one that lists it, or that its rows name or start from, or else the one
    that most of its quickest drives end near.
    """
    log = responses.log
    unit, of_unit = log.unit.of_row, np.full(len(log.unit.names) + 1, -1, np.int32)
    if not stations:
        return of_unit, of_unit[unit]
    by_name = {key: n for n, each in enumerate(stations) for key in _name_keys(each.name)}
    named = np.array([*(by_name.get(id_key(name), -1) for name in log.station.names), -1])
    start, meters = _nearest(log.origin, stations, network)
    own = np.where(meters <= _AT_STATION_METERS, start, named[log.station.of_row])
    listing = {id_key(name): n for n, each in enumerate(stations) for name in each.units}
    drive = responses.at(Stamp.ON_SCENE) - responses.at(Stamp.EN_ROUTE)
    near, guessed = nearest(log.place, stations, network), of_unit.copy()
    order = np.lexsort((drive, unit))
    for rows in np.split(order, np.flatnonzero(np.diff(unit[order])) + 1)[: MAX_UNITS + 1]:
        if (each := unit[rows[0]]) >= 0:
            of_unit[each] = listing.get(id_key(log.unit.names[each]), _majority(own[rows]))
            guessed[each] = _majority(near[rows[: max(len(rows) // 2, 4)]])
    unknown = of_unit[unit] < 0
    # Among roaming units a few seem to have a station by chance, so most must for any to count.
    if np.isnan(log.origin).all() and (guessed[unit[unknown]] >= 0).sum() > 0.6 * unknown.sum():
        of_unit = np.where(of_unit < 0, guessed, of_unit)
    return of_unit, np.where(own >= 0, own, of_unit[unit]).astype(np.int32)


def _name_keys(name: str) -> list[str]:
    """A log may have `7` for `Station 7`."""
    return [id_key(each) for each in (*re.findall(r"^\D*(\d+)$", name), name)]


def _majority(stations: Ints) -> int:
    votes = np.bincount(stations + 1)[1:]
    return int(votes.argmax()) if votes.max(initial=0) >= len(stations) / 2 else -1


def _peak_units(responses: Responses, home: Ints, stations: int) -> Floats:
    """Staffing for a log that names no units: the 99th percentile of those out at once."""
    (starts, ends), counts = responses.busy, np.zeros((stations + 1, len(responses.timeline)))
    for each in np.unique(home):
        own = home == each
        at_once = busy_units(starts[own], np.maximum(ends[own], starts[own] + 1), starts[own])
        counts[each] = math.ceil(np.quantile(at_once, 0.99))
    return counts


def _by_hour_of_week(counts: Floats, responses: Responses, weekend: Sequence[int]) -> Floats:
    """The mean of `counts` at each hour of working days or of days off, or else of any day."""
    timeline, week = responses.timeline, np.arange(HOURS_PER_WEEK)
    means = np.full(HOURS_PER_WEEK, counts[timeline.logged].mean())
    for group in (week % 24, week % 24 + 24 * np.isin(week // 24, weekend)):
        own = group[timeline.hour_of_week]
        hours = np.bincount(own, timeline.logged, 48)[group]
        total = np.bincount(own, counts * timeline.logged, 48)[group]
        means = np.divide(total, hours, means, where=hours > 0)
    return means


def _posts(places: Floats, count: int, network: Network) -> list[Station]:
    """Assumed stations at the k-means centres of calls, moved to junctions to hide addresses."""
    from sklearn.cluster import KMeans

    plane, places = network.roads.plane, places[:: len(places) // _PLACES_CLUSTERED + 1]
    xy = np.column_stack(plane.project(lat=places[:, 0], lon=places[:, 1]))
    centres = KMeans(min(count, len(np.unique(xy, axis=0))), n_init=3, random_state=0).fit(xy)
    junctions = KDTree(np.column_stack(plane.project(lat=network.node_lat, lon=network.node_lon)))
    nodes = np.unique(junctions.query(centres.cluster_centers_)[1])
    return [
        Station(f"Assumed post {n}", float(network.node_lat[node]), float(network.node_lon[node]))
        for n, node in enumerate(nodes, 1)
    ]


def _berths(counts: Floats, given: Ints, demand: Ints, at_each: bool) -> list[int]:
    """The station of each ambulance that `counts` shows on duty, the most staffed first.

    Roaming units are shared out as the `given` ambulances are, or else by the square root of each
    station's calls, which weighs the busy centre against the long way to the edges.
    """

    def duty(row: int, berth: int) -> float:
        return float((counts[row] > berth).mean())

    def staffed(row: int) -> int:
        return sum(duty(row, berth) >= _LEAST_DUTY_SHARE for berth in range(int(counts[row].max())))

    sizes = list(map(staffed, range(len(given))))
    berths = [(duty(n, k), -k, demand[n], n) for n, size in enumerate(sizes) for k in range(size)]
    weights = given * (1 + 1e-9 * demand) if given.any() else np.sqrt(demand + 1e-3)
    for berth in range(max(staffed(-1), sizes.count(0) * at_each, not berths)):
        n = int(np.argmax(weights / (np.array(sizes) + (1e-9 if at_each else 0.5))))
        berths.append((duty(-1, berth), -sizes[n], demand[n], n))
        sizes[n] += 1
    return [station for *_, station in sorted(berths, reverse=True)]
