from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from goldenhour.base.graph import Graph
from goldenhour.location.lower_bound.certify import prove_lower_bound
from goldenhour.location.plans.plan import Ending, Method
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price, seconds_per_trip
from goldenhour.location.solvers.run_solver import Effort, solve
from tests.support.oracles import flow_cost
from tests.support.problems import random_problem


def random_case(seed):
    random = np.random.default_rng(seed)
    problem = replace(random_problem(random, 9, periods=1 + seed % 2), averaged=True)
    count = problem.graph.node_count
    rules = Rules.of(count, 2, **({}, {"fixed": [0]}, {"forbidden": [1]})[seed % 3])
    plans = (np.array(each, np.int32) for each in combinations(range(count), 2))
    return problem, rules, min(price(problem, p).objective for p in plans if rules.allows(p))


def mean_of_linear_programs(problem, outposts):
    graph, total = problem.graph, 0
    for period in problem.periods:
        parts = graph.node_count, graph.tail, graph.head, period.seconds, outposts
        costs = [flow_cost(*parts, trips, problem.budget_seconds) for trips in period.demand.T]
        total += period.weight * np.mean(costs)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_search_finds_the_least_mean_and_no_bound_is_above_it(seed):
    problem, rules, optimum = random_case(seed)
    plan, _ = solve(problem, rules, Effort(workers=1, thoroughness=0.2, certify=False))
    assert rules.allows(plan.outposts)
    assert plan.objective == pytest.approx(mean_of_linear_programs(problem, plan.outposts))
    assert plan.objective == pytest.approx(optimum)
    poor = price(problem, rules.best_by(np.arange(problem.graph.node_count) * 1.0))
    bound = prove_lower_bound(problem, rules, poor, lambda: False)
    assert bound <= optimum * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("method", [Method.PAPER, Method.MILP, Method.SCENARIO_GENERATION])
def test_the_other_methods_take_the_mean_too(method):
    problem, rules, optimum = random_case(4)
    plan, run = solve(problem, rules, Effort(method, certify=False))
    assert plan.objective == pytest.approx(optimum)
    assert optimum < price(replace(problem, averaged=False), plan.outposts).objective
    assert run.optimal or method is Method.PAPER


def surges():
    """Either node 1 or node 2 has 10 trips. Node 0 is 1 s from each, and node 3 is 4 s by two roads.

    With 10 s of delay, node 0 costs 110 in either scenario, and node 3 costs 90. At the mean demand,
    which hides the surge, they cost 60 and 65.
    """
    graph = Graph.from_edges(4, np.array([0, 0, 3, 3, 3, 3]), np.array([1, 2, 1, 1, 2, 2]))
    period = Period.of([1, 1, 4, 4, 4, 4], [[0, 0], [10, 0], [0, 10], [0, 0]])
    return Problem(graph, (period,), 10, averaged=True), Rules.of(4, 1, candidates=[0, 3])


def test_the_mean_cost_sees_surges_that_the_mean_demand_hides():
    problem, rules = surges()
    pooled, _ = solve(problem.at_mean_demand(), rules, Effort(certify=False))
    assert (pooled.outposts.tolist(), pooled.objective) == ([0], 60)
    plan, run = solve(problem, rules, Effort())
    assert (plan.outposts.tolist(), plan.objective) == ([3], 90)
    assert run.lower_bound <= 60


def test_seconds_a_trip_are_over_the_mean_demand():
    graph = Graph.from_edges(2, np.array([0]), np.array([1]))
    problem = Problem(graph, (Period.of([7], [[0, 0], [10, 30]]),), 3, averaged=True)
    plan = price(problem, np.array([0], np.int32))
    assert (plan.objective, seconds_per_trip(problem, plan)) == (200, 10)


def test_a_time_limit_gives_the_best_so_far_at_its_mean_cost():
    problem, rules, _ = random_case(4)
    plan, run = solve(problem, rules, Effort(time_limit_seconds=1e-6))
    assert run.ending is Ending.TIME_LIMIT
    assert plan.objective == pytest.approx(mean_of_linear_programs(problem, plan.outposts))


@pytest.mark.parametrize("seed", range(5))
def test_scenarios_priced_in_blocks_still_show_the_surges(seed):
    problem, rules = surges()
    (period,) = problem.periods
    demand = period.demand[:, np.random.default_rng(seed).permutation(50) % 2]
    problem = replace(problem, periods=(Period.of(period.seconds, demand),))
    plan, _ = solve(problem, rules, Effort(seed=seed, certify=False))
    assert (plan.outposts.tolist(), plan.objective) == ([3], 90)
