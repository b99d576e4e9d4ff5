"""Outposts at each end of a road, 600 s apart, with the hospital a little east of its middle."""

from datetime import datetime

import numpy as np
import pytest

import goldenhour as gh
from goldenhour.api.v1 import records_pb2, scenario_pb2
from goldenhour.demand.call_log.replay import Replay
from goldenhour.demand.interface import Calls
from goldenhour.location.plans.plan import Outpost, Plan
from goldenhour.simulation.service.messages import settings_of
from goldenhour.simulation.service.simulated_crews import Crews
from tests.support.maps import at, draw_city, hospital
from tests.support.processes import eventually
from tests.support.replay import ROAD

CITY = draw_city(ROAD, hospitals=(hospital(3500, 0),))
COVERAGE = {"rule": "coverage"}


def plan(west, east):
    outposts = Outpost(*at(0, 0), west), Outpost(*at(6000, 0), east)
    return Plan(CITY.fingerprint, gh.Vehicle.VAN, outposts)


def play(fleet, calls, move_up, scene_minutes=5):
    """Calls are rows of seconds and x."""
    seconds, x = np.array(calls, float).T
    lat, lon = np.array([at(each, 0) for each in x]).T
    log = Calls(seconds, lat, lon, np.full(len(x), -1, np.int32))
    source = Replay(log, datetime(2024, 1, 1, tzinfo=CITY.timezone), 0, 24, (), ())
    settings = gh.Settings(travel="expected", scene_time="fixed", replications=1, check=True)
    settings = settings.but(target_minutes=4, scene_minutes=scene_minutes, move_up=move_up)
    return gh.Simulator(CITY, gh.load_travel_times(CITY), source).run(fleet, settings)


def responses(result):
    return pytest.approx(result.logs[0].response_seconds.tolist(), abs=1.5)


def test_a_freed_crew_waits_where_the_calls_are_unless_that_is_too_far():
    calls = [(0, 500), (2000, 500), (4000, 500)]
    unmoved = COVERAGE | {"max_minutes": 0}
    assert responses(play(plan(0, 1), calls, None)) == [550, 550, 550]
    assert responses(play(plan(0, 1), calls, unmoved)) == [550, 50, 50]
    assert responses(play(plan(0, 1), calls, unmoved | {"max_return_minutes": 5})) == [550] * 3


def test_an_idle_crew_covers_a_bare_outpost_and_can_be_sent_on_its_way():
    calls = [(0, 500), (400, 500)]
    assert responses(play(plan(1, 1), calls, None, 60)) == [50, 550]
    moved = play(plan(1, 1), calls, COVERAGE | {"rest_minutes": 1440}, 60)
    assert responses(moved) == [50, 150]
    assert (moved.moves, moved.moving_seconds) == (1, pytest.approx(400))
    for limit in ({"max_minutes": 9}, {"min_saving": 5}):
        assert responses(play(plan(1, 1), calls, COVERAGE | limit, 60)) == [50, 550]


def test_a_longer_rest_means_fewer_moves_and_workers_change_nothing(town):
    simulator = gh.Simulator(town, gh.load_travel_times(town), gh.load_demand(town))
    settings = gh.Settings(days=1, warm_up_days=0, replications=2, ambulances_per_outpost=1)

    def run(rest, workers=1):
        move_up = COVERAGE | {"rest_minutes": rest, "min_saving": 0}
        return simulator.run(
            gh.load_plan("current", town), settings.but(move_up=move_up), None, workers
        )

    restless, rested = run(0), run(1440)
    assert 0 < rested.moves <= len(rested.fleet) < restless.moves
    assert run(0, workers=2).response == restless.response


def test_the_old_rule_keeps_its_limit_and_refuses_the_new_ones():
    def limit(**move_up):
        return settings_of(scenario_pb2.Scenario(move_up=move_up)).move_up.max_minutes

    assert (limit(), limit(**COVERAGE), limit(**COVERAGE, max_minutes=7)) == (20, 40, 7)
    with pytest.raises(gh.InputError, match='move_up: rest_minutes goes with rule = "coverage"'):
        limit(rest_minutes=5)
    with pytest.raises(gh.InputError, match=r"move_up\.rule: should be 'empty-outposts' or"):
        limit(rule="best")


def test_a_rehearsals_crew_drives_to_the_post_that_it_is_sent_to():
    crews = Crews(gh.Routers(CITY, gh.load_travel_times(CITY)), plan(1, 0), 1e5, 0)
    crews.updates()
    unit = {"id": "SIM-001", "move": {"point": at(6000, 0)._asdict()}}
    crews.on_event(records_pb2.Event(sequence=1, kind="EVENT_KIND_MOVE_ACCEPTED", unit=unit))
    (update,) = eventually(crews.updates)
    assert update.position.lon == pytest.approx(at(6000, 0).lon)
