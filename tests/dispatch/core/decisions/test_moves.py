import pytest

from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.records import Kind, Move
from goldenhour.runtime.errors import StateError
from tests.support.core import START, Core, at

MOVE = Move("a", "North", at(3), at(3, 1), 600, 0.1, "North is bare")


@pytest.fixture
def core():
    core = Core()
    core.units(a=0)
    (event,) = core.run(commands.AcceptMove(MOVE))
    assert (event.kind, event.reason) == (Kind.MOVE_ACCEPTED, "North is bare")
    assert event.unit.move == MOVE._replace(expires=START + 1800)
    return core


@pytest.mark.parametrize("place", [at(2.9), at(3, 0.9)])
def test_a_move_ends_at_the_post_or_its_road(core, place):
    core.now += 300
    assert core.tell("a", at(2.7))[-1].unit.move
    core.now += 30
    event = core.tell("a", place)[-1]
    assert (event.kind, event.reason) == (Kind.MOVE_ENDED, "a reached North")
    assert (event.unit.move, event.unit.move_time) == (None, START)


def test_a_moving_unit_is_sent_to_a_call_which_ends_its_move(core):
    core.take("fall")
    core.serve()
    assert (core.state.units["a"].call_id, core.state.units["a"].move) == ("fall", None)
    with pytest.raises(StateError, match="'a' to North no longer holds: it has call fall"):
        core.run(commands.AcceptMove(MOVE))


def test_going_out_of_service_ends_a_move(core):
    assert [each.unit.move for each in core.tell("a", in_service=False)] == [None]


def test_a_move_that_takes_too_long_lapses_and_another_may_be_made(core):
    core.now += 1799
    with pytest.raises(StateError, match="on its way to North"):
        core.run(commands.AcceptMove(MOVE._replace(post_id="South")))
    core.now += 1
    assert core.tell("a", at(1))[-1].reason == "a did not reach North in time"
    assert core.run(commands.AcceptMove(MOVE._replace(post_id="South")))


def test_a_move_is_called_off_once(core):
    (event,) = core.run(commands.CancelMove("a", "flat tyre"))
    assert (event.unit.move, event.reason) == (None, "a's move to North was called off: flat tyre")
    assert core.run(commands.CancelMove("a")) == []
