import math
from datetime import datetime

import numpy as np
import pytest
import shapely

import goldenhour as gh
from goldenhour.demand.call_log.replay import Replay
from goldenhour.demand.interface import Calls
from goldenhour.location.plans.plan import Outpost, Plan
from goldenhour.location.plans.sites import current_plan
from goldenhour.simulation.results.paired_comparison import compare
from goldenhour.simulation.smallest_fleet_search import find_smallest_fleet
from tests.support.maps import Street, at, draw_city, zones
from tests.support.replay import ROAD, replay


def test_a_case_worked_out_on_paper():
    # The first is reached at 100 s and is in hospital at 600. The second is then 200 s away, and
    # is in hospital at 1300. The crew is home at 1600, and only then takes the third.
    calls = [(0, 1000, 1), (60, 5000, 1), (1400, 2000, 1)]
    assert replay(calls) == [100, 740, 400]
    assert replay(calls, dispatch_returning=True) == [100, 740, 0]
    assert replay(calls[:2], turnout_minutes=1, handover_minutes=2) == [160, 920]
    assert replay(calls[:2], no_transport_share=1) == [100, 740]
    assert replay(calls[:1], shifts=[{"start": "01:00", "hours": 8}]) == [3700]


def test_priorities_reorder_the_queue_and_may_divert_a_crew():
    calls = [(0, 3000, 2), (10, 3000, 2), (100, 1000, 1)]
    assert replay(calls, policy="closest") == [300, 590, 1000]
    assert replay(calls, policy="urgent-first") == [300, 1290, 700]
    assert replay(calls, policy="diverting") == [600, 890, 0]


@pytest.mark.parametrize(("servers", "erlangs"), [(1, 0.5), (3, 2.0)])
def test_with_no_driving_it_is_an_erlang_c_queue(servers, erlangs):
    people = erlangs * 4 * 8760 / (0.4 * 0.073)
    city = draw_city(ROAD, zones=zones((shapely.Point(at(0, 0)[::-1]), people)))
    plan = Plan(city.fingerprint, gh.Vehicle.VAN, (Outpost(*at(0, 0), servers),))
    simulator = gh.Simulator(city, gh.load_travel_times(city), gh.load_demand(city, peak_ratio=1))
    result = simulator.run(plan, gh.Settings(days=round(300 / erlangs), replications=6))
    queued = erlangs**servers / math.factorial(servers) * servers / (servers - erlangs)
    waits = queued / (sum(erlangs**k / math.factorial(k) for k in range(servers)) + queued)
    assert result.wait.mean.value == pytest.approx(waits * 900 / (servers - erlangs), rel=0.05)
    assert np.mean([(log.wait_seconds > 0).mean() for log in result.logs]) == pytest.approx(
        waits, abs=0.01
    )
    assert result.utilisation.value == pytest.approx(erlangs / servers, rel=0.02)


@pytest.fixture(scope="module")
def simulator(town):
    return gh.Simulator(town, gh.load_travel_times(town), gh.load_demand(town))


@pytest.mark.parametrize("seed", range(40))
def test_the_invariants_hold_under_random_options(town, simulator, seed):
    random = np.random.default_rng(seed)
    choices = {
        "travel": ["worst-case", "expected", "sampled"],
        "policy": ["closest", "urgent-first", "diverting"],
        "priorities": [[1], [0.3, 0.3, 0.4]],
        "meet_at": ["junction", "road"],
        "dispatch_returning": [False, True],
        "move_up": [False, True, {"rule": "coverage", "min_saving": 0.002}],
        "small_share": [None, 0.5],
        "turnout_minutes": [0, 2],
        "no_transport_share": [0, 0.5],
        "ambulances_per_outpost": [1, 3],
        "demand_scale": [1, 5],
        "shifts": [
            [],
            [{"start": "06:00", "hours": 12}, {"start": "17:00", "hours": 9, "share": 0.4}],
        ],
        "closures": [
            [],
            [
                {
                    "point": [23.78, 90.4],
                    "radius_meters": 700,
                    "start": "mon 06:00",
                    "end": "mon 15:00",
                }
            ],
        ],
        "ranking": ["expected", "worst-case"],
        "sampling": [{}, {"blockages_per_km": 0.3, "worst_case_share": 0.2}],
    }
    chosen = {key: values[random.integers(len(values))] for key, values in choices.items()}
    result = simulator.run(
        current_plan(town),
        gh.Settings(days=1, warm_up_days=0, replications=1, check=True, seed=seed, **chosen),
    )
    assert result.calls == result.served + result.unserved + result.unreachable > 0
    assert np.nanmin(result.logs[0].response_seconds) >= 0


def test_runs_repeat_on_any_number_of_workers_and_pair_their_calls(town, simulator):
    plan, settings = current_plan(town), gh.Settings(days=2)
    one, two = (simulator.run(plan, settings, workers=each) for each in (1, 2))
    assert one.response == two.response
    slower = compare(one, simulator.run(plan, settings.but(turnout_minutes=1))).mean
    assert slower.low > 55
    assert slower.high - slower.low < (one.response.mean.high - one.response.mean.low)


def test_the_smallest_fleet_meets_the_target_and_one_fewer_does_not(town, simulator):
    sizing = find_smallest_fleet(
        simulator, current_plan(town), gh.Settings(days=2, replications=2, target_minutes=45), 0.8
    )
    meets = {each.ambulances: each.meets for each in sizing.trials}
    assert meets[sizing.plan.ambulances]
    assert not meets.get(sizing.plan.ambulances - 1, sizing.plan.ambulances > 1)


def one_call(lone_meters, **settings):
    """The response at x = 0, which is 100 s from one crew by either of two roads, and is at the
    end of another's only road."""
    streets = [Street([(0, 0), (400, side), (800, 0)]) for side in (300, -300)]
    spurs = [Street([(0, 0), (-lone_meters, 0)]), Street([(800, 0), (1100, 0)])]
    city = draw_city(streets + spurs)
    log = Calls(np.zeros(1), *np.array([at(0, 0)]).T, np.full(1, -1, np.int32), None)
    source = Replay(log, datetime(2024, 1, 1, tzinfo=city.timezone), 0, 24, (), ())
    outposts = tuple(Outpost(*at(x, 0), 1) for x in (800, -lone_meters))
    rules = gh.Settings(**{"replications": 1, "meet_at": "junction", "check": True} | settings)
    simulator = gh.Simulator(city, gh.load_travel_times(city), source)
    result = simulator.run(Plan(city.fingerprint, gh.Vehicle.VAN, outposts), rules)
    return np.array([log.response_seconds[0] for log in result.logs])


@pytest.mark.parametrize(
    ("lone_meters", "settings", "seconds"),
    [
        (500, {"travel": "expected"}, 50),
        (900, {"travel": "expected"}, 100),  # A near tie, which the second road settles.
        (900, {"travel": "expected", "budget_seconds": 0}, 90),
        (500, {"travel": "expected", "ranking": "worst-case"}, 100),
        (500, {}, (200 + 1000) / 2),
        (500, {"ranking": "expected"}, 50 + 1000),
        (
            500,
            {
                "travel": "sampled",
                "sampling": {"noise": 0, "delays_per_hour": 0, "worst_case_share": 1},
            },
            1050,
        ),
    ],
)
def test_the_crew_expected_first_goes_except_in_the_papers_mode(lone_meters, settings, seconds):
    assert one_call(lone_meters, **settings) == pytest.approx([seconds], abs=0.5)


def test_a_crew_waits_out_a_blockage_on_its_only_road_and_goes_round_one_if_it_can():
    sampling = {"noise": 0, "delays_per_hour": 0, "blockages_per_km": 0.7}
    rules = {"travel": "sampled", "sampling": sampling, "replications": 600, "check": False}
    alone, either = (one_call(500, ranking=each, **rules) for each in ("expected", "worst-case"))
    assert (alone > 51).mean() == pytest.approx(1 - math.exp(-0.35), abs=0.05)
    assert alone.mean() == pytest.approx(50 + 0.35 * 600, rel=0.2)
    assert (either > 101).mean() == pytest.approx((1 - math.exp(-0.7)) ** 2, abs=0.05)
