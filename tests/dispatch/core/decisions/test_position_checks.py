"""How far positions are believed, and which units are ranked."""

import math

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.base.geo import Point
from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.core.records import Kind, Unit
from goldenhour.dispatch.core.state import State
from tests.support.core import START, Core, at

WEEK = 7 * 86_400


def test_a_silent_unit_yields_to_a_fresh_one_and_is_listed_as_unsure():
    core = Core()
    core.tell("silent", at(0.1), time=START - 6 * 3600)
    core.units(fresh=1)
    core.take("call")
    for core.roads.is_down in (False, True):
        advice = core.advice("call")
        assert (advice.best.unit_id, advice.warnings) == ("fresh", ())
        assert [(each.unit_id, each.position_stale) for each in advice.unsure] == [("silent", True)]


def test_a_unit_that_has_only_just_gone_quiet_still_beats_a_far_one():
    core = Core()
    core.tell("quiet", at(0.1), time=START - 130)
    core.units(far=10)
    core.take("call")
    assert core.advice("call").best.unit_id == "quiet"


def test_with_every_unit_silent_the_nearest_is_offered_with_a_warning():
    core = Core()
    core.tell("far", at(3), time=START - 2 * 3600)
    core.tell("near", at(1), time=START - 6 * 3600)
    core.take("call")
    core.serve()
    advice = core.calls["call"].advice
    assert advice.best.unit_id == "near"
    assert advice.warnings == ("near last gave its position 360 min ago: ask where it is",)


def test_a_crowd_of_silent_units_cannot_hide_a_fresh_one():
    core = Core()
    for number in range(100):
        core.tell(f"silent {number}", at(number / 200), time=START - 6 * 3600)
    core.units(fresh=3)
    core.take("call")
    assert core.advice("call").best.unit_id == "fresh"


@pytest.mark.parametrize("wild", [Point(0, 0), Point(0, 90.4), Point(1e-6, -1e-6), at(200), at(11)])
def test_one_wild_fix_is_counted_and_leaves_the_unit_where_it_was(wild):
    core = Core()
    core.units(a=0)
    core.now += 1
    assert [each.kind for each in core.tell("a", wild, time=core.now)] == [Kind.FIX_SET_ASIDE]
    assert core.tell("a", wild, time=core.now) == []
    unit = core.state.units["a"]
    assert (unit.position, unit.position_time, unit.fixes_set_aside) == (at(0), START, 1)
    core.take("call")
    assert "set aside" in core.advice("call").warnings[0]
    core.now += 1
    core.units(a=0.02)
    assert core.advice("call").warnings == ()


@pytest.mark.parametrize(
    ("fixes", "believed"),
    [
        ([at(11), at(11.01), at(11.02)], at(11.02)),
        ([at(200)] * 3, at(200)),
        ([at(11), at(-11), at(11), at(-11)], at(0)),
        ([at(11), at(11), at(0.01), at(11)], at(0.01)),
        ([Point(0, 0)] * 10, at(0)),
    ],
)
def test_a_doubtful_place_is_believed_once_three_fixes_in_a_row_agree(fixes, believed):
    core = Core()
    core.units(a=0)
    for fix in fixes:
        core.now += 1
        core.tell("a", fix)
    assert core.state.units["a"].position == believed


def test_a_long_way_is_believed_after_a_long_time():
    core = Core()
    core.units(a=0)
    core.now += 600
    assert [each.kind for each in core.tell("a", at(11))] == [Kind.UNIT_MOVED]


def test_a_first_fix_at_zero_does_not_keep_out_the_next():
    core = Core()
    core.tell("a", Point(0, 0))
    core.units(a=1)
    assert core.state.units["a"].is_free


def test_a_wrong_date_never_hides_later_fixes():
    core = Core()
    core.units(a=0)
    (event,) = core.tell("a", at(0.1), time=START - 1024 * WEEK)
    assert (event.kind, event.reason) == (
        Kind.FIX_SET_ASIDE,
        "its date is 7,168 days before the last",
    )
    with pytest.raises(InputError, match="ahead of this service's clock"):
        core.tell("a", at(0.1), time=START + 200 * WEEK)
    core.tell("a", at(0.1), time=START + 250)
    core.now += 5
    core.tell("a", at(0.2), time=core.now)
    assert core.state.units["a"].position == at(0.2)


@pytest.mark.parametrize("seed", range(20))
def test_the_shortlist_is_what_sorting_every_unit_gives(seed):
    random, state = np.random.default_rng(seed), State(150)
    places = [at(*each) for each in random.uniform(-9, 9, (30, 2)).tolist()]
    for number in random.integers(100, size=200):
        state.put_unit(
            Unit(
                f"u{number}",
                list(Vehicle)[random.integers(2)],
                in_service=random.random() < 0.8,
                call_id="busy" * (random.random() < 0.2),
                position=places[random.integers(30)],
                position_time=float(random.integers(2)),
            )
        )
    vehicle, without, to = [None, *Vehicle][seed % 3], {"u1", "u2", "u3"}, at(1, 1)

    def distance(place):
        return math.hypot(place.lat - to.lat, (place.lon - to.lon) * math.cos(math.radians(to.lat)))

    groups, wanted = {}, set()
    for unit in state.units.values():
        if unit.is_free and unit.id not in without and vehicle in (None, unit.vehicle):
            group = groups.setdefault((unit.vehicle, unit.position_time), {})
            group.setdefault(unit.position, []).append(unit.id)
    for group in groups.values():
        wanted |= {name for place in sorted(group, key=distance)[:4] for name in group[place][:2]}
    found = state.nearest_free(to, 4, 2, stale_before=0.5, vehicle=vehicle, without=without)
    assert sorted(each.id for each in found) == sorted(wanted) != []
