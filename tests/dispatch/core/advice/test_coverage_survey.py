"""Two posts 6 km apart, which is 20 minutes, each with its own calls and 10 minutes to reach them."""

import numpy as np
import pytest

from goldenhour.base.geo import straight_meters
from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.advice import coverage_survey
from goldenhour.dispatch.core.advice.coverage_survey import CoverageRules, CoverageSurvey, Post
from goldenhour.dispatch.policies.redeployment import Redeployment
from goldenhour.runtime.errors import StateError
from tests.support.core import METERS_A_SECOND, Core, at

POSTS = {"South": Post(at(0), at(0)), "North": Post(at(6, 1), at(6))}


def flat(vehicle, origins, ends):
    """A small ambulance is twice as fast."""
    meters = np.array([straight_meters(*each, *np.array(ends).T) for each in origins])
    return meters / METERS_A_SECOND / (1 + (vehicle is Vehicle.SMALL))


def survey(core, posts=POSTS):
    cover = CoverageRules(600, posts, Redeployment(max_seconds=1500, rest_seconds=1800))
    demand = [at(0), at(6)], np.array([3.0, 1.0])
    return CoverageSurvey(core.state, core.rules, cover, demand, flat, core.now)


def moves(core):
    return [(each.unit_id, each.post_id) for each in survey(core).moves()]


def test_coverage_is_of_free_units_where_they_are_now():
    core = Core()
    assert (survey(core).in_time, moves(core)) == (0, [])
    core.units(a=0)
    assert survey(core).in_time == pytest.approx(0.75 + 0.25 / 33, abs=0.001)
    core.units(b=3)
    assert survey(core).in_time_by_place == pytest.approx([1, 0.5], abs=0.01)
    core.take("fall")
    core.serve()
    assert survey(core).in_time == pytest.approx(0.5, abs=0.01)
    assert survey(core, posts={}).in_time == survey(core).in_time
    assert list(survey(core, posts={}).moves()) == []


def test_an_accepted_move_fills_the_post_before_it_raises_coverage_and_then_the_crew_rests():
    core = Core()
    core.units(a=0, b=0.1)
    (move,) = survey(core).moves()
    before = survey(core).in_time
    core.run(commands.AcceptMove(move))
    seen = survey(core)
    assert (seen.waiting, seen.coming) == ({"South": 1}, {"North": 1})
    assert (seen.in_time, moves(core)) == (before, [])
    stayed = core.state.units["b" if move.unit_id == "a" else "a"]
    with pytest.raises(StateError, match="no longer holds: it now covers more at South"):
        seen.review(stayed, "North")

    core.tell(stayed.id, in_service=False)
    for seconds, wanted in [(1200, []), (600, [(move.unit_id, "South")])]:
        core.now += seconds
        core.tell(move.unit_id, at(6))
        assert moves(core) == wanted


def test_a_stale_unit_covers_less_and_is_not_moved():
    core = Core()
    core.units(a=0, b=0)
    core.now += 600
    assert survey(core).in_time_by_place[0] == pytest.approx(0.5)
    assert moves(core) == []
    with pytest.raises(StateError, match="its position is stale"):
        survey(core).review(core.state.units["a"], "North")
    core.units(c=4)
    assert moves(core) == [("c", "South")]


def test_each_class_moves_at_its_own_speed():
    core = Core()
    core.units(van=0)
    core.tell("small", at(2), vehicle=Vehicle.SMALL)
    (move,) = survey(core).moves()
    assert (move.unit_id, move.post_id) == ("small", "North")
    assert move.seconds == pytest.approx(400, rel=0.01)


def test_a_unit_is_at_a_post_or_its_road_and_not_between():
    core = Core()
    for name, east_km in {"a": 0, "b": 0.5, "c": 1}.items():
        core.tell(name, at(6, east_km))
    assert survey(core).waiting == {"North": 2}


def test_too_many_places_are_refused(monkeypatch):
    monkeypatch.setattr(coverage_survey, "MAX_FREE_PLACES", 2)
    core = Core()
    core.units(a=0, b=1, c=2)
    survey(core)
    core.units(d=3)
    with pytest.raises(StateError, match="free units are at 3 places, and the limit is 2"):
        survey(core)


def test_no_unit_is_moved_while_a_call_that_it_could_take_is_waiting():
    core = Core()
    core.units(a=0, b=0.1)
    (move,) = survey(core).moves()
    core.take("lane", vehicle=Vehicle.SMALL)
    assert len(moves(core)) == 1
    core.take("fall")
    assert moves(core) == []
    with pytest.raises(StateError, match="call fall is waiting"):
        core.run(commands.AcceptMove(move))


def test_a_move_that_is_called_off_can_be_made_again():
    core = Core()
    core.units(a=0, b=0.1)
    (move,) = survey(core).moves()
    core.run(commands.AcceptMove(move))
    core.run(commands.CancelMove(move.unit_id))
    assert survey(core).review(core.state.units[move.unit_id], "North") == move


def test_a_move_that_loses_coverage_says_so():
    core = Core()
    core.units(a=0)
    (move,) = survey(core, {"North": POSTS["North"]}).moves()
    assert f"about {-move.gain:.1%} fewer" in move.reason
