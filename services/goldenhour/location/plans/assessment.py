"""A plan's catchments, coverage and critical roads. Times are undelayed, at the mean demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from goldenhour.base import Floats, Ints, shortest_path_forest
from goldenhour.location.planner import Planner
from goldenhour.location.plans.plan import Plan
from goldenhour.location.plans.question import Assumptions
from goldenhour.traveltime import start_up_seconds

DEFAULT_WITHIN_SECONDS = (600.0, 900.0, 1800.0)


@dataclass(frozen=True)
class Catchment:
    """The junctions that are nearest to one outpost, and their demand."""

    outpost: int
    trips_per_year: float
    share: float
    mean_seconds: float | None
    junctions: int
    zone_ids: tuple[str, ...]
    """The zones that it mainly serves."""


@dataclass(frozen=True)
class Coverage:
    within_seconds: float
    share: float


@dataclass(frozen=True)
class ZoneService:
    zone_id: str
    trips_per_year: float
    mean_seconds: float
    outpost: int


@dataclass(frozen=True)
class CriticalRoad:
    """An edge that is delayed in the plan's worst case."""

    edge: int
    name: str
    delay_seconds: float
    trips_per_year: float
    hour_of_week: int


@dataclass(frozen=True, eq=False)
class Assessment:
    plan: Plan
    catchments: tuple[Catchment, ...]
    coverage: tuple[Coverage, ...]
    zones: tuple[ZoneService, ...]
    """The worst served first."""
    critical_roads: tuple[CriticalRoad, ...]
    node_outpost: Ints
    """Each junction's nearest outpost, in the busiest of the hours."""
    node_seconds: Floats


def assess(
    planner: Planner,
    plan: Plan,
    assumptions: Assumptions,
    within_seconds: Sequence[float] = DEFAULT_WITHIN_SECONDS,
    ambulances: int | None = None,
) -> Assessment:
    plan, priced = planner.evaluate(plan, assumptions, ambulances)
    assert plan.cost is not None
    problem, network = planner.problem(assumptions), planner.city.networks[assumptions.vehicle]
    nodes = np.array([each.node for each in plan.outposts], np.int32)
    forests = [shortest_path_forest(problem.graph, each.seconds, nodes) for each in problem.periods]
    weights = np.array([each.weight for each in problem.periods])
    trips = weights[:, None] * [each.mean_demand for each in problem.periods]
    seconds, owner = np.array([f.seconds for f in forests]), np.array([f.source for f in forests])
    seconds += [[start_up_seconds(planner.times, hour)] for hour in plan.cost.hours]
    total, busiest = float(trips.sum()) or 1.0, owner[weights.argmax()]
    zones = _zones(planner, assumptions, weights @ seconds, busiest)
    loads = np.bincount(owner.ravel(), trips.ravel(), len(nodes))
    driven = np.bincount(owner.ravel(), (trips * seconds).ravel(), len(nodes))
    catchments = tuple(
        Catchment(
            outpost,
            load,
            load / total,
            float(driven[outpost] / load) if load else None,
            int((busiest == outpost).sum()),
            tuple(zone.zone_id for zone in zones if zone.outpost == outpost),
        )
        for outpost, load in enumerate(loads.tolist())
    )
    roads = [
        CriticalRoad(edge, network.edge_name(edge), delay, worst.largest_flow, hour)
        for hour, worst in zip(plan.cost.hours, priced.worst, strict=True)
        for edge, delay in zip(
            worst.delayed_edges.tolist(), worst.delay_seconds.tolist(), strict=True
        )
        if delay > 1e-6
    ]
    roads.sort(key=lambda road: -road.delay_seconds)
    coverage = tuple(
        Coverage(each, float(trips[seconds <= each].sum() / total)) for each in within_seconds
    )
    return Assessment(plan, catchments, coverage, zones, tuple(roads), busiest, weights @ seconds)


def _zones(
    planner: Planner, assumptions: Assumptions, seconds: Floats, owner: Ints
) -> tuple[ZoneService, ...]:
    demand, spread = planner.demand, planner.demand.spread(assumptions.vehicle)
    patients, count = assumptions.patients or assumptions.vehicle, assumptions.scenarios
    rates = demand.scenarios(patients, assumptions.hours[0], count=count, seed=assumptions.seed)
    served = spread @ csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)))
    rows = zip(
        demand.zone_ids, rates.mean(axis=0), spread @ seconds, served.argmax(axis=1), strict=True
    )
    zones = [
        ZoneService(zone, float(trips), float(mean), int(outpost))
        for (zone, trips, mean, outpost), share in zip(rows, spread.sum(axis=1), strict=True)
        if share and trips
    ]
    return tuple(sorted(zones, key=lambda zone: -zone.mean_seconds))
