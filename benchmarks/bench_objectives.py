"""Plans for a response target, against today's plan, spopt's models and MEXCLP solved exactly."""

import math
import shutil
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import goldenhour as gh
from benchmarks.harness import (
    DATA,
    dhaka,
    has_data,
    print_table,
    run_command,
    san_francisco,
    scratch,
    verdict,
)
from goldenhour.base import Bools, Floats, Ints, shortest_path_forest
from goldenhour.city import City
from goldenhour.location import Plan, Question, Siting, shortlist
from goldenhour.simulation import Result, compare
from goldenhour.traveltime import start_up_seconds

_OUTPOSTS, _RADII, _PEER_SECONDS = 20, (0.6, 0.8, 1.0), 120
_MOST_SITES = 1100
"""The peers' tables hold this many sites and clients, which is all of Dhaka's."""


class _Table(NamedTuple):
    nodes: Ints
    seconds: Floats
    """A row for each client, and a column for each site."""
    weight: Floats


def run() -> None:
    if has_data("dhaka"):
        _optima(dhaka())
        _compare(dhaka(), 20, (40, 60, 140))
    if has_data("san_francisco"):
        folder, data = (
            shutil.copytree(str(san_francisco().folder), scratch() / "city"),
            DATA / "san_francisco",
        )
        engines = "--unit-types", "ENGINE", "--stations", data / "stations.csv"
        run_command("calibrate", folder, "--log", data / "responses.csv.gz", *engines)
        _compare(gh.open_city(folder), 8, (20, 44))


def _planner(city: City) -> gh.Planner:
    return gh.Planner(city, gh.load_travel_times(city), gh.load_demand(city))


def _table(planner: gh.Planner, seconds: Floats, most: int) -> _Table:
    problem = planner.problem(gh.Assumptions())
    graph, demand = problem.graph, problem.periods[0].mean_demand
    nodes = shortlist(graph, seconds, demand, np.ones(graph.node_count, np.int32), most)
    weight = np.bincount(shortest_path_forest(graph, seconds, nodes).source, demand, len(nodes))
    table = np.array([shortest_path_forest(graph, seconds, each).seconds[nodes] for each in nodes])
    return _Table(nodes, table.T[weight > 0], weight[weight > 0] / weight.sum())


def _spopt(table: _Table, outposts: int, radius: float | None) -> tuple[Ints, float]:
    """The sites and the optimum of spopt's MCLP or, with no radius, of its p-centre."""
    import pulp
    from spopt.locate import MCLP, PCenter

    if radius is None:
        model = PCenter.from_cost_matrix(table.seconds, outposts)
    else:
        model = MCLP.from_cost_matrix(table.seconds, 1e6 * table.weight, radius, outposts)
    model.solve(pulp.PULP_CBC_CMD(msg=False, gapRel=0), results=False)
    sites = np.flatnonzero([each.value() > 0.5 for each in model.fac_vars])
    drives = table.seconds[:, sites].min(axis=1)
    return table.nodes[sites], drives.max() if radius is None else table.weight @ (drives <= radius)


def _optima(city: City) -> None:
    planner = _planner(city)
    seconds, network = (
        planner.problem(gh.Assumptions()).periods[0].seconds,
        city.networks[gh.Vehicle.VAN],
    )
    whole = _table(planner, seconds, _MOST_SITES)

    def rows() -> Iterator[tuple[object, ...]]:
        for minutes, outposts, sites in (
            (10, 20, None),
            (15, 20, None),
            (20, 10, None),
            (None, 5, 30),
        ):
            table, question = whole, Question(outposts)
            if sites:  # spopt's p-centre has a variable for each pair of a site and a client.
                some = _table(planner, seconds, sites).nodes
                table = _Table(some, whole.seconds[:, some], whole.weight)
                question = Question(
                    outposts, candidates=Siting(planner, question, gh.Assumptions()).outposts(some)
                )
            goal, started = (
                gh.Goal(gh.Objective("coverage" if minutes else "worst"), minutes),
                time.perf_counter(),
            )
            score, between = gh.plan_for(planner, goal, question).score, time.perf_counter()
            theirs = _spopt(table, outposts, minutes and 60 * minutes)[1]
            assert score is not None
            ours, ratio = (
                score.within_target if minutes else score.value,
                (time.perf_counter() - between) / (between - started),
            )
            name = (
                f"{goal.objective}, {outposts} of {sites or network.graph.node_count}"
                + f", {minutes} min" * bool(minutes)
            )
            yield (
                name,
                f"{ours:.6f}",
                f"{theirs:.6f}",
                verdict(math.isclose(ours, theirs, rel_tol=1e-7)),
                f"{ratio:.1f}",
            )

    print_table(("Model on Dhaka", "Ours", "spopt", "Equal", "Times faster"), rows())


def _mexclp(cover: Bools, weight: Floats, ambulances: int, busy: float) -> tuple[Ints, float]:
    """Daskin's model, with no more than the usual number of outposts: each site's units, and the gap."""
    (clients, sites), depth = cover.shape, math.ceil(math.log(1e-4, busy))
    gains = np.kron((1 - busy) * busy ** np.arange(depth), weight * clients)
    room = max(depth, math.ceil(ambulances / _OUTPOSTS))
    each, ones = sparse.eye_array(sites), np.ones((1, sites))
    rows = [
        [
            sparse.csr_array(cover, dtype=float),
            None,
            -sparse.hstack([sparse.eye_array(clients)] * depth),
        ],
        [-each, room * each, None],
        [-ones, None, None],
        [None, -ones, None],
    ]
    least = np.r_[np.zeros(clients + sites), -ambulances, -_OUTPOSTS]
    most = np.r_[np.full(clients + sites, np.inf), -ambulances, 0]
    found = milp(
        np.r_[np.zeros(2 * sites), -gains],
        constraints=LinearConstraint(sparse.block_array(rows), least, most),
        integrality=np.r_[np.ones(2 * sites), np.zeros(len(gains))],
        bounds=Bounds(0, np.r_[np.full(sites, room), np.ones(sites + len(gains))]),
        options={"time_limit": _PEER_SECONDS, "mip_rel_gap": 1e-4},
    )
    return found.x[:sites].round().astype(int), found.mip_gap


def _compare(city: City, minutes: float, fleets: tuple[int, ...]) -> None:
    """Each peer is given the best of three radii, judged on the very calls that are reported."""
    planner, folder = _planner(city), scratch()
    simulator = gh.Simulator(city, planner.times, planner.demand)
    settings = gh.Settings(travel="sampled", days=28, seed=1, target_minutes=minutes)
    calls = planner.demand.hourly_calls(gh.Vehicle.VAN)
    week = np.average([planner.times.edge_seconds(gh.Vehicle.VAN, h) for h in range(168)], 0, calls)
    table, command = (
        _table(planner, week, _MOST_SITES),
        ("plan", city.folder, "--outposts", _OUTPOSTS),
    )
    usual_seconds, _ = run_command(*command, "--out", folder / "today.json")
    siting = Siting(planner, Question(_OUTPOSTS), gh.Assumptions())

    def by_load(plan: Plan, ambulances: int) -> Result:
        return simulator.run(planner.evaluate(plan, gh.Assumptions(), ambulances)[0], settings)

    def late(result: Result) -> float:
        return 1 - (result.within_target.value or 0)

    def against(peer: Result, ours: Result) -> str:
        gain = compare(peer, ours).within_target
        value, high = (100 * (each or 0) / late(peer) for each in (gain.value, gain.high))
        return f"{late(peer):.1%}; {value:.1f} ± {high - value:.1f}% fewer"

    today = gh.load_plan(folder / "today.json", city)
    usual = by_load(today, max(fleets))
    steps = sum(each.mean.value or 0 for each in (usual.handling, usual.turnout, usual.access))
    radii = [each * (60 * minutes - steps - start_up_seconds(planner.times, 18)) for each in _RADII]
    mclp = [siting.plan(_spopt(table, _OUTPOSTS, radius)[0]) for radius in radii]

    def rows() -> Iterator[tuple[object, ...]]:
        for count in fleets:
            asked = "--ambulances", count, "--objective", "on-time", "--target", minutes
            seconds, megabytes = run_command(*command, *asked, "--out", folder / "ours.json")
            ours, baseline = (
                simulator.run(gh.load_plan(folder / "ours.json", city), settings),
                by_load(today, count),
            )
            expected, gaps = [], []
            for radius in radii:
                units, gap = _mexclp(
                    table.seconds <= radius, table.weight, count, baseline.utilisation.value or 0
                )
                expected.append(
                    simulator.run(siting.plan(table.nodes[units > 0], units[units > 0]), settings)
                )
                gaps.append(gap)
            peers = (
                baseline,
                min((by_load(each, count) for each in mclp), key=late),
                min(expected, key=late),
            )
            cost = f"{seconds:.0f} s, {seconds / usual_seconds:.1f} times", f"{megabytes:,.0f} MB"
            yield (
                count,
                f"{late(ours):.1%}",
                *(against(each, ours) for each in peers),
                f"{max(gaps):.2%}",
                *cost,
            )

    print(
        f"{city.name or 'City'}: later than {minutes:g} min. Today's plan took {usual_seconds:.0f} s.\n"
    )
    header = (
        "Ambulances",
        "On-time plan",
        "Today's plan",
        "MCLP",
        "MEXCLP",
        "Its gap",
        "Time",
        "Memory",
    )
    print_table(header, rows())
