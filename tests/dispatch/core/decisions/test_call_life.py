"""A call as it really goes: several units, slips, breakdowns, hospitals, swaps and delays."""

import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.dispatch.core import hospitals
from goldenhour.dispatch.core.advice.swaps import swaps
from goldenhour.dispatch.core.commands import (
    Advance,
    Cancel,
    Correct,
    Decline,
    Release,
    Reopen,
    SetDestination,
    UpdateCall,
    UpdateHospital,
)
from goldenhour.dispatch.core.records import Kind, Status
from goldenhour.dispatch.core.timers.overdue import deadline_of
from goldenhour.runtime.errors import NotFoundError, StateError
from tests.support.core import START, Core, at


@pytest.fixture
def core():
    core = Core()
    core.units(a=1, b=2, c=3, d=4)
    return core


def suggested(core):
    found = filter(None, swaps(core.state, core.rules, core.roads, core.now))
    return [(s.call_id, s.trip.unit_id, s.replace_unit_id, s.from_call_id) for s in found]


def test_a_bus_crash_gets_three_units_and_then_has_two(core):
    core.take("bus", units_needed=3)
    core.serve()
    core.run(Advance("bus", Status.ON_SCENE, "b"))
    assert core.parts("bus") == {"a": Status.OFFERED, "b": Status.ON_SCENE, "c": Status.OFFERED}
    core.run(Release("bus", "a"))
    core.serve()
    assert (list(core.parts("bus")), core.state.units["a"].is_free) == (["b", "c"], True)
    core.run(Decline("bus", "c"))
    core.serve()
    assert list(core.parts("bus")) == ["b", "d"]
    core.run(Advance("bus", Status.CLOSED, "b"))
    assert core.calls["bus"].status is Status.OFFERED
    core.run(Advance("bus", Status.CLOSED, "d"))
    assert (core.calls["bus"].status, core.state.free_count) == (Status.CLOSED, 4)


def test_a_call_stays_open_until_all_the_units_that_it_needs_have_served():
    core = Core()
    core.units(only=1)
    core.take("bus", units_needed=2)
    core.serve()
    core.run(Advance("bus", Status.CLOSED, "only"))
    assert core.calls["bus"].status is Status.WAITING
    core.serve()
    assert [p.status for p in core.calls["bus"].assignments] == [Status.CLOSED, Status.OFFERED]


def test_a_call_that_asks_for_a_class_waits_for_one_and_holds_up_no_other(core):
    core.take("lane", priority=1, vehicle=Vehicle.SMALL)
    core.take("road", priority=3)
    core.serve()
    assert (core.parts("lane"), list(core.parts("road"))) == ({}, ["a"])
    assert core.advice("lane").reason == "no free small unit can reach the call"
    core.tell("rickshaw", at(9), vehicle=Vehicle.SMALL)
    core.serve()
    assert list(core.parts("lane")) == ["rickshaw"]


def test_a_skipped_step_has_no_time(core):
    core.take("call")
    core.assign("call", "a", Status.EN_ROUTE)
    core.now += 900
    core.tell("a", call_id="call", call_status=Status.TRANSPORTING, time=core.now - 5)
    assert core.calls["call"].assignments[0].steps == {
        Status.OFFERED: START,
        Status.EN_ROUTE: START,
        Status.TRANSPORTING: START + 895,
    }


def test_a_correction_keeps_both_and_is_not_undone_by_the_same_report(core):
    core.take("call")
    core.assign("call", "a", Status.EN_ROUTE)
    core.now += 10
    slip = {"call_id": "call", "call_status": Status.TRANSPORTING, "time": core.now}
    core.tell("a", **slip)
    core.now += 10
    (event,) = core.run(Correct("call", Status.EN_ROUTE, reason="wrong button"))
    assert event.reason == "a is en route, not transporting: wrong button"
    assert core.tell("a", **slip) == []
    assert [e.call.status for e in core.history[-2:]] == [Status.TRANSPORTING, Status.EN_ROUTE]
    assert Status.TRANSPORTING not in event.call.assignments[0].steps


def test_a_call_closed_by_mistake_is_reopened_in_its_old_place(core):
    core.take("first")
    core.assign("first", "a", Status.CLOSED)
    core.now += 60
    core.take("second")
    core.run(Reopen("first"))
    assert core.calls["first"].received == START
    core.serve()
    assert (list(core.parts("first")), list(core.parts("second"))) == (["a"], ["b"])
    assert core.tell("a", call_id="first", call_status=Status.CLOSED, time=START) == []


def test_a_crew_that_closed_by_mistake_gets_its_call_back_from_a_new_offer(core):
    core.take("first")
    core.assign("first", "a", Status.CLOSED)
    core.take("second")
    core.serve()
    assert core.run(Correct("first", Status.ON_SCENE))[-1].kind is Kind.CALL_REOPENED
    assert (core.parts("first"), core.parts("second")) == ({"a": Status.ON_SCENE}, {})


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (
            Advance("bus", Status.EN_ROUTE, "b"),
            "unit 'b' is transporting on call bus, so it cannot",
        ),
        (Advance("bus", Status.CLOSED), "unit 'b' is transporting, so call bus cannot be closed"),
        (Advance("bus", Status.ON_SCENE, "d"), "with units 'a', 'b', not with 'd'"),
        (Release("bus", "b"), "with its patient aboard"),
        (Release("fall", "c"), "is the only one that call fall needs"),
        (Decline("bus", "a"), "is on scene on call bus, so it cannot be declined"),
        (Reopen("bus"), "is transporting, so it cannot be reopened"),
        (UpdateCall("bus", units_needed=1), "has been given 2 units"),
        (SetDestination("bus", "Near"), "'Near' is not known to have burns: set override"),
        (SetDestination("bus", "Nowhere"), "the city has no hospital 'Nowhere'"),
        (Cancel("none"), "there is no call 'none'"),
    ],
)
def test_a_refusal_names_its_cause(core, command, cause):
    core.take("bus", needs=("burns",))
    core.take("fall")
    core.assign("bus", "a", Status.ON_SCENE)
    core.assign("bus", "b", Status.TRANSPORTING, add=True)
    core.assign("fall", "c")
    with pytest.raises((StateError, NotFoundError), match=cause):
        core.run(command)


def test_a_breakdown_with_the_patient_calls_one_replacement_to_where_it_stands(core):
    core.take("call", priority=1, needs=("trauma",))
    core.assign("call", "a", Status.TRANSPORTING)
    core.run(SetDestination("call", "Far"))
    core.now += 100
    core.units(b=2, c=3, d=4)
    for _ in range(2):
        core.tell("a", at(3.9), broken_down=True)
    (new,) = (each for each in core.calls.values() if each.replaces_call_id == "call")
    assert (new.location, new.priority, new.needs) == (at(3.9), 1, ("trauma",))
    core.serve()
    assert [(p.unit_id, p.hospital_id) for p in core.calls[new.id].assignments] == [("d", "Far")]
    assert core.calls["call"].assignments[0].replacement_call_id == new.id


def test_a_fast_clock_hides_no_later_decline_or_breakdown(core):
    core.take("call")
    core.assign("call", "a")
    core.tell("a", call_id="call", call_status=Status.EN_ROUTE, in_service=True, time=START + 120)
    core.now += 1
    core.tell("a", call_id="call", call_status=Status.WAITING, broken_down=True, time=core.now)
    assert (core.parts("call"), core.state.units["a"].in_service) == ({}, False)
    core.tell("a", call_id="call", call_status=Status.EN_ROUTE, broken_down=True)


def test_a_silent_units_replacement_starts_at_the_scene_and_follows_its_patient(core):
    core.take("call", -5, priority=3, vehicle=Vehicle.SMALL)
    core.now += 1500
    core.assign("call", "a", Status.TRANSPORTING)
    name = core.tell("a", broken_down=True)[1].call.id
    assert core.calls[name].location == at(-5)
    assert "where a broke down is unsure: ask its crew" in core.advice(name).warnings
    core.units(a=-4)
    core.run(UpdateCall("call", priority=1))
    assert (core.calls[name].location, core.calls[name].priority) == (at(-4), 1)


def test_a_unit_that_cannot_come_is_not_corrected_back_onto_a_call(core):
    core.take("call")
    core.assign("call", "a", Status.EN_ROUTE)
    core.assign("call", "b", Status.EN_ROUTE, add=True)
    core.run(Cancel("call"))
    assert core.tell("b", call_id="call", call_status=Status.ON_SCENE, time=START - 1) == []
    core.tell("a", broken_down=True)
    with pytest.raises(StateError, match="'a' is out of service"):
        core.run(Correct("call", Status.EN_ROUTE))


def test_advice_names_the_free_units_that_passed_a_call_on():
    core = Core()
    core.units(only=1)
    core.take("call")
    core.assign("call", "only")
    core.run(Decline("call", "only"))
    assert "other than only, which passed it on" in core.advice("call").reason


@pytest.mark.parametrize(
    ("status", "news", "holder", "calls"),
    [
        (Status.EN_ROUTE, {"broken_down": True}, "b", 1),
        (Status.EN_ROUTE, {"in_service": False, "broken_down": False}, "a", 1),
        (Status.EN_ROUTE, {"in_service": False}, "a", 1),
        (Status.TRANSPORTING, {"in_service": False}, "a", 2),
        (Status.TRANSPORTING, {"in_service": False, "broken_down": False}, "a", 1),
        (Status.AT_HOSPITAL, {"broken_down": True}, "a", 1),
    ],
)
def test_leaving_service_on_a_call(core, status, news, holder, calls):
    core.take("call")
    core.assign("call", "a", status)
    core.tell("a", **news)
    core.serve()
    assert (list(core.parts("call")), len(core.calls)) == ([holder], calls)


@pytest.mark.parametrize("is_down", [False, True])
def test_hospitals_go_by_drive_among_those_that_accept_and_have_what_is_needed(core, is_down):
    core.roads.is_down = is_down

    def recommended():
        found = hospitals.recommend(core.state, core.calls["call"], core.rules, core.roads, "", 2)
        assert (found.basis is None) == is_down
        return [each.hospital.id for each in found.suitable], {
            each.hospital.id: each.problem for each in found.unsuitable
        }

    core.take("call", needs=("trauma",))
    assert recommended() == (["Middle", "Far"], {"Near": "is not known to have trauma"})
    core.run(UpdateHospital("Middle", accepting=False, note="no beds"))
    core.run(UpdateHospital("Near (2)", capabilities=("trauma",)))
    suitable, problems = recommended()
    assert (suitable, problems["Middle"]) == (
        ["Far", "Near (2)"],
        "is not accepting patients (no beds)",
    )
    core.assign("call", "a", Status.TRANSPORTING)
    core.now += 600
    core.units(a=-5)
    assert recommended()[0] == ["Near (2)", "Far"]


@pytest.mark.parametrize(("freed_km", "is_clear"), [(3.5, False), (3.3, True)])
def test_a_unit_that_comes_free_is_suggested_if_it_saves_two_minutes(freed_km, is_clear):
    core = Core()
    core.units(far=4)
    core.take("call")
    core.assign("call", "far", Status.EN_ROUTE)
    core.units(freed=freed_km)
    assert suggested(core) == [("call", "freed", "far", "")] * is_clear


def test_a_graver_call_is_offered_a_lesser_ones_unit_but_not_an_equals():
    core = Core()
    core.units(near=1, far=9)
    core.take("lesser", 2, priority=3)
    core.assign("lesser", "near", Status.EN_ROUTE)
    core.take("equal", priority=3)
    assert suggested(core) == []
    core.take("graver", priority=1)
    assert suggested(core) == [("graver", "near", "", "lesser")]
    core.run(Advance("lesser", Status.ON_SCENE))
    assert suggested(core) == []


def test_no_swap_rests_on_a_silent_unit_or_a_straight_line():
    core = Core()
    core.units(far=9)
    core.take("call")
    core.assign("call", "far", Status.EN_ROUTE)
    core.tell("near", at(0.1), time=START - 200)
    assert suggested(core) == []
    core.units(middle=3)
    assert suggested(core) == [("call", "middle", "far", "")]
    core.roads.is_down = True
    assert suggested(core) == []


def test_the_deadline_follows_the_status_and_a_lapsed_offer_does_not_reset_it(core):
    core.take("call")
    core.serve()
    core.now += 50
    core.serve()
    assert list(core.parts("call")) == ["b"]
    assert deadline_of(core.calls["call"], core.rules).time == START + 120
    core.run(Advance("call", Status.EN_ROUTE))
    expected = core.calls["call"].assignments[0].trip.arrival_seconds
    assert deadline_of(core.calls["call"], core.rules).time == pytest.approx(
        core.now + expected + 600, abs=0.01
    )
    core.run(Advance("call", Status.ON_SCENE))
    assert deadline_of(core.calls["call"], core.rules) == (
        core.now + 600,
        "b has been on scene for over 10 min",
    )
    core.run(Advance("call", Status.CLOSED))
    assert deadline_of(core.calls["call"], core.rules) is None
