import threading
from itertools import combinations

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.base.graph import Graph
from goldenhour.base.progress import Progress
from goldenhour.base.shortest_paths import shortest_path_forest
from goldenhour.base.terms import Vehicle
from goldenhour.location.lower_bound import certify
from goldenhour.location.plans.plan import Ending, Method
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers import milp
from goldenhour.location.solvers.run_solver import Effort, solve
from goldenhour.location.solvers.swap_search import coarse_table
from goldenhour.location.solvers.swap_search.swap_scores import Flood, score_swaps, two_nearest
from tests.support.problems import random_problem


def random_case(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, 10, periods=1 + (seed % 4 == 0))
    count = problem.graph.node_count
    nodes = random.permutation(count)
    choices = (
        {},
        {"fixed": nodes[:1]},
        {"forbidden": nodes[:1]},
        {"candidates": nodes[:3]},
        {"existing": nodes[:2], "max_moves": 1},
    )
    rules = Rules.of(count, int(random.integers(1, 4)), **choices[seed % 5])
    plans = (np.array(each, np.int32) for each in combinations(range(count), rules.outposts))
    return (
        problem,
        rules,
        min(price(problem, each).objective for each in plans if rules.allows(each)),
    )


@pytest.mark.parametrize("seed", range(50))
def test_search_finds_the_optimum_and_no_bound_is_above_it(seed, monkeypatch):
    problem, rules, optimum = random_case(seed)
    plan, run = solve(problem, rules, Effort(workers=1))
    assert rules.allows(plan.outposts)
    assert plan.objective == pytest.approx(optimum)
    # The bound is aimed at a poor plan here, so that the plan's own cost cannot cap it.
    poor = price(problem, rules.best_by(np.arange(problem.graph.node_count) * 1.0))
    for most_entries in (10**6, 12):
        monkeypatch.setattr(certify, "MAX_ENTRIES", most_entries)
        assert (
            certify.prove_lower_bound(problem, rules, poor, lambda: False)
            <= optimum * (1 + 1e-9) + 1e-9
        )
    assert run.optimal == (run.lower_bound >= optimum * (1 - 1e-6))


@pytest.mark.parametrize("method", [Method.MILP, Method.SCENARIO_GENERATION])
@pytest.mark.parametrize("seed", range(15))
def test_the_exact_methods_prove_the_optimum(method, seed):
    problem, rules, optimum = random_case(seed)
    plan, run = solve(problem, rules, Effort(method))
    assert rules.allows(plan.outposts)
    assert plan.objective == pytest.approx(optimum)
    assert run.optimal


@pytest.mark.parametrize("seed", range(15))
def test_the_papers_heuristic_keeps_the_rules_and_solves_tiny_cases(seed):
    problem, rules, optimum = random_case(seed)
    plan, _ = solve(problem, rules, Effort(Method.PAPER, certify=False))
    assert rules.allows(plan.outposts)
    assert plan.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(20))
def test_swap_scores_equal_each_swap_tried_alone(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, 20)
    graph, seconds, demand = (
        problem.graph,
        problem.periods[0].seconds,
        problem.periods[0].demand[:, 0],
    )
    nodes = random.permutation(graph.node_count).astype(np.int32)
    outposts, sites = nodes[:3], nodes[3:]
    nearest = two_nearest(graph.leaving, seconds, outposts)
    scores, _ = score_swaps(
        graph.leaving, seconds, demand.copy(), nearest, sites, 3, Flood.sized(graph.leaving)
    )
    for row, site in enumerate(sites):
        for slot in range(3):
            after = shortest_path_forest(graph, seconds, [site, *np.delete(outposts, slot)]).seconds
            assert scores[row, slot] == pytest.approx(demand @ (after - nearest.first), abs=1e-6)


@pytest.fixture(scope="module")
def problem(standin):
    network = standin.networks[Vehicle.VAN]
    demand = np.random.default_rng(0).uniform(1, 9, (network.graph.node_count, 3))
    return Problem(network.graph, (Period.of(network.meters / 3, demand),), 1000)


def test_one_core_and_two_give_one_plan_and_a_clustered_table_comes_close(problem, monkeypatch):
    rules = Rules.of(problem.graph.node_count, 4)
    one, run = solve(problem, rules, Effort(workers=1))
    two, _ = solve(problem, rules, Effort(workers=2, certify=False))
    assert one.key == two.key
    assert 0 <= run.gap < 0.04
    monkeypatch.setattr(coarse_table, "WHOLE_UP_TO_NODES", 50)
    monkeypatch.setattr(coarse_table, "_CLUSTERS", 48)
    assert solve(problem, rules, Effort(certify=False))[0].objective <= 1.005 * one.objective


@pytest.mark.parametrize("method", Method)
def test_a_limit_or_a_stop_returns_a_plan_and_a_bound(problem, method):
    rules, stopped = Rules.of(problem.graph.node_count, 20), Progress()
    stopped.stop()
    for limit, progress, ending in (
        (0.2, None, Ending.TIME_LIMIT),
        (None, stopped, Ending.STOPPED),
    ):
        plan, run = solve(problem, rules, Effort(method, time_limit_seconds=limit), progress)
        assert rules.allows(plan.outposts)
        assert 0 < run.lower_bound < plan.objective
        assert (run.ending, run.optimal) == (ending, False)


def test_a_stop_ends_scip_inside_a_long_linear_program_and_it_prints_nothing(problem, capfd):
    progress = Progress()
    threading.Timer(3, progress.stop).start()
    effort = Effort(Method.MILP, certify=False)
    _, run = solve(problem, Rules.of(problem.graph.node_count, 20), effort, progress)
    assert run.ending == Ending.STOPPED
    assert tuple(capfd.readouterr()) == ("", "")


def test_an_exact_model_that_is_too_large_is_refused(problem, monkeypatch):
    monkeypatch.setattr(milp, "MAX_FLOW_VARIABLES", 2000)
    with pytest.raises(InputError, match="limit is 2,000"):
        solve(problem, Rules.of(problem.graph.node_count, 2), Effort(Method.MILP))


def test_impossible_rules_give_both_numbers():
    with pytest.raises(InputError, match="is 1, but 2 sites"):
        Rules.of(5, 1, fixed=[0, 1])
    with pytest.raises(InputError, match="is 5, but there are only 3"):
        Rules.of(9, 5, candidates=[0, 1, 2])


def test_a_graph_in_parts_needs_an_outpost_in_each():
    graph = Graph.from_edges(6, [0, 1, 2, 3, 4], [1, 0, 3, 2, 5])
    problem = Problem(graph, (Period.of(np.ones(5), np.ones(6)),), 10, "abcdef")
    assert solve(problem, Rules.of(6, 3), Effort())[0].objective == 13
    with pytest.raises(InputError, match="misses nodes"):
        solve(problem, Rules.of(6, 2), Effort())
    with pytest.raises(InputError, match="reaches the demand at nodes 'e'"):
        solve(problem, Rules.of(6, 3, forbidden=[4]), Effort())
