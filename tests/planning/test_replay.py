"""The search's two quick models, held to the simulator and to Erlang's formulas."""

import math

import numpy as np
import pytest
import shapely

import goldenhour as gh
from goldenhour.base.progress import Progress
from goldenhour.location.planner import Siting
from goldenhour.location.plans.plan import Outpost, Plan
from goldenhour.planning.on_time import call_sample
from goldenhour.planning.on_time.judge import Layout
from goldenhour.planning.on_time.queueing import erlang_loss, gains_of_opening
from goldenhour.planning.on_time.trials import Trials, vehicles_of
from tests.support.maps import Street, at, box, draw_city, grid, hospital, zones

GOAL, VAN = gh.Goal(gh.Objective.ON_TIME), gh.Vehicle.VAN
NIGHTS = [{"start": "06:00", "hours": 16}, {"start": "22:00", "hours": 8, "share": 0.5}]


def judged(planner, settings, calls):
    trials = Trials(planner, GOAL, settings, VAN, gh.Effort())
    siting = Siting(planner, gh.Question(1), gh.Assumptions(scenarios=2))
    vehicles = vehicles_of(VAN, settings.small_share)
    return trials, siting, trials.judge(vehicles, siting.rules, calls, Progress())


def both_ways(planner, settings, monkeypatch, calls):
    """The share in time by the replay and by the simulator, on the very same calls."""
    monkeypatch.setattr(call_sample, "UNSEEN_REPLICATION", 0)
    trials, siting, judge = judged(planner, settings, calls)
    random = np.random.default_rng(settings.seed)
    layout = Layout.of(random.permutation(len(judge.sample.sites))[:3], random.integers(1, 4, 3))
    sites, counts = layout.arrays
    plan = Plan(planner.city.fingerprint, VAN, siting.outposts(judge.sample.sites[sites], counts))
    same = trials.settings.but(days=7 * judge.sample.weeks, warm_up_days=0, replications=1)
    return judge.replay(layout).in_time, trials.simulate(plan, Progress(), same).within_target.value


@pytest.fixture(scope="module")
def crooked():
    """Streets of unequal length, so that no two drives tie, with lanes between them."""
    random = np.random.default_rng(0)
    shift = {(x, y): random.uniform(-150, 150, 2) for x in range(5) for y in range(5)}
    streets = [
        Street(
            [tuple(np.add(p, shift[p[0] // 500, p[1] // 500])) for p in each.points],
            road_class="residential" if number % 7 == 3 else "tertiary",
        )
        for number, each in enumerate(grid(5, 5))
    ]
    people = zones((box(0, 0, 1000, 2000), 700_000), (box(1000, 0, 2000, 2000), 200_000))
    city = draw_city(streets, zones=people, hospitals=(hospital(0, 0), hospital(1500, 2000)))
    return gh.Planner(city, gh.load_travel_times(city), gh.load_demand(city))


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"demand_scale": 2},
        {"turnout_minutes": 0.3, "handling_minutes": 0.4, "handover_minutes": 10},
        {"no_transport_share": 0.6},
        {"shifts": NIGHTS},
        {"small_share": 0.5},
        {"small_share": 1, "start": "2024-01-04"},
    ],
)
@pytest.mark.parametrize("seed", [0, 2])
def test_with_no_luck_the_replay_is_the_simulator(crooked, monkeypatch, seed, rules):
    settings = gh.Settings(
        seed=seed, travel="expected", target_minutes=3.5, budget_seconds=0, **rules
    )
    replayed, simulated = both_ways(crooked, settings, monkeypatch, 2000)
    assert 0.05 < simulated < 0.95
    assert replayed == pytest.approx(simulated, abs=0.007)


@pytest.mark.parametrize(
    "rules",
    [
        {"sampling": {"noise": 0.5, "delays_per_hour": 3}},
        {"dispatch_returning": True},
        {"travel": "worst-case", "budget_seconds": 100},
    ],
)
def test_with_luck_it_is_close(crooked, monkeypatch, rules):
    settings = gh.Settings(target_minutes=3.5, **rules)
    replayed, simulated = both_ways(crooked, settings, monkeypatch, 4000)
    assert 0.05 < simulated < 0.95
    assert replayed == pytest.approx(simulated, abs=0.025)


def test_no_simulation_can_have_the_calls_of_the_search():
    with pytest.raises(gh.InputError, match="replications"):
        gh.Settings().but(replications=call_sample.UNSEEN_REPLICATION + 1)


@pytest.mark.parametrize(("units", "erlangs"), [(0, 1.0), (1, 0.5), (3, 2.0), (30, 33.0)])
def test_erlangs_loss(units, erlangs):
    terms = [erlangs**each / math.factorial(each) for each in range(units + 2)]
    lost, with_another = terms[-2] / sum(terms[:-1]), terms[-1] / sum(terms)
    assert erlang_loss(units, erlangs) == pytest.approx(lost)
    assert erlang_loss(units + 0.5, erlangs) == pytest.approx((lost + with_another) / 2)


def test_with_no_driving_the_replay_is_an_erlang_c_queue():
    people = 2 * 4 * 8760 / (0.4 * 0.073)
    city = draw_city(grid(2, 2), zones=zones((shapely.Point(at(0, 0)[::-1]), people)))
    planner = gh.Planner(city, gh.load_travel_times(city), gh.load_demand(city, peak_ratio=1))
    judge = judged(planner, gh.Settings(target_minutes=10), 200_000)[2]
    site = int(judge.screen.cells.seconds.sum(axis=1).argmin())
    late = 4 / 9 * math.exp(-(3 - 2) * 10 / 15)
    assert judge.replay(Layout((site,), (3,))).in_time == pytest.approx(1 - late, abs=0.01)


def test_the_approximation_ranks_layouts_as_the_replay_does(crooked):
    judge, random = (
        judged(crooked, gh.Settings(target_minutes=3.5), 20_000)[2],
        np.random.default_rng(0),
    )
    layouts = [
        Layout.of(random.permutation(len(judge.sample.sites))[:3], random.integers(1, 4, 3))
        for _ in range(40)
    ]
    scores = [(judge.approximate(each), judge.replay(each).score) for each in layouts]
    assert np.corrcoef(np.transpose(scores))[0, 1] > 0.97


def test_the_gain_of_a_site_is_that_of_trying_each_cell_in_turn(crooked):
    cells = judged(crooked, gh.Settings(target_minutes=3.5), 5000)[2].screen.cells
    random, sites = np.random.default_rng(0), np.array([2, 11])
    busy, weight = random.random((2, 3)), random.random(len(cells.worth))

    def score(sites, busy):
        total = 0.0
        for cell, period in np.ndindex(len(weight), 3):
            reaching, worth = weight[cell], cells.worth[cell, :, period]
            for each in np.argsort(cells.seconds[sites, cell], kind="stable"):
                place = cells.seconds[sites[each], cell] * cells.knots_per_second
                value = np.interp(place, np.arange(len(worth)), worth)
                total += reaching * (1 - busy[each, period]) * value
                reaching *= busy[each, period]
        return total

    opened = [score(np.r_[sites, s], np.r_[busy, [[0] * 3]]) for s in range(len(cells.seconds))]
    gains = gains_of_opening(cells, weight, sites, busy)
    assert gains == pytest.approx(np.array(opened) - score(sites, busy), abs=1e-6)


def test_the_search_finds_the_best_of_every_layout(crooked):
    network, nodes = crooked.city.networks[VAN], [0, 3, 5, 8, 11, 13]
    sites = [Outpost(network.node_lat[each], network.node_lon[each], 1) for each in nodes]
    question, settings = (
        gh.Question(2, candidates=sites, ambulances=5),
        gh.Settings(target_minutes=3.5),
    )
    assumptions, quick = gh.Assumptions(scenarios=2), settings.but(days=1)
    plan = gh.plan_for(crooked, GOAL, question, assumptions, settings=quick)
    trials, rules = (
        Trials(crooked, GOAL, settings, VAN, gh.Effort()),
        Siting(crooked, question, assumptions).rules,
    )
    judge = trials.judge((VAN,), rules, 50_000, Progress())
    every = [Layout((a, b), (n, 5 - n)) for b in range(6) for a in range(b) for n in range(1, 5)]
    best = max(every, key=lambda each: judge.replay(each).score)
    found = [(nodes.index(each.node), each.ambulances) for each in plan.outposts]
    assert found == list(zip(*best, strict=True))
