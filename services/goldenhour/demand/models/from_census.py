"""Demand from the census: trips a year are ξ × population × share (Boutilier and Chan)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from goldenhour.base import (
    DEFAULT_SCENARIOS,
    HOURS_PER_WEEK,
    Floats,
    InputError,
    Provenance,
    Vehicle,
)
from goldenhour.city import City, Profile, Zones
from goldenhour.demand.interface import DEFAULT_LEVEL, HOURS_PER_YEAR, Basis, Calls, Forecast
from goldenhour.demand.models.argument_checks import check_hour, check_scenario_count, random_stream
from goldenhour.demand.models.forecast_intervals import forecast_week
from goldenhour.demand.models.poisson_arrivals import WeeklyRate, draw_calls
from goldenhour.demand.spatial import zones_to_junctions

TRIPS_PER_PERSON = (0.23, 0.40, 0.46)
"""ξ, the emergency trips that a person makes in a year: its least, likeliest and greatest."""
DEFAULT_PEAK_RATIO = 3.0
BUSIEST_HOUR, QUIETEST_HOUR = 9, 23
WORKING_HOURS = range(8, 20)
"""When the day population applies, except at the weekend."""
_OR_A_LOG = "or give a log to `calibrate --log` or `demand fit --calls`"


@dataclass(frozen=True, eq=False)
class Share:
    """The part of each zone's emergency trips that go by one vehicle."""

    mean: Floats | float
    deviation: float


def assumed_shares(profile: Profile) -> dict[Vehicle, Share]:
    """The shares in the paper's survey of Dhaka, except that the profile gives the vans' mean."""
    return {Vehicle.VAN: Share(profile.van_share, 0.039), Vehicle.SMALL: Share(0.25, 0.176)}


class CensusDemand:
    """A `Demand` from the zones' population. `surveyed` shares replace the assumed ones."""

    def __init__(
        self,
        city: City,
        surveyed: Mapping[Vehicle, Share] | None = None,
        peak_ratio: float = DEFAULT_PEAK_RATIO,
        version: int | None = None,
    ) -> None:
        self._city = city
        self.basis = Basis.SURVEY if surveyed else Basis.CENSUS
        self.version = version
        self._shares = {**assumed_shares(city.profile), **(surveyed or {})}
        self._night = city.zones.population
        self._day = self._night if city.zones.day_population is None else city.zones.day_population
        if not len(city.zones):
            raise InputError(
                f"{city.name} has no zones, and so no demand: build it with --zones, {_OR_A_LOG}"
            )
        if not (self._night + self._day).any():
            raise InputError(
                f"no zone of {city.name} has any population, so it has no demand: "
                f"build it with --census, {_OR_A_LOG}"
            )
        self._curve, self._tilt = _daily_curve(peak_ratio)
        day, hour = np.divmod(np.arange(HOURS_PER_WEEK), 24)
        self._at_work = np.isin(hour, WORKING_HOURS) & ~np.isin(day, city.weekend)

    @property
    def provenance(self) -> Provenance:
        if self._city.generated:
            return Provenance.GENERATED
        return Provenance.LEARNED if self.basis is Basis.SURVEY else Provenance.ASSUMED

    @property
    def zones(self) -> Zones:
        return self._city.zones

    @property
    def zone_ids(self) -> tuple[str, ...]:
        return self.zones.ids

    @property
    def points(self) -> zones_to_junctions.GridPoints:
        return zones_to_junctions.grid_points(self._city, self.zones)

    @property
    def warnings(self) -> tuple[str, ...]:
        return zones_to_junctions.off_map_warnings(self.zones, self.points, self.rates(None))

    def spread(self, network: Vehicle) -> csr_array:
        return zones_to_junctions.spread(self.points, self._city.networks[network])

    def rates(self, vehicle: Vehicle | None, hour: int | None = None) -> Floats:
        if hour is not None:
            return self._trips_per_person(vehicle) * self._population_at(hour)
        by_day = float(np.mean(self._curve * self._at_work))
        return self._trips_per_person(vehicle) * (self._night + by_day * (self._day - self._night))

    def hourly_calls(self, vehicle: Vehicle | None) -> Floats:
        totals: Floats = self._week(vehicle).sum(axis=1)
        return totals

    def scenarios(
        self,
        vehicle: Vehicle | None,
        hour: int | None = None,
        *,
        count: int = DEFAULT_SCENARIOS,
        seed: int = 0,
    ) -> Floats:
        """With one seed, every vehicle and hour gets the same ξ and the same random draws."""
        check_scenario_count(count, len(self.zones))

        def chances(purpose: str, columns: int = len(self.zones)) -> Floats:
            return random_stream(seed, purpose).random((count, columns))

        peak = (self._day + self._night) / 2 if hour is None else self._population_at(hour)
        least, most = np.minimum(self._day, self._night), np.maximum(self._day, self._night)
        population = _triangular(chances("population"), least, peak, most)
        share = sum(
            _truncated_normal(chances(f"{each} share"), self._shares[each])
            for each in _vehicles(vehicle)
        )
        return _triangular(chances("trips", 1), *TRIPS_PER_PERSON) * population * share

    def calls(
        self, vehicle: Vehicle | None, *, hours: float, start_hour: float = 0, seed: int = 0
    ) -> Calls:
        rate = WeeklyRate(self._week(vehicle), self._tilt)
        random = random_stream(seed, f"{vehicle} calls")
        return draw_calls(rate, self.points, start_hour, hours, random)

    def forecast(
        self, vehicle: Vehicle | None, hours: Sequence[int], *, level: float = DEFAULT_LEVEL
    ) -> Forecast:
        """The intervals hold the doubt about ξ and the shares, as well as chance."""
        least, peak, most = TRIPS_PER_PERSON
        shared = ((most - least) ** 2 - (peak - least) * (most - peak)) / 18 / peak**2
        deviation = np.hypot.reduce([self._shares[each].deviation for each in _vehicles(vehicle)])
        own = (1 + shared) * (peak * deviation / self._trips_per_person(vehicle)) ** 2
        weight = self.rates(vehicle) / self.rates(vehicle).sum()
        total = shared + float(own @ weight**2)
        return forecast_week(self._week(vehicle), shared + own, total, hours, level)

    def _trips_per_person(self, vehicle: Vehicle | None) -> Floats:
        share = sum(self._shares[each].mean for each in _vehicles(vehicle))
        trips: Floats = np.full(len(self.zones), TRIPS_PER_PERSON[1]) * share
        return trips

    def _population_at(self, hour: int) -> Floats:
        check_hour(hour)
        return self._day if self._at_work[hour] else self._night

    def _week(self, vehicle: Vehicle | None) -> Floats:
        population = np.where(self._at_work[:, None], self._day, self._night)
        return self._curve[:, None] * population * self._trips_per_person(vehicle) / HOURS_PER_YEAR


def _vehicles(vehicle: Vehicle | None) -> list[Vehicle]:
    return list(Vehicle) if vehicle is None else [vehicle]


def _daily_curve(peak_ratio: float) -> tuple[Floats, Floats]:
    """Each hour of the week's mean rate, averaging 1, and its tilt: see `WeeklyRate`."""
    if not 1 <= peak_ratio <= 100:
        raise InputError(f"--peak-ratio must be from 1 to 100, not {peak_ratio}")
    hours = np.arange(HOURS_PER_WEEK + 1)
    rate = np.interp(hours, [BUSIEST_HOUR, QUIETEST_HOUR], [peak_ratio, 1], period=24)
    mean = (rate[:-1] + rate[1:]) / 2
    return mean / mean.mean(), np.diff(rate) / (2 * mean)


def _triangular(chance: Floats, least: ArrayLike, peak: ArrayLike, most: ArrayLike) -> Floats:
    """Quantiles of a triangular distribution, which may have no width."""
    width, rise = np.subtract(most, least), np.subtract(peak, least)
    return np.where(
        chance * width < rise,
        least + np.sqrt(chance * width * rise),
        most - np.sqrt((1 - chance) * width * (width - rise)),
    )


def _truncated_normal(chance: Floats, share: Share) -> Floats:
    """Quantiles of a normal distribution that is truncated to [0, 1]."""
    deviation = max(share.deviation, 1e-12)
    below, within = ndtr(-share.mean / deviation), ndtr((1 - share.mean) / deviation)
    drawn: Floats = share.mean + deviation * ndtri(below + chance * (within - below))
    return np.clip(drawn, 0, 1)
