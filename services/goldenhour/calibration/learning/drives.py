"""A log's drives to the scene, and the routes that they would have taken."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from goldenhour.base import Bools, Floats, Ints, Vehicle
from goldenhour.calibration.learning.fleet import LoggedFleet, nearest
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.calibration.log.responses import Responses
from goldenhour.routing import PreparedNetwork, Router, Routers, Waypoints

MAX_DRIVES = 20_000
"""A longer log is sampled, as more drives would change no figure that matters."""
_FORECOURT_SECONDS = 30.0
_FASTEST_METERS_A_SECOND = 50.0


@dataclass(frozen=True, eq=False)
class Drives:
    """Logged drives to a scene, with both ends snapped to the roads. `row` indexes the log."""

    vehicle: Vehicle
    row: Ints
    origins: Waypoints
    scenes: Waypoints
    hour: Ints
    """The hour of the week."""
    seconds: Floats
    meters: Floats
    """By the shortest road."""
    from_known_place: Bools
    """False where the origin is a guess: the nearest station, or the unit's last call."""
    is_possible: Bools
    """False where no vehicle could have gone so far in the time."""

    def __len__(self) -> int:
        return len(self.row)

    @property
    def forecourt_seconds(self) -> Floats:
        """The time from a station to its road, which a route counts apart as access time."""
        return np.minimum(self.origins.access_seconds, _FORECOURT_SECONDS)

    def only(self, chosen: Bools) -> "Drives":
        arrays = {k: v[chosen] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        waypoints = {k: v.take(chosen) for k, v in vars(self).items() if isinstance(v, Waypoints)}
        return replace(self, **arrays, **waypoints)  # type: ignore[arg-type]

    def by_hour(self, routers: Routers) -> Iterator[tuple[int, Router, list[int]]]:
        for hour in np.unique(self.hour).tolist():
            yield hour, routers.at(self.vehicle, hour), np.flatnonzero(self.hour == hour).tolist()

    def route_seconds(self, routers: Routers) -> Floats:
        seconds = np.empty(len(self))
        for _, router, members in self.by_hour(routers):
            seconds[members] = [router.seconds(self.origins[n], self.scenes[n]) for n in members]
        return seconds


def drives_in(responses: Responses, fleet: LoggedFleet, prepared: PreparedNetwork) -> Drives:
    """The drives with both stamps and a place. A unit that has just left a call starts there."""
    log, network = responses.log, prepared.network
    timed = ~np.isnan(responses.at(Stamp.ON_SCENE) - responses.at(Stamp.EN_ROUTE) + log.place[:, 0])
    has_origin, has_home = ~np.isnan(log.origin[:, 0]), fleet.home >= 0
    usable = timed & (Stamp.ON_SCENE in responses.recorded)
    rows = np.flatnonzero(usable & (has_origin | has_home | responses.is_first))
    if len(rows) > MAX_DRIVES:
        rows = np.sort(np.random.default_rng(0).choice(rows, MAX_DRIVES, replace=False))
    guess = nearest(log.place[rows], fleet.stations, network)
    origin = fleet.places[np.where(has_home[rows], fleet.home[rows], guess)]
    before, on_road = responses.previous[rows], responses.on_the_road[rows]
    at_scene = on_road & np.isnan(responses.at(Stamp.AT_HOSPITAL)[before])
    at_scene &= ~np.isnan(responses.at(Stamp.ON_SCENE)[before] + log.place[before, 0])
    origin[at_scene] = log.place[before[at_scene]]
    origin[has_origin[rows]] = log.origin[rows[has_origin[rows]]]
    # Where no unit is named, the nearest station is all that is known, and the fit is robust.
    has_no_units = fleet.on_duty is None and not fleet.are_posts_assumed
    origins, scenes = (prepared.snapper.snap_many(*each.T) for each in (origin, log.place[rows]))
    shortest, on_map = Router(prepared, network.meters), origins.on_map & scenes.on_map
    meters = np.full(len(rows), np.inf)
    meters[on_map] = list(map(shortest.seconds, origins.take(on_map), scenes.take(on_map)))
    stamped = responses.at(Stamp.ON_SCENE)[rows] - responses.at(Stamp.EN_ROUTE)[rows]
    drives = Drives(
        network.vehicle,
        rows.astype(np.int32),
        origins,
        scenes,
        responses.hour_of_week[rows],
        responses.span(Stamp.EN_ROUTE, Stamp.ON_SCENE, rows),
        meters,
        has_origin[rows] | (has_home[rows] & ~on_road) | has_no_units,
        meters < _FASTEST_METERS_A_SECOND * (stamped + responses.resolution_seconds.max()),
    )
    return drives.only(np.isfinite(meters))


def robust_line(meters: Floats, seconds: Floats) -> tuple[float, float]:
    """The intercept and slope with the least absolute error, by reweighted least squares."""
    columns, weights = np.column_stack([np.ones(len(meters)), meters]), np.ones(len(meters))
    for _ in range(100):
        line = np.linalg.lstsq(columns * weights[:, None], seconds * weights)[0]
        weights = np.maximum(np.abs(seconds - columns @ line), 0.1) ** -0.5
    return float(line[0]), float(line[1])
