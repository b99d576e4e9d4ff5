"""Plans for `coverage` and `worst`. Times are undelayed drives to junctions, as in `assessment`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from goldenhour.base import Bools, Floats, InputError, Ints, Progress, hour_label, in_threads
from goldenhour.location.covering.max_coverage import Covering, maximise_coverage
from goldenhour.location.covering.p_centre import drives_from, minimise_longest_drive
from goldenhour.location.covering.shortlist import shortlist
from goldenhour.location.covering.tie_break import nudge_outposts
from goldenhour.location.covering.zone_floor import floors_within_reach, zones_below
from goldenhour.location.planner import Planner, Siting
from goldenhour.location.plans.goal import DEFAULT_TARGET_MINUTES, Goal, Objective, Score
from goldenhour.location.plans.plan import OPTIMAL_GAP, Ending, Plan, Run
from goldenhour.location.plans.question import Assumptions, Question
from goldenhour.location.problem.problem import Problem, Rules
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.run_solver import Effort
from goldenhour.traveltime import start_up_seconds

DEFAULT_LIMIT_SECONDS = 40.0
"""Proving a plan best can take hours, so it is given up after this long. The plan has its gap."""
_MODEL_SHARE = 0.85
"""The model's share of a time limit. The tie-break has the rest."""
_MAX_CELLS = 400_000_000
"""Pairs of a site and a client, a byte each. With more, the sites are shortlisted."""


@dataclass(frozen=True, eq=False)
class _Clients:
    """The junctions that have demand, each once for every hour."""

    problem: Problem
    start_ups: list[float]

    @cached_property
    def trips(self) -> Floats:
        return np.array([each.weight * each.mean_demand for each in self.problem.periods])

    @cached_property
    def weight(self) -> Floats:
        shares: Floats = self.trips[self.trips > 0] / self.trips.sum()
        return shares

    def drives(self, sites: Ints) -> Floats:
        seconds: Floats = drives_from(self.problem, self.start_ups, sites)[self.trips > 0]
        return seconds


def plan_to_cover(
    planner: Planner,
    goal: Goal,
    question: Question,
    assumptions: Assumptions,
    effort: Effort,
    progress: Progress,
    on_better: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best plan found for the goal, with a proven bound. Ties go to shorter drives."""
    limit = effort.time_limit_seconds or DEFAULT_LIMIT_SECONDS
    siting, problem = Siting(planner, question, assumptions), planner.problem(assumptions)
    hours, rules = sorted(set(assumptions.hours)), siting.rules
    clients = _Clients(problem, [start_up_seconds(planner.times, each) for each in hours])
    if not len(clients.weight):
        raise InputError("the city has no demand to cover")
    minutes, clock = goal.target_minutes or DEFAULT_TARGET_MINUTES, Incumbent(progress, limit)
    zone_ids, zones = _zones(planner, assumptions, clients)
    ceilings = zones @ (clients.drives(rules.candidates) <= 60 * minutes)
    floors = floors_within_reach(goal.floor, ceilings)

    def left(share: float = _MODEL_SHARE) -> float:
        return 0.0 if progress.stopped else max(share * limit - clock.elapsed_seconds, 0.0)

    def key(sites: Ints) -> tuple[float, ...]:
        """Rounded, so that the order of a sum never breaks a tie."""
        drives = clients.drives(sites)
        short = np.linalg.norm(np.maximum(floors - zones @ (drives <= 60 * minutes) - 1e-9, 0))
        left_out = clients.weight[drives > 60 * minutes].sum()
        value = drives.max() if goal.objective is Objective.WORST else left_out
        return round(float(short), 9), round(float(value), 12), float(clients.weight @ drives)

    def report(sites: Ints) -> None:
        if on_better:
            on_better(siting.plan(sites))

    if goal.objective is Objective.WORST:
        progress.report("Shortening the longest drive")
        sites, bound = minimise_longest_drive(problem, clients.start_ups, rules, left, report)
    else:
        nodes, cover = _cover_table(clients, rules, 60 * minutes, effort.workers, progress)
        progress.report("Covering the most demand")
        model = Covering(cover, clients.weight, rules.among(nodes), zones, floors)
        chosen, bound = maximise_coverage(model, effort.seed, left, lambda s: report(nodes[s]))
        if len(nodes) < len(rules.candidates):  # That bound holds only for the shortlist.
            bound = key(rules.candidates)[1]
        sites = nodes[chosen]
    was_cut = not left()
    progress.report("Shortening the drives")
    sites = nudge_outposts(problem, rules, sites, key, lambda: left(1))
    plan, value, covered = siting.plan(sites), key(sites)[1], clients.drives(sites) <= 60 * minutes
    assert math.isfinite(value)  # A city's network is strongly connected.
    below, warnings = zones_below(goal.floor, zone_ids, zones @ covered, ceilings)
    measured = (
        f"Drives are undelayed, at {', '.join(map(hour_label, hours))}, and end at the patient's "
        "nearest junction. Every ambulance is taken to be free."
    )
    share = min(float(clients.weight @ covered), 1.0)
    score = Score(goal.objective, value, minutes, share, None, goal.floor, below, measured)
    was_cut |= goal.objective is Objective.WORST and bound < value * (1 - OPTIMAL_GAP)
    ending = Ending.of(progress.stopped, was_cut or not left(1))
    run = Run.of(effort.method, effort.seed, value, bound, ending, clock.elapsed_seconds)
    return replace(plan, score=score, run=run, warnings=plan.warnings + warnings)


def _zones(
    planner: Planner, assumptions: Assumptions, clients: _Clients
) -> tuple[list[str], sparse.csr_array]:
    """The zones that have demand, and each one's share at each client."""
    demand, patients = planner.demand, assumptions.patients or assumptions.vehicle
    spread = demand.spread(assumptions.vehicle)
    by_hour = [each.weight * spread for each in clients.problem.periods]
    zones = sparse.hstack(by_hour, format="csr")[:, np.flatnonzero(clients.trips > 0)]
    rates = demand.scenarios(patients, count=assumptions.scenarios, seed=assumptions.seed)
    kept = np.flatnonzero(rates.any(axis=0) & (zones.sum(axis=1) > 0))
    shares = sparse.diags_array(1 / zones[kept].sum(axis=1)) @ zones[kept]
    return [demand.zone_ids[each] for each in kept], sparse.csr_array(shares)


def _cover_table(
    clients: _Clients, rules: Rules, seconds: float, workers: int | None, progress: Progress
) -> tuple[Ints, Bools]:
    problem, most = clients.problem, max(_MAX_CELLS // len(clients.weight), 2 * rules.outposts)
    demand = clients.trips.sum(axis=0)
    nodes = shortlist(problem.graph, problem.periods[0].seconds, demand, rules.role, most)
    cover = np.empty((len(clients.weight), len(nodes)), bool)

    def fill(start: int) -> None:
        progress.report("Timing the sites", start, len(nodes))
        progress.check()
        times = np.array([clients.drives(node) for node in nodes[start : start + 64, None]])
        cover[:, start : start + 64] = seconds >= times.T

    in_threads(fill, range(0, len(nodes), 64), workers)
    return nodes, cover
