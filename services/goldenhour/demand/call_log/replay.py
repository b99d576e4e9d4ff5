"""Turning a call log into calls that the simulator can replay."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from goldenhour.base import InputError, Ints
from goldenhour.city import City
from goldenhour.demand.call_log.reader import CallLog
from goldenhour.demand.call_log.timeline import timeline_of
from goldenhour.demand.call_log.zoning import ZoneSource, zone_at, zone_calls
from goldenhour.demand.interface import Calls
from goldenhour.demand.models.argument_checks import random_stream
from goldenhour.demand.spatial.zones_to_junctions import grid_points


@dataclass(frozen=True, eq=False)
class Replay:
    """A log's calls over whole days of the local clock, so each meets its own hour's traffic."""

    calls: Calls
    start: datetime
    start_hour: float
    """The hour of the week at `start`."""
    hours: float
    zone_ids: tuple[str, ...]
    """What `calls.zone` indexes: the log's zones, or else the city's, or else a grid's."""
    warnings: tuple[str, ...]
    logged: Ints | None = None
    """Each call's index among the log's calls that are on the map."""


def replay_calls(log: CallLog, city: City, seed: int = 0) -> Replay:
    """Prepare a log for replay. A call with only a zone gets a random place in that zone."""
    timeline = timeline_of(log)
    zoning = zone_calls(log, city)
    log = zoning.log
    lat, lon, zone, zone_ids = log.lat.copy(), log.lon.copy(), log.zone, log.zone_ids
    if (wanted := ~log.located & (zone >= 0)).any():
        points = grid_points(city, zoning.zones)
        wanted &= points.on_map[zone]
        lat[wanted], lon[wanted] = points.draw(zone[wanted], random_stream(seed, "replay"))
    if zoning.source is ZoneSource.GRID and len(city.zones):
        zone, zone_ids = zone_at(city.zones, lat, lon), city.zones.ids
    placed = np.flatnonzero(~np.isnan(lat))
    if not len(placed):
        raise InputError(f"no call in {log.source} is on the map of {city.name}")
    if lost := len(log) - len(placed):
        log = log.warned(f"{lost:,} calls in {log.source} have no place on the map to replay")
    if timeline.gaps:
        log = log.warned(f"{log.source} has {timeline.describe_gaps()}, replayed as they are")

    hour = timeline.hour_at(log.unix_seconds)
    first_day, last_day = timeline.day[[0, -1]].tolist()
    seconds = (log.unix_seconds - timeline.start_unix_seconds) % 3600
    seconds += 3600.0 * (timeline.clock_hour[hour] - 24 * first_day)
    order = placed[np.argsort(seconds[placed], kind="stable")]
    priority = None if log.priority is None else log.priority[order]
    return Replay(
        calls=Calls(seconds[order], lat[order], lon[order], zone[order], priority),
        start=timeline.moment(0).replace(hour=0, fold=0),
        start_hour=24.0 * first_day,
        hours=24.0 * (last_day - first_day + 1),
        zone_ids=zone_ids,
        warnings=log.warnings,
        logged=order.astype(np.int32),
    )
