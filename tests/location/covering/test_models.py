"""MCLP and the p-centre, held to trying every plan."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import floyd_warshall

from goldenhour.base.errors import InputError
from goldenhour.location.covering import max_coverage
from goldenhour.location.covering.max_coverage import Covering, maximise_coverage
from goldenhour.location.covering.p_centre import minimise_longest_drive, undominated
from goldenhour.location.covering.shortlist import shortlist
from goldenhour.location.problem.problem import EXISTING, Rules, may_swap
from tests.support.problems import random_problem


def random_rules(random, count):
    while True:
        nodes = random.permutation(count)
        fixed, existing, forbidden = np.split(nodes, np.sort(random.integers(0, 6, 3)))[:3]
        asked = {"fixed": fixed[:1], "existing": existing, "forbidden": forbidden}
        try:
            return Rules.of(count, random.integers(1, 5), **asked, max_moves=random.integers(3))
        except InputError:
            continue


def every_plan(rules):
    plans = map(np.array, combinations(rules.candidates, rules.outposts))
    return [each for each in plans if rules.allows(each)]


def random_covering(random, floor=0.0):
    clients, sites = 40, 13
    weight, zones = random.random(clients), random.integers(3, size=clients) == np.c_[0:3]
    shares = sparse.csr_array(zones / zones.sum(axis=1, keepdims=True))
    cover, rules = random.random((clients, sites)) < 0.25, random_rules(random, sites)
    return Covering(cover, weight / weight.sum(), rules, shares, np.full(3, floor))


@pytest.mark.parametrize("seed", range(40))
def test_the_coverage_search_finds_the_best_and_the_relaxation_never_passes_it(seed, monkeypatch):
    monkeypatch.setattr(max_coverage, "_MAX_EXACT_CELLS", 0)
    model = random_covering(np.random.default_rng(seed))
    plans = every_plan(model.rules)
    least = min(model.key(each)[1] for each in plans)
    found = maximise_coverage(model, seed, lambda: 60)
    assert model.rules.allows(found.sites)
    assert model.key(found.sites)[1] == pytest.approx(least)
    assert least - 0.1 < found.bound <= least + 1e-9
    if_open = max_coverage._bound(model, found.sites, lambda: 60)[1]
    for plan in plans:
        free = plan[model.rules.role[plan] <= EXISTING]
        assert (if_open[free] <= model.key(plan)[1] + 1e-9).all()


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 8))]
)
def test_the_exact_model_mends_a_poor_start_and_keeps_the_floors(seed, monkeypatch):
    random = np.random.default_rng(seed)
    while True:  # Until the floor can be met, and costs something.
        model = random_covering(random, floor=0.55)
        keys = {model.key(each): each for each in every_plan(model.rules)}
        if min(keys)[0] == 0 and min(keys)[1] > min(left for _, left in keys):
            break
    monkeypatch.setattr(max_coverage, "_search", lambda *_: keys[max(keys)])
    found = maximise_coverage(model, seed, lambda: 60)
    assert model.rules.allows(found.sites)
    assert model.key(found.sites) == pytest.approx(min(keys))
    assert found.bound == pytest.approx(min(keys)[1])


@pytest.mark.parametrize("seed", range(60))
def test_the_p_centre_is_proven_best(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, most_nodes=12, periods=1 + seed % 2)
    graph, start_ups = problem.graph, random.integers(0, 2, len(problem.periods)) * 7.0
    rules, tables = random_rules(random, graph.node_count), []
    for period, start_up in zip(problem.periods, start_ups, strict=True):
        direct = np.full((graph.node_count,) * 2, np.inf)
        np.minimum.at(direct, (graph.tail, graph.head), period.seconds + 1e-13)
        table = floyd_warshall(sparse.csr_array(np.where(np.isinf(direct), 0, direct)))
        tables.append((table + start_up)[:, period.mean_demand > 0])

    def longest(sites):
        return np.hstack(tables)[sites].min(axis=0).max(initial=0)

    sites, bound = minimise_longest_drive(problem, start_ups, rules, lambda: 60)
    assert rules.allows(sites)
    best = min(map(longest, every_plan(rules)))
    assert (longest(sites), bound) == pytest.approx((best, best), abs=1e-6)


def test_only_columns_that_another_holds_are_dropped():
    covers = np.random.default_rng(0).random((14, 1500)) < 0.3
    kept = {frozenset(np.flatnonzero(covers[:, each])) for each in undominated(covers)}
    every = {frozenset(np.flatnonzero(each)) for each in covers.T}
    assert kept == {one for one in every if not any(one < other for other in every)}


@pytest.mark.parametrize("seed", range(10))
def test_swaps_are_those_that_keep_the_rules(seed):
    rules = random_rules(np.random.default_rng(seed), 8)
    for plan in every_plan(rules):
        spare = (rules.role[plan] == EXISTING).sum() - rules.min_kept
        for (outpost, node), allowed in np.ndenumerate(rules.swaps(plan)):
            moved = np.where(plan == plan[outpost], node, plan)
            assert allowed == (node not in plan and rules.allows(moved))
            assert node in plan or allowed == may_swap(*rules.role[[plan[outpost], node]], spare)


def test_a_shortlist_keeps_the_existing_sites_and_is_spread_out(town):
    network = next(iter(town.networks.values()))
    count, random = network.graph.node_count, np.random.default_rng(0)
    rules = Rules.of(count, 5, existing=[3, 9], forbidden=range(20, 40))
    sites = shortlist(network.graph, network.meters, np.ones(count), rules.role, 12)
    assert {3, 9} <= set(sites) <= set(rules.candidates)
    assert 12 <= len(sites) <= 14
    ends = network.graph.tail, network.graph.head
    meters = floyd_warshall(sparse.csr_array((network.meters, ends)))
    by_chance = [meters[random.choice(rules.candidates, len(sites))] for _ in range(20)]
    assert meters[sites].min(axis=0).max() < np.median([m.min(axis=0).max() for m in by_chance])
