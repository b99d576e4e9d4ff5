"""The interface of a demand model: what planning, simulation and forecasting ask of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from scipy.sparse import csr_array

from goldenhour.base import DEFAULT_SCENARIOS, Floats, Ints, Provenance, Vehicle
from goldenhour.city import Zones
from goldenhour.demand.spatial.zones_to_junctions import GridPoints

HOURS_PER_YEAR = 365 * 24
DEFAULT_LEVEL = 0.9


class Basis(StrEnum):
    """What demand is worked out from."""

    CENSUS = "census"
    SURVEY = "survey"
    CALLS = "calls"


@dataclass(frozen=True, eq=False)
class Calls:
    """Emergency calls in order of time, drawn at random or replayed from a log."""

    seconds: Floats
    """From the start of the period."""
    lat: Floats
    lon: Floats
    zone: Ints
    """An index of the zones, or -1 for a logged call outside them all."""
    priority: Ints | None = None
    """1 is the most urgent. Known only from a call log."""

    def __len__(self) -> int:
        return len(self.seconds)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Expected calls, with intervals: a row for each hour, and a column for each zone.

    A count lies from `low` to `high` with a probability of at least `level`.
    """

    hours: tuple[int, ...]
    level: float
    mean: Floats
    low: Floats
    high: Floats

    # For each hour, over the whole city.
    total_mean: Floats
    total_low: Floats
    total_high: Floats


class DemandSource(Protocol):
    """The demand that plans and simulations need, from this process or the demand service.

    Hours are hours of the week. A `vehicle` of `None` stands for all patients together.
    """

    @property
    def provenance(self) -> Provenance: ...

    @property
    def zone_ids(self) -> tuple[str, ...]: ...

    @property
    def warnings(self) -> tuple[str, ...]:
        """Messages about demand that a plan or a simulation leaves out."""
        ...

    def spread(self, network: Vehicle) -> csr_array:
        """The share of each zone's demand (a row) that is nearest to each node (a column).

        A row sums to 1, or to 0 for a zone that is off the map. Do not modify the result.
        """
        ...

    def hourly_calls(self, vehicle: Vehicle | None) -> Floats:
        """The calls expected in the whole city in each hour."""
        ...

    def scenarios(
        self,
        vehicle: Vehicle | None,
        hour: int | None = None,
        *,
        count: int = DEFAULT_SCENARIOS,
        seed: int = 0,
    ) -> Floats:
        """Trips a year, a row for each scenario. A larger `count` only adds rows."""
        ...

    def calls(
        self, vehicle: Vehicle | None, *, hours: float, start_hour: float = 0, seed: int = 0
    ) -> Calls:
        """Random calls over a period of `hours`, at the expected rates."""
        ...


class Demand(DemandSource, Protocol):
    """A demand model in this process, which also has zones, rates and forecasts."""

    @property
    def zones(self) -> Zones:
        """The city's zones, or those of a call log. Rely on their ids and shapes only."""
        ...

    @property
    def basis(self) -> Basis: ...

    @property
    def version(self) -> int | None:
        """The version of the fitted model, if there is one."""
        ...

    @property
    def points(self) -> GridPoints:
        """Where in its zone a call may come from."""
        ...

    def rates(self, vehicle: Vehicle | None, hour: int | None = None) -> Floats:
        """Each zone's expected trips a year, with people where they are at `hour` if given."""
        ...

    def forecast(
        self, vehicle: Vehicle | None, hours: Sequence[int], *, level: float = DEFAULT_LEVEL
    ) -> Forecast: ...
