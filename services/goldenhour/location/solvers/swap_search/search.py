"""The default solver: an iterated local search that swaps one outpost at a time.

Restarts and path relinking run on the coarse table, then kicks (random moves) and swaps on the
exact cost. A swap is tried on the current worst scenario, and the others are solved only if it
passes. Effort is counted in work and the number of chains is fixed, so a seed gives one answer on
any number of cores.
"""

import math

import numpy as np

from goldenhour.base import Ints, in_threads
from goldenhour.location.problem.problem import FIXED, Problem, Rules, choose
from goldenhour.location.robust_cost.worst_scenario import PricedPlan, price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.swap_search.coarse_table import (
    Coarse,
    Table,
    coarse_table,
    worst_demand,
)
from goldenhour.location.solvers.swap_search.exact_swaps import ExactSearch
from goldenhour.location.solvers.swap_search.p_median import Medians, kick_and_descend, relink

_CHAINS = 2
_STARTS = 5
_KICKS_AT_ONCE = 20
_WORK_A_NODE = 25_000
_MOST_WORK = 380_000_000
_KICKS_AN_OUTPOST = 25
"""A chain ends after this many fruitless kicks in a row for each outpost that may move."""


def search(
    problem: Problem,
    rules: Rules,
    incumbent: Incumbent,
    seed: int,
    workers: int | None,
    thoroughness: float,
) -> None:
    assert incumbent.best is not None
    for_table, *streams = np.random.default_rng(seed).spawn(1 + _CHAINS)
    coarse = coarse_table(problem, rules, incumbent.best, for_table, incumbent, workers)
    if coarse is None:
        return
    pools = in_threads(
        lambda each: _rough(problem, rules, coarse, each, incumbent, thoroughness), streams, workers
    )
    table = coarse.table
    is_exact = not problem.budget_seconds and len(table.nodes) == len(rules.candidates)
    is_exact &= table.by_site.shape[1] == problem.has_demand.sum()
    if is_exact and [period.demand.shape[1] for period in problem.periods] == [1]:
        return
    distinct = {tuple(plan.key[1]): plan for each in pools for plan in each}
    pool = sorted(distinct.values(), key=lambda plan: plan.key)
    chains = [(pool[chain::_CHAINS] or pool, stream) for chain, stream in enumerate(streams)]
    if pool:
        in_threads(lambda c: _refine(problem, rules, *c, incumbent, thoroughness), chains, workers)


def _rough(
    problem: Problem,
    rules: Rules,
    coarse: Coarse,
    random: np.random.Generator,
    incumbent: Incumbent,
    thoroughness: float,
) -> list[PricedPlan]:
    """Plans from random starts. Each is searched, moved half way to the best, and searched again.

    A start faces the mean of the worst scenarios that the earlier plans met.
    """
    found: list[Ints] = []
    plans: list[PricedPlan] = []
    table, is_uncertain = coarse.table, any(each.demand.shape[1] > 1 for each in problem.periods)
    patience = min(20 + 4 * rules.outposts, 2 * len(table.nodes), 400)

    def improve(table: Table, state: Medians) -> None:
        idle, best = 0, np.inf
        while idle < patience and not incumbent.over:
            kick_and_descend(table, state, random.random((_KICKS_AT_ONCE * (best < np.inf), 10)))
            idle += _KICKS_AT_ONCE
            if state.cost < best:
                idle, best = 0, state.cost
                incumbent.offer(price(problem, table.nodes[state.sites]))
        found.append(state.sites.copy())
        plans.append(price(problem, table.nodes[state.sites]))

    starts = math.ceil(thoroughness * _STARTS * (1 + is_uncertain))
    for start in range(starts):
        incumbent.progress.report("Searching", start, starts)
        if incumbent.over:
            break
        if plans and is_uncertain:
            table = coarse.table_for(np.mean([worst_demand(problem, p) for p in plans], axis=0))
        sites = choose(random.random(len(table.nodes)), table.role, rules.outposts, rules.min_kept)
        state = Medians.at(table, sites, rules.min_kept)
        elite = found[np.argmin([each.objective for each in plans])] if found else sites[:0]
        improve(table, state)
        steps = len(np.setdiff1d(elite, state.sites)) // 2
        relink(table, state, elite, steps)
        if steps:
            improve(table, state)
    return plans


def _refine(
    problem: Problem,
    rules: Rules,
    pool: list[PricedPlan],
    random: np.random.Generator,
    incumbent: Incumbent,
    thoroughness: float,
) -> None:
    exact, nodes = ExactSearch(problem, rules, incumbent), problem.graph.node_count
    effort = math.ceil(thoroughness * min(_WORK_A_NODE * (nodes + 100), _MOST_WORK))
    wide = max(min(effort // (60 * nodes), nodes), 24)
    improved = [exact.descend(each) for each in pool if exact.work < effort / 4]
    best = current = exact.descend(min(improved, key=lambda each: each.key), wide)
    movable = rules.outposts - rules.min_kept - int((rules.role == FIXED).sum())
    idle, patience = 0, min(_KICKS_AN_OUTPOST * movable, nodes)
    while exact.work < effort and idle < patience and not incumbent.over:
        incumbent.progress.report("Refining under delays", exact.work, effort)
        kicked, slots = exact.kick(current, pool[random.integers(len(pool))].outposts, random)
        plan, idle = exact.descend(kicked, slots=slots), idle + 1
        incumbent.offer(plan)
        if plan.objective < current.objective * (1 + 0.001 * random.random()):
            current = plan
        if plan.objective < best.objective * (1 - 1e-12):
            best = current = exact.descend(plan)
            idle = 0
    exact.descend(best, wide)
