import signal
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from goldenhour.api.v1 import records_pb2 as pb
from tests.support.cli import refusal
from tests.support.dispatch_client import DispatchClient, at
from tests.support.files import write
from tests.support.processes import Served, eventually, free_port, status_of, stay_in_one_hour

SOUTH, NORTH = -0.012, 0.012
POSTS = f"name,lat,lon\nSouth,{23.78 + SOUTH},90.40\nNorth,{23.78 + NORTH},90.40\n"


@pytest.fixture(scope="module")
def peers(town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("peers")
    with Served(folder, "routing", "traveltime", "demand", city=town.folder) as server:
        yield server.ready()


@pytest.fixture
def serve(town, peers, tmp_path):
    usual = {
        **{f"{name}_address": peers.address for name in ("routing", "demand")},
        "posts": write(tmp_path / "posts.csv", POSTS),
        "coverage_minutes": 10,
        "move_max_minutes": 120,
        "move_min_saving": 0.001,
    }
    started = []

    def start(**settings):
        started.append(Served(tmp_path, "dispatch", city=town.folder, **usual | settings).start())
        return started[-1]

    yield start
    for each in started:
        each.kill()


def covered(dispatch):
    return eventually(lambda: (found := dispatch.GetCoverage()).places and found)


@pytest.mark.slow
def test_a_move_is_suggested_accepted_once_kept_and_ended(serve, database):
    settings = {"database": database, "max_speed_kmh": 1e6}
    first, second = serve(**settings), serve(**settings)
    one, two = DispatchClient(first), DispatchClient(second)
    assert covered(one).in_time == covered(two).in_time == 0
    stay_in_one_hour(20)
    one.units(A=SOUTH, B=SOUTH)
    before = covered(one)
    (move,) = before.moves
    assert (move.post_id, move.reason[:22]) == ("North", "North has no free unit")
    assert [(each.id, each.waiting) for each in before.posts] == [("South", 2), ("North", 0)]

    def accept(dispatch, name):
        try:
            return dispatch.AcceptMove(unit_id=name, post_id="North").unit.id
        except grpc.RpcError as error:
            return error.details()

    with ThreadPoolExecutor() as pool:  # Two dispatchers at once, each with another unit.
        sent, refused = sorted(pool.map(accept, (one, two), "AB"), key=len)
    assert refused.endswith("to North no longer holds: it now covers more at South")
    assert accept(one, sent) == sent

    first.kill()
    restarted = DispatchClient(serve(**settings))
    for dispatch in (two, restarted):
        assert {u.id for u in dispatch.ListUnits().units if u.move.post_id == "North"} == {sent}
    assert (list(covered(two).moves), covered(two).posts[1].coming) == ([], 1)
    restarted.units(**{sent: NORTH})
    assert covered(two).in_time > before.in_time + 0.02
    events = next(two.Watch(cursor=2)).events
    assert [each.kind for each in events] == [
        pb.EVENT_KIND_MOVE_ACCEPTED,
        pb.EVENT_KIND_UNIT_MOVED,
        pb.EVENT_KIND_MOVE_ENDED,
    ]
    assert (events[0].unit.move.reason, events[2].reason) == (move.reason, f"{sent} reached North")


def test_refusals_and_a_call_while_routing_is_frozen(serve, peers):
    dispatch = DispatchClient(serve(dispatch_mode="automatic"))
    dispatch.units(A=0)
    (move,) = covered(dispatch).moves
    asked = {"unit_id": "A", "post_id": move.post_id}
    for wrong, message in [("unit_id", "no unit 'X'"), ("post_id", "no post 'X'")]:
        code, details = status_of(dispatch.AcceptMove, **asked | {wrong: "X"})
        assert (code, details) == ("NOT_FOUND", f"{wrong}: there is {message}")
    assert dispatch.AcceptMove(**asked).unit.HasField("move")
    assert not dispatch.CancelMove(unit_id="A").unit.HasField("move")
    dispatch.AcceptMove(**asked)

    peers.popen.send_signal(signal.SIGSTOP)
    try:
        with ThreadPoolExecutor() as pool:
            coverage = pool.submit(dispatch.GetCoverage)
            call = dispatch.take("fall")
        assert call.unit_id == "A"
    finally:
        peers.popen.send_signal(signal.SIGCONT)
    assert coverage.result().problem.startswith("routing did not answer")
    assert not coverage.result().HasField("in_time")
    assert status_of(dispatch.AcceptMove, **asked) == (
        "FAILED_PRECONDITION",
        f"the move of 'A' to {move.post_id} no longer holds: it has call {call.id}",
    )


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"posts": ""}, {"redeployment": "false"}])
def test_with_no_posts_or_when_off_there_is_coverage_and_no_move(serve, settings):
    dispatch = DispatchClient(serve(**settings))
    dispatch.units(A=0)
    found = covered(dispatch)
    assert 0 < found.in_time < 1
    assert not found.moves
    assert status_of(dispatch.AcceptMove, unit_id="A", post_id="North") == (
        "FAILED_PRECONDITION",
        "redeployment is off: see GOLDENHOUR_POSTS and GOLDENHOUR_REDEPLOYMENT",
    )


@pytest.mark.slow
def test_calls_go_on_without_demand_and_coverage_follows_when_it_comes(serve, town, tmp_path):
    port = free_port()
    dispatch = DispatchClient(serve(demand_address=f"127.0.0.1:{port}", dispatch_mode="automatic"))
    dispatch.units(A=0, B=0)
    assert dispatch.GetCoverage().problem.startswith("demand is not known")
    assert status_of(dispatch.AcceptMove, unit_id="A", post_id="North")[0] == "UNAVAILABLE"
    assert dispatch.TakeCall(call={"idempotency_key": "fall", "location": at(0)}).call.unit_id
    with Served(tmp_path, "demand", city=town.folder, port=port):
        assert covered(dispatch).moves


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("POSTS", "absent.csv", "GOLDENHOUR_POSTS: "),
        ("MOVE_REST_MINUTES", "-1", "GOLDENHOUR_MOVE_REST_MINUTES: Input should be greater"),
    ],
)
def test_a_bad_setting_stops_the_start(town, tmp_path, monkeypatch, name, value, message):
    settings = {"REDEPLOYMENT": "true", "DATABASE": str(tmp_path / "state.db"), name: value}
    for key, each in settings.items():
        monkeypatch.setenv(f"GOLDENHOUR_{key}", each)
    assert message in refusal("serve", "dispatch", "--city", town.folder, "--port", free_port())
