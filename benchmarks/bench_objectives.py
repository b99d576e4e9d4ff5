"""Plans for a response target, against today's plan, spopt's models and MEXCLP solved exactly."""

import math
import shutil
import time
from dataclasses import replace
from functools import partial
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
from goldenhour.location.covering.p_centre import undominated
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
        contest = _Contest(dhaka(), 20)
        contest.report((40, 60, 140))
        contest.report_unlimited(60)
    if has_data("san_francisco"):
        data = DATA / "san_francisco"
        folder = shutil.copytree(str(san_francisco().folder), scratch() / "city")
        engines = "--unit-types", "ENGINE", "--stations", data / "stations.csv"
        run_command("calibrate", folder, "--log", data / "responses.csv.gz", *engines)
        _Contest(gh.open_city(folder), 8).report((20, 44))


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
    planner, assumptions = _planner(city), gh.Assumptions()
    seconds = planner.problem(assumptions).periods[0].seconds
    whole = _table(planner, seconds, _MOST_SITES)

    def row(minutes: int | None, outposts: int, sites: int | None = None) -> tuple[object, ...]:
        table, question = whole, Question(outposts)
        if sites:  # spopt's p-centre has a variable for each pair of a site and a client.
            some = _table(planner, seconds, sites).nodes
            table = _Table(some, whole.seconds[:, some], whole.weight)
            candidates = Siting(planner, question, assumptions).outposts(some)
            question = replace(question, candidates=candidates)
        goal = gh.Goal(gh.Objective.COVERAGE if minutes else gh.Objective.WORST, minutes)
        started = time.perf_counter()
        score = gh.plan_for(planner, goal, question).score
        between = time.perf_counter()
        theirs = _spopt(table, outposts, minutes and 60 * minutes)[1]
        ratio = (time.perf_counter() - between) / (between - started)
        ours = score.within_target if minutes else score.value
        is_equal = verdict(math.isclose(ours, theirs, rel_tol=1e-7))
        name = f"{goal.objective}, {outposts} of {len(table.nodes)}"
        return name, minutes or "", f"{ours:.6f}", f"{theirs:.6f}", is_equal, f"{ratio:.1f}"

    cases = (10, 20), (15, 20), (20, 10), (None, 5, 30)
    header = "Model on Dhaka", "Minutes", "Ours", "spopt", "Equal", "Times faster"
    print_table(header, (row(*each) for each in cases))


def _mexclp(
    cover: Bools, weight: Floats, ambulances: int, busy: float, outposts: int
) -> tuple[Ints, float]:
    """Daskin's model, with a limit on the outposts: each site's units, and the proven gap.

    The variables are each site's units, whether it is open, and whether each client has a first
    unit in reach, a second, and so on. Those after the last level would add under a thousandth.
    """
    units, useful = np.zeros(cover.shape[1], int), undominated(cover)
    kinds, kind = np.unique(cover[:, useful], axis=0, return_inverse=True)
    (clients, sites), depth = kinds.shape, math.ceil(math.log(1e-3, busy))
    gains = np.kron((1 - busy) * busy ** np.arange(depth), np.bincount(kind, weight) * clients)
    each, ones, reach = sparse.eye_array(sites), np.ones((1, sites)), sparse.csr_array(kinds * 1.0)
    levels = sparse.eye_array(clients * depth)
    rows = [
        [reach, None, -sparse.hstack([sparse.eye_array(clients)] * depth)],
        [-each, depth * each, None],
        [each, -each, None],
        [None, reach, -levels.tocsr()[:clients]],
        [None, None, levels.tocsr()[:-clients] - levels.tocsr()[clients:]],
        [-ones, None, None],
        [None, -ones, None],
    ]
    matrix = sparse.block_array(rows)
    found = milp(
        np.r_[np.zeros(2 * sites), -gains],
        constraints=LinearConstraint(
            matrix, np.r_[np.zeros(matrix.shape[0] - 2), -ambulances, -outposts]
        ),
        integrality=np.r_[np.ones(2 * sites), np.zeros(len(gains))],
        bounds=Bounds(0, np.r_[np.full(sites, depth), np.ones(sites + len(gains))]),
        options={"time_limit": _PEER_SECONDS, "mip_rel_gap": 1e-4},
    )
    units[useful] = found.x[:sites].round()
    while units.sum() < ambulances:  # Any that the model has no use for go where calls are most.
        units[np.argmax((units > 0) * (weight @ cover) / np.maximum(units, 1))] += 1
    return units, found.mip_gap


class _Contest:
    """Each peer is given the best of three radii, judged on the very calls that are reported."""

    def __init__(self, city: City, minutes: float) -> None:
        self._city, self._minutes, self._out = city, minutes, scratch() / "plan.json"
        self._planner = planner = _planner(city)
        self._siting = Siting(planner, Question(_OUTPOSTS), gh.Assumptions())
        settings = gh.Settings(travel="sampled", days=28, seed=1, target_minutes=minutes)
        self._run = partial(
            gh.Simulator(city, planner.times, planner.demand).run, settings=settings
        )
        hours = [planner.times.edge_seconds(gh.Vehicle.VAN, each) for each in range(168)]
        week = np.average(hours, 0, planner.demand.hourly_calls(gh.Vehicle.VAN))
        self._table = _table(planner, week, _MOST_SITES)
        self._usual_seconds, _ = run_command("plan", city.folder, "--out", self._out)
        self._today = gh.load_plan(self._out, city)
        usual = self._run(self._today)
        steps = sum(each.mean.value or 0 for each in (usual.handling, usual.turnout, usual.access))
        left = 60 * minutes - steps - start_up_seconds(planner.times, 18)
        self._radii = [each * left for each in _RADII]

    def report(self, fleets: tuple[int, ...]) -> None:
        name, seconds = self._city.name, self._usual_seconds
        print(f"{name}: later than {self._minutes:g} min. Today's plan took {seconds:.0f} s.\n")
        mclp = [self._siting.plan(_spopt(self._table, _OUTPOSTS, r)[0]) for r in self._radii]
        peers = "Today's plan", "MCLP", "MEXCLP", "Its gap"
        header = "Ambulances", "On-time plan", *peers, "Time", "Memory"
        print_table(header, (self._row(count, mclp) for count in fleets))

    def report_unlimited(self, ambulances: int) -> None:
        """MEXCLP as published opens as many outposts as it likes, so ours is given as many."""
        peer, gap = self._expected_cover(ambulances, ambulances)
        ours = self._ours(len(peer.plan.outposts), ambulances)[0]
        row = ambulances, len(peer.plan.outposts), f"{_late(ours):.1%}", _against(peer, ours), gap
        print_table(("Ambulances", "Outposts", "On-time plan", "MEXCLP", "Its gap"), [row])

    def _row(self, count: int, mclp: list[Plan]) -> tuple[object, ...]:
        ours, seconds, megabytes = self._ours(_OUTPOSTS, count)
        covering = min((self._by_load(each, count) for each in mclp), key=_late)
        expected, gap = self._expected_cover(_OUTPOSTS, count)
        peers = (_against(p, ours) for p in (self._by_load(self._today, count), covering, expected))
        took = f"{seconds:.0f} s, {seconds / self._usual_seconds:.1f} times"
        return count, f"{_late(ours):.1%}", *peers, gap, took, f"{megabytes:,.0f} MB"

    def _ours(self, outposts: int, ambulances: int) -> tuple[Result, float, float]:
        asked = "--outposts", outposts, "--ambulances", ambulances, "--target", self._minutes
        cost = run_command(
            "plan", self._city.folder, "--objective", "on-time", *asked, "--out", self._out
        )
        return self._run(gh.load_plan(self._out, self._city)), *cost

    def _by_load(self, plan: Plan, ambulances: int) -> Result:
        return self._run(self._planner.evaluate(plan, gh.Assumptions(), ambulances)[0])

    def _expected_cover(self, outposts: int, ambulances: int) -> tuple[Result, str]:
        table, found = self._table, []
        busy = self._by_load(self._today, ambulances).utilisation.value or 0
        for radius in self._radii:
            units, gap = _mexclp(table.seconds <= radius, table.weight, ambulances, busy, outposts)
            plan = self._siting.plan(table.nodes[units > 0], units[units > 0])
            found.append((self._run(plan), gap))
        return min((each for each, _ in found), key=_late), f"{max(g for _, g in found):.2%}"


def _late(result: Result) -> float:
    return 1 - (result.within_target.value or 0)


def _against(peer: Result, ours: Result) -> str:
    gain = compare(peer, ours).within_target
    value, high = (100 * (each or 0) / _late(peer) for each in (gain.value, gain.high))
    return f"{_late(peer):.1%}; {value:.1f} ± {high - value:.1f}% fewer"
