"""Runs the chosen solver on a problem, then proves a lower bound for the plan that it finds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from goldenhour.base import GoldenhourError, Graph, InputError, Ints, Progress
from goldenhour.location.lower_bound.certify import prove_lower_bound
from goldenhour.location.plans.plan import OPTIMAL_GAP, Ending, Method, Run
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import PricedPlan, price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.paper_heuristic import paper_heuristic
from goldenhour.location.solvers.swap_search.mean_search import mean_search
from goldenhour.location.solvers.swap_search.search import search

_METHOD_SHARE = 0.85
"""The solver's share of a time limit. The lower bound has the rest."""
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Effort:
    """Which solver to run, and how hard it may work."""

    method: Method = Method.SEARCH
    seed: int = 0
    time_limit_seconds: float | None = None
    workers: int | None = None
    """By default, a thread on each core. The answer does not depend on it."""
    thoroughness: float = 1.0
    """Multiplies the work that `search` does."""
    certify: bool = True
    """Without it the lower bound is a weak one that takes no time."""


def solve(
    problem: Problem,
    rules: Rules,
    effort: Effort,
    progress: Progress | None = None,
    on_better: Callable[[PricedPlan], None] | None = None,
) -> tuple[PricedPlan, Run]:
    """The best plan found, and its gap. A time limit or a stop gives the best so far."""
    limit, progress = effort.time_limit_seconds, progress or Progress()
    if limit is not None and not limit > 0:
        raise InputError(f"--time-limit must be above zero, not {limit}")
    incumbent = Incumbent(progress, limit and _METHOD_SHARE * limit, on_better)
    if len(lost := problem.unreached(rules.candidates)):
        raise InputError(f"no candidate site reaches the demand at nodes {problem.named(lost)}")
    scores = np.random.default_rng(effort.seed).random(problem.graph.node_count)
    incumbent.offer(price(problem, rules.best_by(scores)))
    if problem.has_demand.any():
        _run(problem, rules, incumbent, effort)
    best, was_cut = incumbent.best, incumbent.over or incumbent.was_cut
    assert best is not None
    if best.objective == math.inf:
        lost_nodes = problem.named(problem.unreached(best.outposts))
        if was_cut:
            raise GoldenhourError("the time ran out before any plan reached all the demand")
        raise InputError(
            f"no plan was found whose {rules.outposts:,} outposts reach all the demand: the best "
            f"misses nodes {lost_nodes}. Raise --outposts, or join the graph's parts"
        )
    bound = incumbent.lower_bound
    if bound < best.objective * (1 - OPTIMAL_GAP):
        progress.report("Proving a lower bound")
        soonest = incumbent.elapsed_seconds + _GRACE_SECONDS

        def over() -> bool:
            is_late = progress.stopped or incumbent.elapsed_seconds > (limit or math.inf)
            return not effort.certify or (is_late and incumbent.elapsed_seconds > soonest)

        bound = max(bound, prove_lower_bound(problem, rules, best, over))
    ending = Ending.of(progress.stopped, was_cut)
    seconds = incumbent.elapsed_seconds
    run = Run.of(effort.method, effort.seed, best.objective, bound, ending, seconds)
    return price(problem, np.sort(best.outposts)), run


def evaluate(problem: Problem, outposts: Ints) -> PricedPlan:
    plan = price(problem, np.unique(outposts).astype(np.int32))
    if plan.objective == math.inf:
        lost = problem.named(problem.unreached(outposts))
        raise InputError(f"these outposts do not reach the demand at nodes {lost}")
    return plan


def _run(problem: Problem, rules: Rules, incumbent: Incumbent, effort: Effort) -> None:
    if effort.method is Method.SEARCH:
        swaps = mean_search if problem.averaged else search
        swaps(problem, rules, incumbent, effort.seed, effort.workers, effort.thoroughness)
    elif problem.averaged:
        _run(problem.scenarios_apart(), rules, incumbent, effort)
    elif effort.method is Method.PAPER:
        paper_heuristic(problem, rules, incumbent, effort.seed)
    else:
        from goldenhour.location.solvers import milp  # OR-Tools is slow to load.

        method = milp.single_stage if effort.method is Method.MILP else milp.scenario_generation
        method(problem, rules, incumbent, effort.seed)


def warm_up_solvers() -> None:
    """Load or compile every kernel, on a ring of a few nodes."""
    nodes = np.arange(8)
    graph = Graph.from_edges(8, np.r_[nodes, (nodes + 1) % 8], np.r_[(nodes + 1) % 8, nodes])
    problem = Problem(graph, (Period.of(1.0 + np.arange(16), np.c_[nodes + 1, 8 - nodes]),), 10)
    solve(problem, Rules.of(8, 3), Effort())
