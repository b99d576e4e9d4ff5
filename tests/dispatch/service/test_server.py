import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.api.v1 import simulation_pb2
from goldenhour.runtime.database.engine import Database
from goldenhour.runtime.errors import UnavailableError
from goldenhour.runtime.messaging import kafka
from tests.support.cli import refusal, run_json
from tests.support.dispatch_client import DispatchClient, at
from tests.support.processes import Broker, Served, eventually, status_of, stay_in_one_hour
from tests.support.traffic import places

CALLER = {"name": "Caller's name", "phone": "+880 1700 555", "notes": "Second floor"}
"""Each has a space, so that no time, measurement or random id can contain it by chance."""


@pytest.fixture(scope="module")
def routing(town, tmp_path_factory):
    with Served(
        tmp_path_factory.mktemp("routing"), "routing", "traveltime", "demand", city=town.folder
    ) as server:
        yield server.ready()


@pytest.fixture
def serve(town, routing, tmp_path):
    started = []

    def start(*services, **settings):
        usual = {f"{name}_address": routing.address for name in ("routing", "traveltime", "demand")}
        started.append(
            Served(
                tmp_path, *services or ["dispatch"], city=town.folder, **usual | settings
            ).start()
        )
        return started[-1]

    yield start
    for each in started:
        each.kill()


def test_a_call_is_advised_assigned_followed_and_kept_through_a_crash(serve, database):
    server = serve(
        database=database, read_tokens="reader-secret", write_tokens="amina:writer-secret"
    )
    dispatch = DispatchClient(server, "writer-secret")
    dispatch.units(near=0.002, far=0.018, farther=-0.02)
    call = dispatch.take("one", details=CALLER)
    assert call.status == pb.CALL_STATUS_WAITING
    assert dispatch.TakeCall(call={"idempotency_key": "one", "location": at(0)}).repeated
    assert status_of(dispatch.take, "one", 0.01)[0] == "ALREADY_EXISTS"
    assert dispatch.take("two", 0.0003).possible_duplicate_of == call.id
    advice = dispatch.Recommend(call_id=call.id).recommendation
    assert (advice.best.unit_id, len(advice.runners_up), advice.straight_line) == ("near", 2, False)
    assert advice.best.route.lat
    assert dispatch.Assign(call_id=call.id).call.unit_id == "near"
    assert dispatch.Assign(call_id=call.id, unit_id="far").call.unit_id == "far"
    assert status_of(dispatch.Advance, call_id=call.id, status="CALL_STATUS_CLOSED") == (
        "FAILED_PRECONDITION",
        f"call {call.id} is offered, so it cannot become closed",
    )
    assert (
        "has call"
        in status_of(dispatch.Assign, call_id=dispatch.take("three", 0.01).id, unit_id="far")[1]
    )
    cursor = dispatch.ListCalls().cursor
    dispatch.Accept(call_id=call.id, unit_id="far")
    server.kill()
    server.start().ready()
    eventually(lambda: dispatch.Advance(call_id=call.id, status="CALL_STATUS_ON_SCENE"))
    dispatch.Advance(call_id=call.id, status="CALL_STATUS_CLOSED")
    events = next(dispatch.Watch(cursor=cursor)).events
    assert [each.call.status for each in events] == [
        pb.CALL_STATUS_EN_ROUTE,
        pb.CALL_STATUS_ON_SCENE,
        pb.CALL_STATUS_CLOSED,
    ]
    assert {each.actor for each in dispatch.GetCall(call_id=call.id).history} == {"amina"}
    assert [each.id for each in dispatch.ListCalls(ended=True).calls] == [call.id]
    first = dispatch.ListCalls(page_size=1)
    assert [
        each.idempotency_key for each in dispatch.ListCalls(page_token=first.next_page_token).calls
    ] == ["three"]
    assert dispatch.get(call).details == pb.Details(**CALLER)
    assert not DispatchClient(server, "reader-secret").get(call).HasField("details")
    told = server.log.read_text() + server.get("/metrics") + str(events)
    assert [each for each in CALLER.values() if each in told] == []


def test_the_queue_goes_by_priority_and_a_lapsed_offer_passes_on(serve):
    dispatch = DispatchClient(
        serve(dispatch_mode="automatic", offer_seconds=3, retention_days=1e-5, stale_seconds=0.5)
    )
    routine, urgent = (
        dispatch.take("routine", priority=3, details={"name": "X"}),
        dispatch.take("urgent", 0.01, priority=1),
    )
    lost = dispatch.take("lost", location={"lat": 90.4, "lon": 23.78}, priority=1)
    assert "swapped" in lost.location_problem
    dispatch.units(first=0.011)
    assert (dispatch.get(urgent).unit_id, dispatch.get(routine).unit_id) == ("first", "")
    dispatch.Cancel(call_id=routine.id)
    dispatch.units(second=-0.02)
    eventually(lambda: dispatch.get(urgent).unit_id == "second")
    dispatch.Accept(call_id=urgent.id, unit_id="second")
    assert dispatch.UpdateCall(call_id=lost.id, location=at(0)).call.unit_id == "first"
    eventually(lambda: [each.position_stale for each in dispatch.ListUnits().units] == [True, True])
    eventually(lambda: not dispatch.get(routine).HasField("details"))


def test_without_routing_it_goes_by_straight_line_and_may_divert(serve):
    dispatch = DispatchClient(
        serve(dispatch_mode="automatic", dispatch_policy="diverting", routing_address="127.0.0.1:1")
    )
    dispatch.units(only=0.005)
    routine = dispatch.take("routine", priority=3)
    assert routine.assignment.straight_line
    assert "straight line" in routine.assignment.reason
    assert dispatch.take("urgent", 0.01, priority=1).unit_id == "only"
    assert dispatch.get(routine).status == pb.CALL_STATUS_WAITING


def test_an_old_update_never_undoes_a_newer_one(serve):
    dispatch, now = DispatchClient(serve(dispatch_mode="automatic")), int(time.time())

    def update(age, **more):
        return dispatch.UpdateUnits(
            updates=[{"unit_id": "u", "time": {"seconds": now - age}} | more]
        ).ignored

    update(50, position=at(0.01), in_service=True)
    call = dispatch.take("one")
    assert update(60, position=at(0), in_service=False) == 1
    assert update(20, call_id=call.id, call_status="CALL_STATUS_ON_SCENE") == 0
    assert update(30, call_id=call.id, call_status="CALL_STATUS_EN_ROUTE") == 1
    assert update(40, call_id=call.id, call_status="CALL_STATUS_WAITING") == 1
    (unit,) = dispatch.ListUnits().units
    assert (unit.position.lat, unit.in_service, dispatch.get(call).status) == (
        at(0.01)["lat"],
        True,
        pb.CALL_STATUS_ON_SCENE,
    )
    assert (
        status_of(dispatch.UpdateUnits, updates=[{"unit_id": "new"}, {"unit_id": ""}])[0]
        == "INVALID_ARGUMENT"
    )
    swapped = {"unit_id": "new", "position": {"lat": 90.4, "lon": 23.7}}
    assert "swapped" in status_of(dispatch.UpdateUnits, updates=[swapped])[1]
    assert len(dispatch.ListUnits().units) == 1


@pytest.mark.parametrize("settings", [{}, {"routing_address": "127.0.0.1:1"}])
def test_a_unit_off_the_map_is_marked_and_not_sent_until_it_is_back(serve, settings):
    server = serve(dispatch_mode="automatic", **settings)
    dispatch = DispatchClient(server)
    dispatch.units(away=0.005)
    cursor = dispatch.ListUnits().cursor
    assert dispatch.UpdateUnits(updates=[{"unit_id": "away", "position": at(2)}] * 2).set_aside == 2
    (unit,) = dispatch.ListUnits().units
    assert (unit.position.lat, unit.fixes_set_aside) == (at(0.005)["lat"], 2)
    assert server.metric("goldenhour_dispatch_events_total", kind="fix_set_aside") == 2
    dispatch.units(away=2)
    dispatch.units(away=2.1)
    (unit,) = dispatch.ListUnits().units
    assert (unit.position.lat, "off the map" in unit.position_problem) == (at(2.1)["lat"], True)
    kinds = [each.kind for each in next(dispatch.Watch(cursor=cursor)).events]
    assert kinds[1:] == [
        pb.EVENT_KIND_FIX_SET_ASIDE,
        pb.EVENT_KIND_UNIT_CHANGED,
        pb.EVENT_KIND_UNIT_MOVED,
    ]
    call = dispatch.take("one")
    assert (call.unit_id, server.metric("goldenhour_dispatch_free_units")) == ("", 0)
    dispatch.units(away=0.005)
    assert (dispatch.get(call).unit_id, dispatch.ListUnits().units[0].position_problem) == (
        "away",
        "",
    )
    dispatch.units(other=2)
    assert dispatch.Assign(call_id=call.id, unit_id="other").call.unit_id == "other"


def test_several_units_a_breakdown_and_a_handover_are_followed_by_another_replica(serve, database):
    first, second = (serve(database=database, overdue_on_scene_seconds=0.2) for _ in "ab")
    dispatch, other = DispatchClient(first), DispatchClient(second)
    dispatch.units(a=0.001, b=0.006, c=0.012, d=-0.02)
    call = dispatch.take("bus", units_needed=2, needs=[" Trauma "], details=CALLER)
    this = {"call_id": call.id}
    assert status_of(dispatch.take, "bus")[0] == "ALREADY_EXISTS"
    for name in "abc":
        other.Assign(**this, unit_id=name, add=True)
    assert dispatch.Release(**this, unit_id="a").call.unit_ids == ["b", "c"]
    dispatch.Advance(**this, unit_id="c", status="CALL_STATUS_ON_SCENE")
    eventually(lambda: second.metric("goldenhour_dispatch_overdue_calls") == 1)
    assert (other.get(call).overdue, other.get(call).unit_id) == (True, "b")

    found = dispatch.RecommendHospitals(**this, count=2)
    assert not found.hospitals
    near, far = (each.hospital.id for each in found.unsuitable)
    assert "override" in status_of(dispatch.SetDestination, **this, hospital_id=far)[1]
    other.UpdateHospital(hospital_id=near, accepting=False, capabilities={"words": ["trauma"]})
    other.UpdateHospital(hospital_id=far, capabilities={"words": ["TRAUMA"]})
    first.kill()
    first.start().ready()
    found = eventually(lambda: dispatch.RecommendHospitals(**this))
    assert ([each.hospital.id for each in found.hospitals], found.straight_line) == ([far], False)
    dispatch.SetDestination(**this, hospital_id=far)

    dispatch.Advance(**this, unit_id="c", status="CALL_STATUS_TRANSPORTING")
    dispatch.UpdateUnits(updates=[{"unit_id": "c", "broken_down": True}])
    (new,) = (each for each in other.ListCalls().calls if each.replaces_call_id == call.id)
    assert (new.location.lat, new.hospital_id) == (at(0.012)["lat"], far)
    assert new.details == pb.Details(**CALLER)
    for status in ("AT_HOSPITAL", "HANDED_OVER"):
        told = other.Advance(**this, unit_id="b", status=f"CALL_STATUS_{status}").call
    part = told.assignments[0]
    stamps = [part.HasField(f"{each}_time") for each in ("on_scene", "at_hospital", "handover")]
    assert (told.status, stamps) == (pb.CALL_STATUS_TRANSPORTING, [False, True, True])
    dispatch.Correct(**this, unit_id="b", status="CALL_STATUS_EN_ROUTE")
    dispatch.Cancel(**this)
    again = other.Reopen(**this, reason="a slip").call
    assert (again.status, again.receive_time) == (pb.CALL_STATUS_WAITING, call.receive_time)
    assert [each.call_id for each in dispatch.ListUnits().units] == [""] * 4


def test_a_suggested_swap_can_be_made_as_it_is_given(serve):
    dispatch = DispatchClient(serve())
    dispatch.units(far=0.02)
    call = dispatch.Assign(call_id=dispatch.take("one").id).call
    assert not dispatch.ListSwaps().swaps
    dispatch.units(near=0)
    (swap,) = dispatch.ListSwaps().swaps
    assert (swap.unit.unit_id, swap.replace_unit_id) == ("near", "far")
    assert dispatch.Recommend(call_id=call.id).swap.saving_seconds > 120
    swapped = dispatch.Assign(call_id=call.id, unit_id="near", divert=True, replace_unit_id="far")
    assert (swapped.call.unit_ids, list(dispatch.ListSwaps().swaps)) == (["near"], [])


@pytest.mark.slow
def test_either_ranking_sends_the_unit_that_is_best_by_its_own_measure(serve, town, postgres):
    stay_in_one_hour(30)
    fleet = [{"unit_id": str(n), "position": p} for n, p in enumerate(places(town, 15, 1))]
    sent = {}
    for ranking, measure in (("expected", "seconds"), ("worst-case", "worst_case_seconds")):
        dispatch = DispatchClient(serve(dispatch_ranking=ranking, database=postgres.new_database()))
        dispatch.UpdateUnits(updates=fleet)
        for number, place in enumerate(places(town, 60, 2)):
            name = dispatch.take(str(number), location=place).id
            advice = dispatch.Recommend(call_id=name, count=20).recommendation
            times = [
                getattr(c, measure) + c.access_seconds for c in (advice.best, *advice.runners_up)
            ]
            assert times[0] <= min(times) + (20 if ranking == "expected" else 1e-3)
            sent.setdefault(number, set()).add(advice.best.unit_id)
    assert any(len(each) > 1 for each in sent.values())


def test_two_replicas_never_give_a_unit_two_calls(serve, postgres):
    settings = {"database": postgres.new_database(), "dispatch_mode": "automatic"}
    clients = [DispatchClient(each) for each in (serve(**settings), serve(**settings))]
    clients[0].units(**{f"u{n}": n / 1000 for n in range(10)})
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: clients[n % 2].take(f"key {n // 2}"), range(60)))
    calls = clients[1].ListCalls().calls
    assert len(calls) == 30
    assert sorted(each.unit_id for each in calls if each.unit_id) == [f"u{n}" for n in range(10)]


def test_a_lock_holder_that_falls_silent_is_ended_and_commits_nothing(postgres):
    url = postgres.new_database()
    silent, other = Database(url), Database(url)

    def freeze_with_the_lock():
        with silent.write("dispatch") as connection:
            connection.execute(sa.text("CREATE TABLE stale (n int)"))
            with other.write("dispatch") as second:
                second.execute(sa.text("CREATE TABLE fresh (n int)"))

    with pytest.raises(UnavailableError):
        freeze_with_the_lock()
    assert sa.inspect(silent.engine).get_table_names() == ["fresh"]


def test_a_newer_schema_is_refused(database):
    assert run_json("migrate", "--database", database)["applied"] == {
        "traveltime": ["0001"],
        "dispatch": ["0001", "0002", "0003"],
    }
    with Database(database).write() as connection:
        connection.execute(sa.text("UPDATE dispatch_schema SET version_num = '9999'"))
    assert "upgrade Goldenhour" in refusal("migrate", "--database", database)


def test_bad_records_become_dead_letters_and_a_repeat_makes_one_assignment(serve, tmp_path):
    with Broker(tmp_path) as broker:
        settings = kafka.KafkaSettings(**broker.settings)
        server = serve(dispatch_mode="automatic", **broker.settings)
        dispatch, topic = DispatchClient(server), settings.topic(kafka.CALLS)
        dispatch.units(a=0, b=0.01, c=0.02)
        one, two, three = (
            pb.NewCall(idempotency_key=key, location=at(0)).SerializeToString() for key in "123"
        )
        values = [one, b"\xff\xffjunk", b"", one, b"x" * 70_000, two]
        kafka.send_all(settings.producer(), [(topic, "same partition", each) for each in values])
        eventually(lambda: len(dispatch.ListCalls().calls) == 2, 60)
        eventually(lambda: sum(bool(each.call_id) for each in dispatch.ListUnits().units) == 2)
        big, empty, junk = dispatch.ListDeadLetters().dead_letters
        assert ("70,000 bytes" in big.reason, "0 bytes" in empty.reason, junk.value) == (
            True,
            True,
            values[1],
        )
        assert status_of(dispatch.ReplayDeadLetter, id=junk.id)[0] == "INVALID_ARGUMENT"
        assert dispatch.ReplayDeadLetter(id=junk.id, value=three).dead_letter.replayed
        assert len(dispatch.ListCalls().calls) == 3
        eventually(lambda: server.metric("goldenhour_dispatch_unpublished_events") == 0)


@pytest.mark.parametrize("with_broker", [False, True])
@pytest.mark.slow
def test_simulated_crews_close_every_call_of_a_stream(serve, tmp_path, with_broker):
    with Broker(tmp_path) as broker:
        server = serve(
            "dispatch",
            "simulation",
            dispatch_mode="automatic",
            **broker.settings if with_broker else {},
        )
        dispatch = DispatchClient(server)
        request = simulation_pb2.PublishCallsRequest(
            speed=5000, duration={"seconds": 4 * 3600}, crews={"current": True}
        )
        *_, last = server.client().simulation.PublishCalls(request, timeout=90)
        assert last.calls_closed == last.calls_sent > 0
        eventually(lambda: len(dispatch.ListCalls(ended=True).calls) == last.calls_sent)
