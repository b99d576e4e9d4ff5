"""Boutilier and Chan's exact mixed-integer model, solved by SCIP in OR-Tools.

minimise  Σ weight·t    over y binary, and for each period t and each scenario f and z:
t ≥ c·f + B·z,   outflow − inflow ≤ (total demand)·y − d,   0 ≤ f ≤ z,   Σ y = P
"""

import math

import numpy as np
from ortools.math_opt import model_pb2
from scipy import sparse

from goldenhour.base import InputError, Ints
from goldenhour.location.problem.problem import EXISTING, FIXED, FORBIDDEN, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.scenario_generation import generate_scenarios
from goldenhour.location.solvers.scip_process import model_of, solve_model

MAX_FLOW_VARIABLES = 300_000
"""SCIP takes about 2 GB for this many."""


def check_size(problem: Problem, scenarios: int) -> None:
    if (size := scenarios * problem.graph.edge_count) > MAX_FLOW_VARIABLES:
        raise InputError(
            f"--method: an exact model of {scenarios:,} scenarios on {problem.graph.edge_count:,} "
            f"edges has {size:,} flows, and the limit is {MAX_FLOW_VARIABLES:,}. "
            "Use search, or fewer scenarios"
        )


def single_stage(problem: Problem, rules: Rules, incumbent: Incumbent, seed: int) -> None:
    check_size(problem, _scenario_count(problem))
    if (outposts := _solve(problem, rules, incumbent, seed)) is not None:
        incumbent.offer(price(problem, outposts))


def scenario_generation(problem: Problem, rules: Rules, incumbent: Incumbent, seed: int) -> None:
    """Solve for a growing set of scenarios. If it outgrows the limit, the best so far stands."""
    check_size(problem, len(problem.periods))

    def solve_master(master: Problem) -> Ints | None:
        fits = _scenario_count(master) * problem.graph.edge_count <= MAX_FLOW_VARIABLES
        return _solve(master, rules, incumbent, seed) if fits else None

    generate_scenarios(problem, incumbent, solve_master)


def _scenario_count(problem: Problem) -> int:
    return sum(period.demand.shape[1] for period in problem.periods)


def _solve(problem: Problem, rules: Rules, incumbent: Incumbent, seed: int) -> Ints | None:
    incumbent.progress.report(f"Solving for {_scenario_count(problem)} scenarios")
    # Scaled so that the solver's tolerances are small beside every node's demand.
    unit = max(max(p.demand.sum(axis=0).max() for p in problem.periods), 1e-200) / len(rules.role)
    model = _model(problem, rules, unit)
    found = solve_model(model, seed, incumbent.seconds_left, lambda: incumbent.over)
    if found.bound < math.inf:
        incumbent.lower_bound = max(incumbent.lower_bound, unit * found.bound)
    return None if found.integers is None else rules.best_by(np.array(found.integers))


def _model(problem: Problem, rules: Rules, unit: float) -> model_pb2.ModelProto:
    """The variables are y, each period's t, and then each scenario's f and z."""
    graph, role, count = problem.graph, rules.role, len(problem.periods)
    nodes, edges, each = graph.node_count, graph.edge_count, np.arange(graph.edge_count)
    signs, ends = np.repeat([1.0, -1.0], edges), np.r_[graph.tail, graph.head]
    outflow = sparse.coo_array((signs, (ends, np.r_[each, each])), (nodes, edges + 1))
    capped = sparse.hstack([sparse.eye_array(edges), -np.ones((edges, 1))]).tocsr()
    capped = capped[: edges if problem.budget_seconds else 0]
    shared, own, limits, most = [], [], [], [role != FORBIDDEN, np.full(count, np.inf)]
    for index, period in enumerate(problem.periods):
        is_open = np.isfinite(period.seconds)
        cost = np.r_[np.where(is_open, period.seconds, 0), problem.budget_seconds]
        for demand in period.demand.T / unit:
            rows = 1 + nodes + capped.shape[0]
            values = np.r_[-1, np.full(nodes, -demand.sum())]
            places = np.arange(nodes + 1), np.r_[nodes + index, np.arange(nodes)]
            shared.append(sparse.coo_array((values, places), (rows, nodes + count)))
            own.append(sparse.vstack([sparse.coo_array(cost[None]), outflow, capped]))
            limits.append(np.r_[0, -demand, np.zeros(capped.shape[0])])
            most.append(np.r_[np.where(is_open, np.inf, 0), np.inf])
    upper, flows = np.concatenate(most).astype(float), np.concatenate(limits)
    counts = np.zeros((2, len(upper)))
    counts[0, :nodes], counts[1, :nodes] = 1, role == EXISTING
    matrix = sparse.vstack([sparse.hstack([sparse.vstack(shared), sparse.block_diag(own)]), counts])
    costs = np.zeros(len(upper))
    costs[nodes : nodes + count] = [each.weight for each in problem.periods]
    least = np.r_[np.full(len(flows), -np.inf), rules.outposts, rules.min_kept]
    lower = np.r_[role == FIXED, np.zeros(len(upper) - nodes)]
    greatest = np.r_[flows, rules.outposts, np.inf]
    return model_of(costs, matrix, (least, greatest), (lower, upper), nodes)
