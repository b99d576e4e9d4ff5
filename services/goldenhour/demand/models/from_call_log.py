"""The demand model that is fitted to a call log.

A log does not say which vehicle a patient would take, so every vehicle gets all of its calls.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array

from goldenhour.base import DEFAULT_SCENARIOS, HOURS_PER_WEEK, Floats, Provenance, Vehicle
from goldenhour.city import City, Zones
from goldenhour.demand.call_log.zoning import MIN_GRID_METERS, Zoning
from goldenhour.demand.interface import DEFAULT_LEVEL, HOURS_PER_YEAR, Basis, Calls, Forecast
from goldenhour.demand.models.argument_checks import check_hour, check_scenario_count, random_stream
from goldenhour.demand.models.forecast_intervals import forecast_week
from goldenhour.demand.models.poisson_arrivals import WeeklyRate, draw_calls
from goldenhour.demand.spatial.zones_to_junctions import (
    GridPoints,
    grid_points,
    off_map_warnings,
    spread,
)


def logged_arrays(city: City, zoning: Zoning) -> dict[str, NDArray[Any]]:
    """The zones and call places to store. Places are 100 m squares, so no address is kept."""
    log, zones = zoning.log, zoning.zones
    placed = log.located & (log.zone >= 0)
    xy = np.column_stack(city.roads.plane.project(lat=log.lat[placed], lon=log.lon[placed]))
    squares = MIN_GRID_METERS * (np.floor(xy / MIN_GRID_METERS) + 0.5)
    rows, mass = np.unique(np.column_stack([log.zone[placed], squares]), axis=0, return_counts=True)
    places = np.column_stack([rows, mass])
    if len(unseen := np.setdiff1d(np.arange(len(zones)), log.zone[placed])):
        grid = grid_points(city, zones)
        more = np.column_stack([grid.zone, grid.x, grid.y, grid.weight])[np.isin(grid.zone, unseen)]
        places = np.vstack([places, more])
    text = json.dumps({"ids": zones.ids, "shapes": shapely.to_wkt(zones.shapes, 7).tolist()})
    return {
        "zones": np.frombuffer(text.encode(), np.uint8),
        "places": places[np.argsort(places[:, 0], kind="stable")],
        "priority_counts": np.bincount([1] if log.priority is None else log.priority)[1:],
    }


class LoggedDemand:
    """A `Demand` with the rate of each zone and hour of the week that a call log showed."""

    basis = Basis.CALLS
    provenance = Provenance.LEARNED

    def __init__(self, city: City, arrays: Mapping[str, NDArray[Any]], version: int) -> None:
        stored, places = json.loads(arrays["zones"].tobytes()), arrays["places"]
        self._city, self.version = city, version
        self._calls: Floats = arrays["calls"]
        self._zone_calls, self._dispersion = arrays["zone_calls"], arrays["dispersion"]
        self._priorities = arrays["priority_counts"] / arrays["priority_counts"].sum()
        self.zone_ids = tuple(stored["ids"])
        shapes, count = tuple(shapely.from_wkt(stored["shapes"])), len(self.zone_ids)
        self.zones = Zones(self.zone_ids, shapes, np.zeros(count))
        zone = places[:, 0].astype(np.int32)
        self.points = GridPoints.of(city.roads.plane, count, zone, places[:, 1:3], places[:, 3])
        self.warnings = off_map_warnings(self.zones, self.points, self.rates(None))

    def spread(self, network: Vehicle) -> csr_array:
        return spread(self.points, self._city.networks[network])

    def rates(self, vehicle: Vehicle | None, hour: int | None = None) -> Floats:
        yearly: Floats = self._calls.mean(axis=0) * HOURS_PER_YEAR
        if hour is not None:
            check_hour(hour)
            yearly = yearly.sum() * self._calls[hour] / self._calls[hour].sum()
        return yearly

    def hourly_calls(self, vehicle: Vehicle | None) -> Floats:
        totals: Floats = self._calls.sum(axis=1)
        return totals

    def scenarios(
        self,
        vehicle: Vehicle | None,
        hour: int | None = None,
        *,
        count: int = DEFAULT_SCENARIOS,
        seed: int = 0,
    ) -> Floats:
        """The city's rate varies as its weeks did, and a zone's more if it rests on few calls."""
        check_scenario_count(count, len(self.zones))
        steadiness, calls = 1 / max(self._dispersion[2], 1e-9), self._zone_calls
        level = random_stream(seed, "level").gamma(steadiness, 1 / steadiness, (count, 1))
        own = random_stream(seed, "zones").gamma(calls, 1 / calls, (count, len(calls)))
        return level * own * self.rates(vehicle, hour)

    def calls(
        self, vehicle: Vehicle | None, *, hours: float, start_hour: float = 0, seed: int = 0
    ) -> Calls:
        random = random_stream(seed, "calls")
        rate = WeeklyRate(self._calls, np.zeros(HOURS_PER_WEEK))
        calls = draw_calls(rate, self.points, start_hour, hours, random)
        if len(self._priorities) == 1:
            return calls
        drawn = 1 + random.choice(len(self._priorities), len(calls), p=self._priorities)
        return replace(calls, priority=drawn.astype(np.int32))

    def forecast(
        self, vehicle: Vehicle | None, hours: Sequence[int], *, level: float = DEFAULT_LEVEL
    ) -> Forecast:
        by_zone = self._dispersion[0] + 1 / self._zone_calls
        return forecast_week(self._calls, by_zone, self._dispersion[1], hours, level)
