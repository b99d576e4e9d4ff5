"""The services as separate processes. GOLDENHOUR_TEST_ADDRESSES aims some tests at a deployment."""

import json
import os
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import goldenhour as gh
from goldenhour.api.client import Client
from goldenhour.api.v1 import demand_pb2, location_pb2, routing_pb2, simulation_pb2, traveltime_pb2
from tests.support.processes import Served, eventually, free_port, status_of, stay_in_one_hour

NAMES = ("simulation", "location", "routing", "traveltime", "demand")
MONDAY_AT_18 = datetime(2031, 3, 3, 12, tzinfo=UTC)


@pytest.fixture(scope="module")
def servers(town, tmp_path_factory):
    folder, ports = tmp_path_factory.mktemp("apart"), {name: free_port() for name in NAMES}
    addresses = {f"{name}_address": f"127.0.0.1:{port}" for name, port in ports.items()}
    started = {
        n: Served(folder, n, port=ports[n], city=town.folder, max_jobs=1, **addresses).start()
        for n in NAMES
    }
    try:
        yield {name: each.ready() for name, each in started.items()}
    finally:
        for each in started.values():
            each.kill()


@pytest.fixture(scope="module")
def stubs(request):
    if given := os.environ.get("GOLDENHOUR_TEST_ADDRESSES"):
        addresses = dict(each.split("=") for each in given.split(","))
    else:
        addresses = {
            name: each.address for name, each in request.getfixturevalue("servers").items()
        }
    return {
        n: getattr(Client(addresses[n], os.environ.get("GOLDENHOUR_TEST_TOKEN")), n) for n in NAMES
    }


def near(north=0.0, east=0.0):
    return {"lat": 23.78 + north, "lon": 90.40 + east}


def trip(**more):
    return routing_pb2.RouteRequest(**{"origin": near(-0.01), "destination": near(0.01)} | more)


def find_plan(stubs, outposts=3):
    request = location_pb2.OptimizeRequest(
        problem={"scenarios": 5}, question={"outposts": outposts}
    )
    return list(stubs["location"].Optimize(request))


def test_deployed_the_main_job_runs_through_them(stubs):
    news = find_plan(stubs)
    assert {each.WhichOneof("news") for each in news} == {"progress", "better_plan", "result"}
    plan = news[-1].result
    request = location_pb2.EvaluateRequest(problem={"scenarios": 5}, plan=plan)
    assert stubs["location"].Evaluate(request, timeout=60).plan.cost == plan.cost
    scenario = {
        "days": 1,
        "replications": 2,
        "travel": "TRAVEL_EXPECTED",
        "shifts": [{"start": "08:00", "hours": 24}],
    }
    *_, last = stubs["simulation"].Simulate(
        simulation_pb2.SimulateRequest(fleet={"plan": plan}, scenario=scenario)
    )
    assert 0 < last.result.served <= last.result.calls
    stay_in_one_hour(5)
    route = stubs["routing"].Route(trip(budget_seconds=1000))
    assert route.worst_case_seconds > route.fastest.seconds > 0
    hours = list(stubs["demand"].Forecast(demand_pb2.ForecastRequest(hours=30)))
    assert len(hours) == 30
    assert hours[0].total_low_calls <= hours[0].total_mean_calls <= hours[0].total_high_calls
    asked = traveltime_pb2.PredictTripRequest(origin=near(-0.01), destination=near(0.01))
    assert stubs["traveltime"].PredictTrip(asked).meters == pytest.approx(
        route.fastest.meters, rel=0.05
    )


def test_deployed_a_plan_is_found_for_each_objective(stubs):
    def ask(objective, **goal):
        return location_pb2.OptimizeRequest(
            problem={"scenarios": 5},
            question={"outposts": 2, "ambulances": 7},
            goal={"objective": objective, "target_minutes": 12, **goal},
        )

    rules = {"days": 2, "replications": 2}
    *_, better, last = (
        each
        for each in stubs["location"].Optimize(ask("OBJECTIVE_ON_TIME", scenario=rules))
        if not each.HasField("progress")
    )
    plan = last.result
    assert better.better_plan.outposts == plan.outposts
    assert sum(each.ambulances for each in plan.outposts) == 7
    scenario = {**rules, "travel": "TRAVEL_SAMPLED", "target_minutes": 12}
    request = simulation_pb2.SimulateRequest(fleet={"plan": plan}, scenario=scenario)
    *_, simulated = stubs["simulation"].Simulate(request)
    assert simulated.result.within_target.value == plan.score.within_target
    *_, covering = stubs["location"].Optimize(ask("OBJECTIVE_COVERAGE", floor=0.1))
    *_, centre = stubs["location"].Optimize(ask("OBJECTIVE_WORST"))
    assert covering.result.score.within_target >= centre.result.score.within_target
    assert centre.result.score.value == pytest.approx(centre.result.score.lower_bound)
    code, message = status_of(
        stubs["location"].Optimize, ask("OBJECTIVE_ON_TIME", scenario={"dais": 1})
    )
    assert (code, "Did you mean 'days'" in message) == ("INVALID_ARGUMENT", True)


def test_deployed_a_matrix_is_streamed_and_equals_its_routes(stubs):
    stay_in_one_hour(20)
    points = [near(*each) for each in np.random.default_rng(0).uniform(-0.015, 0.015, (1000, 2))]
    parts = list(
        stubs["routing"].Matrix(routing_pb2.MatrixRequest(origins=points, destinations=points))
    )
    rows = [row for part in parts for row in part.rows]
    assert len(parts) > 1
    assert [row.origin for row in rows] == list(range(1000))
    assert (
        rows[700].seconds[3]
        == stubs["routing"].Route(trip(origin=points[700], destination=points[3])).fastest.seconds
    )
    fleet = [
        {"id": str(n), "position": each, "vehicle": 1 + n % 2} for n, each in enumerate(points[:20])
    ]
    request = routing_pb2.RankAmbulancesRequest(call=near(), ambulances=fleet, budget_seconds=500)
    alone = [
        stubs["routing"].Route(
            trip(origin=e["position"], destination=near(), vehicle=e["vehicle"], budget_seconds=500)
        )
        for e in fleet
    ]
    expected = sorted(each.worst_case_seconds + each.access_seconds for each in alone)[:5]
    assert [
        each.response_seconds for each in stubs["routing"].RankAmbulances(request).ambulances
    ] == pytest.approx(expected)
    request.by_expected, arrivals = True, [e.fastest.seconds + e.access_seconds for e in alone]
    first, *others = (each.index for each in stubs["routing"].RankAmbulances(request).ambulances)
    tied = [n for n in range(20) if arrivals[n] <= min(arrivals) + 20]
    assert first == min(tied, key=lambda n: alone[n].worst_case_seconds + alone[n].access_seconds)
    assert others == sorted(set(range(20)) - {first}, key=arrivals.__getitem__)[:4]
    assert (
        len(
            stubs["routing"]
            .NearestHospitals(routing_pb2.NearestHospitalsRequest(origin=near(), count=3))
            .hospitals
        )
        == 3
    )
    assert (
        stubs["routing"].Reach(routing_pb2.ReachRequest(origins=[near()], limit_seconds=600)).areas
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"origin": {"lat": float("nan"), "lon": 90.4}}, "origin.lat"),
        ({"origin": None}, "origin: is missing"),
        ({"destination": {"lat": 90.4, "lon": 23.78}}, "swapped"),
        ({"vehicle": 7}, "vehicle"),
        ({"budget_seconds": -1}, "budget_seconds"),
    ],
)
def test_deployed_bad_input_names_its_field(stubs, changes, words):
    code, details = status_of(stubs["routing"].Route, trip(**changes))
    assert (code, words in details) == ("INVALID_ARGUMENT", True)


def test_deployed_limits_are_refused(stubs):
    for call, request in (
        (stubs["demand"].DrawScenarios, demand_pb2.DrawScenariosRequest(count=10**6)),
        (
            stubs["routing"].Matrix,
            routing_pb2.MatrixRequest(origins=[near()] * 6000, destinations=[near()] * 6000),
        ),
        (
            stubs["simulation"].Simulate,
            simulation_pb2.SimulateRequest(
                fleet={"current": True}, scenario={"days": 3000, "replications": 99}
            ),
        ),
    ):
        assert status_of(call, request)[0] == "INVALID_ARGUMENT"


def test_their_answers_are_the_librarys(servers, stubs, town):
    times, demand = gh.load_travel_times(town), gh.load_demand(town)
    plan = gh.Planner(town, times, demand).plan(
        gh.Question(3), gh.Assumptions(scenarios=5), gh.Effort()
    )
    served = find_plan(stubs)[-1].result
    assert served.cost.objective_seconds_per_year == pytest.approx(plan.cost.objective, rel=1e-12)
    request = simulation_pb2.SimulateRequest(fleet={"plan": served}, scenario={"days": 2})
    result = list(stubs["simulation"].Simulate(request))[-1].result
    expected = gh.Simulator(town, times, demand).run(plan, gh.Settings(days=2))
    assert result.response.mean_seconds.value == pytest.approx(expected.response.mean.value)
    router = gh.Routers(town, times).at(gh.Vehicle.VAN, 18)
    ends = [router.prepared.snapper.snap(gh.Point(**near(north))) for north in (-0.01, 0.01)]
    route = stubs["routing"].Route(trip(departure_time=MONDAY_AT_18, budget_seconds=1000))
    assert route.worst_case_seconds == router.worst_case_seconds(*ends, 1000)


def test_a_request_id_crosses_services_and_rpcs_are_counted(servers, stubs):
    request = location_pb2.EvaluateRequest(current=True)
    stubs["location"].Evaluate(request, metadata=[("x-request-id", "trace-7")], timeout=60)
    for name in ("location", "demand", "traveltime"):
        eventually(
            lambda name=name: any(
                each.get("request_id") == "trace-7" for each in servers[name].logs()
            )
        )
    assert (
        servers["location"].metric("goldenhour_rpc_requests_total", method="Evaluate", code="OK")
        >= 1
    )


def test_a_job_past_the_limit_is_shed_and_a_cancelled_one_frees_its_place(servers, stubs):
    long = simulation_pb2.SimulateRequest(fleet={"current": True}, scenario={"days": 3000})
    running = stubs["simulation"].Simulate(long)
    next(running)
    assert status_of(stubs["simulation"].Simulate, long)[0] == "RESOURCE_EXHAUSTED"
    assert stubs["routing"].Route(trip()).fastest.seconds > 0
    running.cancel()
    eventually(lambda: not servers["simulation"].metric("goldenhour_rpc_in_flight", lane="job"), 5)


@pytest.mark.slow
def test_a_closure_reaches_routing_outlives_a_restart_and_goes_stale(servers, stubs):
    stay_in_one_hour(60)
    before = stubs["routing"].Route(trip(include_edges=True)).fastest
    middle = before.edges[len(before.edges) // 2]
    condition = {
        "id": "flood",
        "edges": {"edges": [middle]},
        "closed": True,
        "ttl": {"seconds": 600},
    }
    stubs["traveltime"].SetCondition(traveltime_pb2.SetConditionRequest(condition=condition))
    eventually(lambda: middle not in stubs["routing"].Route(trip(include_edges=True)).fastest.edges)
    servers["traveltime"].kill()
    eventually(lambda: stubs["routing"].Route(trip()).basis.stale)
    assert (
        middle
        not in stubs["routing"].Route(trip(include_edges=True, departure_time=None)).fastest.edges
    )
    assert stubs["routing"].Route(trip(departure_time=datetime(2031, 3, 5, tzinfo=UTC))).basis.stale
    eventually(lambda: not servers["location"].is_serving())
    servers["traveltime"].start().ready()
    eventually(lambda: not stubs["routing"].Route(trip()).basis.stale)
    eventually(
        lambda: stubs["traveltime"].DeleteCondition(
            traveltime_pb2.DeleteConditionRequest(id="flood")
        )
    )
    eventually(lambda: middle in stubs["routing"].Route(trip(include_edges=True)).fastest.edges)


@pytest.mark.slow
def test_each_comes_back_after_it_is_killed(servers, stubs):
    killed = [servers[name] for name in NAMES if name != "traveltime"]
    for each in killed:
        each.kill()
        each.start()
    for each in killed:
        each.ready()
    time.sleep(0.6)  # A client waits up to this long to reconnect.
    test_deployed_the_main_job_runs_through_them(stubs)


def test_an_outside_client_finds_the_contract_by_reflection(servers):
    buf = shutil.which("buf", path=Path(sys.executable).parent)
    url = f"http://{servers['routing'].address}/goldenhour.routing.v1.RoutingService/Snap"
    command = [
        buf,
        "curl",
        "--protocol",
        "grpc",
        "--http2-prior-knowledge",
        "-d",
        json.dumps({"point": near()}),
        url,
    ]
    assert "waypoint" in json.loads(
        subprocess.run(command, capture_output=True, check=True, timeout=30).stdout
    )
