from dataclasses import replace

import numpy as np
import pytest

from goldenhour.base.shortest_paths import shortest_path_forest
from goldenhour.location.robust_cost.worst_scenario import price, scenario_costs
from tests.support.oracles import flow_cost
from tests.support.problems import random_problem


@pytest.mark.parametrize("seed", range(150))
def test_a_plans_cost_equals_its_linear_program_and_its_delays_attain_it(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, most_nodes=40, connected=seed % 5 > 0)
    graph, (period,), budget = problem.graph, problem.periods, problem.budget_seconds
    outposts = random.permutation(graph.node_count)[: random.integers(1, 5)].astype(np.int32)
    expected = max(
        flow_cost(graph.node_count, graph.tail, graph.head, period.seconds, outposts, trips, budget)
        for trips in period.demand.T
    )
    plan = price(problem, outposts)
    assert plan.objective == pytest.approx(expected, rel=1e-9, abs=1e-9)
    if np.isfinite(expected):
        (worst,) = plan.worst
        assert (worst.delay_seconds >= -1e-9).all()
        assert worst.delay_seconds.sum() <= budget * (1 + 1e-9)
        delayed = period.seconds.copy()
        delayed[worst.delayed_edges] += np.maximum(worst.delay_seconds, 0)
        times, trips = (
            shortest_path_forest(graph, delayed, outposts).seconds,
            period.demand[:, worst.scenario],
        )
        assert trips[trips > 0] @ times[trips > 0] == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_a_cutoff_changes_no_cost_below_it(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, most_nodes=30, periods=2)
    one, other = (random.permutation(problem.graph.node_count)[:2].astype(np.int32) for _ in "ab")
    exact, rival = price(problem, one).objective, price(problem, other)
    parts = [price(replace(problem, periods=(each,)), one).objective for each in problem.periods]
    assert exact == pytest.approx(sum(parts))
    cut = price(problem, one, rival).objective
    assert min(cut, rival.objective) == pytest.approx(min(exact, rival.objective))


@pytest.mark.parametrize("seed", range(15))
def test_each_scenarios_cost_equals_its_linear_program(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, most_nodes=20, periods=2)
    graph, budget = problem.graph, problem.budget_seconds
    outposts = random.permutation(graph.node_count)[:2].astype(np.int32)
    for period, costs in zip(problem.periods, scenario_costs(problem, outposts), strict=True):
        parts = graph.node_count, graph.tail, graph.head, period.seconds, outposts
        expected = [flow_cost(*parts, trips, budget) for trips in period.demand.T]
        assert costs == pytest.approx(expected, rel=1e-9, abs=1e-9)
