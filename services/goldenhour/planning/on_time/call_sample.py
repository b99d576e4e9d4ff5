"""The calls that a search judges every plan on, with all that no plan changes worked out once.

They are drawn as the simulator draws them, in a replication whose number no simulation can have.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import (
    DEFAULT_OUTPOSTS,
    HOURS_PER_WEEK,
    Floats,
    InputError,
    Ints,
    Progress,
    Vehicle,
    offsets_of,
    row_of_each,
)
from goldenhour.location import Planner, Rules, shortlist
from goldenhour.planning.on_time.drive_odds import DriveOdds, drive_odds
from goldenhour.planning.on_time.site_times import WeekOfTraffic
from goldenhour.routing import PreparedNetwork, Router, Snapper
from goldenhour.simulation import (
    MeetAt,
    Operations,
    Patients,
    Settings,
    Stage,
    Step,
    Travel,
    Workload,
    draw_workload,
    drawn_calls,
    period_of,
)

UNSEEN_REPLICATION = 1000
ASSISTING = -2
"""In place of a zone: not a call, but a further unit that a call keeps busy."""
_MAX_SITES, _MIN_PLACES, _CELLS, _MAX_WEEKS = 2000, 400, 500, 520

CALL = np.dtype(
    [
        ("ready", np.float64),
        *((name, np.float32) for name in ("left", "turnout", "stay", "walk", "to_hospital")),
        *((name, np.int32) for name in ("column", "ends_at", "zone")),
    ],
    align=True,
)
"""A call as one vehicle meets it. `ready` is in seconds from a Monday 00:00, and `left` is what the
target leaves for the wait and the drive. `stay` is all that follows the drive, but for the table's
time `to_hospital`. `column` is its junction in the table, and `ends_at` where the crew is clear."""


class Replayed(NamedTuple):
    """What kernels need. Each array's first index is the vehicle."""

    calls: NDArray[np.void]
    seconds: NDArray[np.float32]
    """From each place (a row) to each place, and then to each junction that has a call."""
    pace: Floats
    start_up_seconds: Floats
    dispatch_returning: bool


@dataclass(frozen=True, eq=False)
class CallSample:
    replayed: Replayed
    odds: DriveOdds
    vehicles: tuple[Vehicle, ...]
    sites: Ints
    """The shortlisted candidates, as nodes of the first vehicle's network. They are the first places."""
    cell: Ints
    """For each of the first vehicle's columns, a group of junctions that are near each other."""
    settings: Settings
    logged_staffing: Floats | None
    weeks: int
    zones: int
    _counted: dict[int, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.replayed.calls[0])

    @property
    def calls(self) -> Floats:
        return self.calls_among(len(self))

    def calls_among(self, count: int) -> Floats:
        """How many of the first calls each zone (a row) has in each hour of the day.

        The last row is for calls outside any zone.
        """
        if count not in self._counted:
            calls, rows = self.replayed.calls[0, :count], self.zones + 1
            calls = calls[calls["zone"] != ASSISTING]
            keys = 24 * (calls["zone"] % rows) + (calls["ready"] // 3600 % 24).astype(int)
            self._counted[count] = (
                np.bincount(keys, None, 24 * rows).reshape(rows, 24).astype(float)
            )
        return self._counted[count]


def sample_calls(
    planner: Planner,
    settings: Settings,
    operations: Operations | None,
    vehicles: tuple[Vehicle, ...],
    rules: Rules,
    count: int,
    progress: Progress,
    workers: int | None,
) -> CallSample:
    """About `count` calls, in whole weeks. `settings` are those that a run would end up with."""
    progress.report("Drawing calls")
    workload, ready, weeks = _workload(planner, settings, operations, count)
    city, calls = planner.city, workload.calls
    hours = (ready // 3600 % HOURS_PER_WEEK).astype(np.int32)
    snappers = [Snapper(city.networks[each]) for each in vehicles]
    snapped = [each.snap_many(calls.lat, calls.lon) for each in snappers]
    nodes = [snapper.nearest_nodes(each) for snapper, each in zip(snappers, snapped, strict=True)]
    if not all((each >= 0).any() for each in nodes):
        raise InputError("no call is near a road that the fleet can use")
    weeks_of_traffic = [
        WeekOfTraffic.of(city.networks[v].graph, planner.times, v, hours[n >= 0], n[n >= 0])
        for v, n in zip(vehicles, nodes, strict=True)
    ]
    sites, places, hospitals = _places(planner, snappers, weeks_of_traffic[0], nodes[0], rules)
    ends = [np.unique(each[each >= 0]) for each in nodes]
    size = len(places[0])
    table = np.zeros((len(vehicles), size, size + max(map(len, ends))), np.float32)
    records = np.zeros((len(vehicles), len(calls)), CALL)
    walks = 0 if operations and Step.SCENE in operations.steps else 2
    for index, traffic in enumerate(weeks_of_traffic):
        own, node = places[index], nodes[index]
        traffic.fill(table[index], own, np.r_[own, ends[index]], progress, workers)
        records["ready"][index], records["zone"][index] = ready, calls.zone
        records["column"][index] = size + np.searchsorted(ends[index], node)
        walk = np.where(node >= 0, snapped[index].access_seconds, np.inf)
        _fill_steps(records[index], workload, settings, walk, walks)
        _fill_ends(records[index], workload, traffic, node, own, hospitals)
    if settings.meet_at is MeetAt.ROAD:  # No call is right at an outpost, so each has a start-up.
        np.maximum(table[:, :, size:], 1.0, out=table[:, :, size:])
    delays = _worst_delays(planner, settings, vehicles[0], hours, nodes[0])
    replayed = Replayed(
        _with_further_units(records, workload),
        table,
        np.array([each.pace for each in weeks_of_traffic]),
        np.array([each.start_up_seconds for each in weeks_of_traffic]),
        settings.dispatch_returning,
    )
    cell = np.r_[np.zeros(size, np.int32), _cells(weeks_of_traffic[0], nodes[0])[ends[0]]]
    odds = drive_odds(settings, operations, workload.priority, delays)
    logged = operations.on_duty_share if operations else None
    zones = len(planner.demand.zone_ids)
    return CallSample(replayed, odds, vehicles, sites, cell, settings, logged, weeks, zones)


def weekly_calls(planner: Planner, settings: Settings) -> float:
    patients = None if settings.patients is Patients.ALL else Vehicle(str(settings.patients))
    if not (calls := float(planner.demand.hourly_calls(patients).sum()) * settings.demand_scale):
        raise InputError("the city has no demand to plan for")
    return calls


def _workload(
    planner: Planner, settings: Settings, operations: Operations | None, count: int
) -> tuple[Workload, Floats, int]:
    assert settings.patients is not None
    weeks = min(math.ceil(count / weekly_calls(planner, settings)), _MAX_WEEKS)
    period = replace(period_of(settings), days=7 * weeks, warm_up_days=0)
    draw = settings.patients, period, settings.demand_scale, settings.seed, UNSEEN_REPLICATION
    if not len(calls := drawn_calls(planner.demand, *draw)):
        raise InputError(f"the city has too little demand to plan for: no call in {weeks} weeks")
    workload = draw_workload(calls, settings, period, operations, UNSEEN_REPLICATION)
    return workload, workload.ready_seconds + 3600 * period.start_hour, weeks


def _places(
    planner: Planner, snappers: list[Snapper], traffic: WeekOfTraffic, calls: Ints, rules: Rules
) -> tuple[Ints, list[Ints], Ints]:
    """The sites; each vehicle's node for every place; and which of the places are hospitals.

    Places are the sites, the hospitals, and enough junctions that a crew is always near to one.
    """
    graph, network = traffic.graph, snappers[0].network
    demand = np.bincount(calls[calls >= 0], minlength=graph.node_count).astype(float)
    most = max(_MAX_SITES, 2 * rules.outposts)
    sites = nodes = shortlist(graph, traffic.edge_seconds, demand, rules.role, most)
    if len(sites) < _MIN_PLACES:
        anywhere = np.ones(graph.node_count, np.int32)
        others = shortlist(graph, traffic.edge_seconds, demand, anywhere, _MIN_PLACES)
        nodes = np.r_[sites, np.setdiff1d(others, sites)]
    lat = np.r_[network.node_lat[nodes], [each.lat for each in planner.city.hospitals]]
    lon = np.r_[network.node_lon[nodes], [each.lon for each in planner.city.hospitals]]
    places = np.array([each.nearest_nodes(each.snap_many(lat, lon)) for each in snappers])
    places[0, : len(nodes)] = nodes
    kept = np.flatnonzero((places >= 0).all(axis=0) | (np.arange(len(lat)) < len(nodes)))
    return sites, list(np.maximum(places[:, kept], 0)), np.arange(len(nodes), len(kept))


def _cells(traffic: WeekOfTraffic, calls: Ints) -> Ints:
    demand = np.bincount(calls[calls >= 0], minlength=traffic.graph.node_count).astype(float)
    has_calls = (demand > 0).astype(np.int32)
    centres = shortlist(traffic.graph, traffic.edge_seconds, demand, has_calls, _CELLS)
    return traffic.from_nearest(centres)[1]


def _fill_steps(
    records: NDArray[np.void], workload: Workload, settings: Settings, walk: Floats, walks: int
) -> None:
    drawn, scene = workload.turnout_seconds, workload.scene_seconds
    records["turnout"] = turnout = np.where(np.isnan(drawn), 60 * settings.turnout_minutes, drawn)
    handling = workload.ready_seconds - workload.calls.seconds
    records["left"] = 60 * settings.target_minutes - handling - turnout - walk
    records["stay"] = np.nan_to_num(scene + walks * np.nan_to_num(walk, posinf=0))
    records["walk"] = walk


def _fill_ends(
    records: NDArray[np.void],
    workload: Workload,
    traffic: WeekOfTraffic,
    node: Ints,
    places: Ints,
    hospitals: Ints,
) -> None:
    """Where each crew is clear: at the nearest hospital, or by the place nearest to the scene."""
    records["ends_at"] = traffic.to_nearest(places)[1][node]
    is_logged = ~np.isnan(workload.transport_seconds)
    is_taken = workload.needs_transport & (is_logged | bool(len(hospitals)))
    later = np.nan_to_num(workload.transport_seconds) + workload.handover_seconds
    records["stay"] += later * is_taken
    if len(hospitals):
        seconds, which = traffic.to_nearest(places[hospitals])
        records["to_hospital"] = seconds[node] * (is_taken & ~is_logged)
        records["ends_at"][is_taken] = hospitals[which[node[is_taken]]]


def _with_further_units(records: NDArray[np.void], workload: Workload) -> NDArray[np.void]:
    """The calls in the order that they are ready, each followed by the further units it keeps."""
    counts = np.ones(records.shape[1], np.int32)
    for call, stays in workload.further_seconds.items():
        counts[call] += len(stays)
    starts = offsets_of(counts)
    records = records[:, row_of_each(starts)]
    for call, stays in workload.further_seconds.items():
        further = slice(starts[call] + 1, starts[call + 1])
        records["zone"][:, further], records["stay"][:, further] = ASSISTING, stays
    return np.ascontiguousarray(records[:, np.argsort(records["ready"][0], kind="stable")])


def _worst_delays(
    planner: Planner, settings: Settings, vehicle: Vehicle, hours: Ints, nodes: Ints
) -> Floats:
    """What the worst case adds to some drives to calls, each from the nearest of some others."""
    if settings.travel is not Travel.WORST_CASE and not settings.sampling.worst_case_share:
        return np.zeros((len(Stage), 1))
    prepared, nodes = PreparedNetwork(planner.city.networks[vehicle]), nodes[nodes >= 0]
    router = Router(prepared, planner.times.edge_seconds(vehicle, int(np.bincount(hours).argmax())))
    starts = nodes[: min(len(np.unique(nodes)) // 8 + 1, DEFAULT_OUTPOSTS)]
    others = nodes[~np.isin(nodes, starts)]
    origins = prepared.snapper.at_nodes(starts)
    ends = prepared.snapper.at_nodes(others[:200] if len(others) else starts)
    budget, is_papers = settings.budget_seconds, settings.travel is Travel.WORST_CASE
    budgets = budget, budget, settings.home_budget_seconds if is_papers else budget
    best = [[router.rank(origins, end, 1, each)[0] for end in ends] for each in budgets]
    return np.array([[each.worst_case_seconds - each.seconds for each in row] for row in best])
