import threading
import time

import pytest

from goldenhour.api.channel import Tls
from goldenhour.api.client import Client
from goldenhour.api.v1 import demand_pb2, routing_pb2, server_pb2, traveltime_pb2
from goldenhour.traveltime.standin import make_standin
from tests.support.cli import refusal, run_json
from tests.support.files import certificate
from tests.support.processes import Served, eventually, status_of, stay_in_one_hour

PING = server_pb2.PingRequest()
TRIP = routing_pb2.RouteRequest(
    origin={"lat": 23.77, "lon": 90.4}, destination={"lat": 23.79, "lon": 90.4}
)
SLOWDOWN = {
    "point": {"center": {"lat": 23.78, "lon": 90.4}, "radius_meters": 9000},
    "time_factor": 2,
}


def test_conditions_reach_another_replica_and_expire(town, tmp_path, database):
    shared = {"city": town.folder, "database": database}
    with (
        Served(tmp_path, "traveltime", **shared) as one,
        Served(tmp_path, "routing", "traveltime", **shared) as other,
    ):
        times, routing = one.ready().client().traveltime, other.ready().client().routing
        stay_in_one_hour(30)
        usual = routing.Route(TRIP).fastest.seconds
        times.SetCondition(
            traveltime_pb2.SetConditionRequest(condition=SLOWDOWN | {"ttl": {"seconds": 5}})
        )
        eventually(lambda: routing.Route(TRIP).fastest.seconds == pytest.approx(2 * usual))
        eventually(lambda: routing.Route(TRIP).fastest.seconds == usual)
        assert (
            "expiry"
            in status_of(
                times.SetCondition, traveltime_pb2.SetConditionRequest(condition=SLOWDOWN)
            )[1]
        )


def test_tokens_and_mutual_tls_guard_the_port_and_stay_out_of_logs(town, tmp_path):
    cert, key = certificate(tmp_path)
    access = {
        "read_tokens": "reader-secret",
        "write_tokens": "ops:writer-secret",
        "tls_client_ca": cert,
    }
    with Served(
        tmp_path, "traveltime", city=town.folder, tls_cert=cert, tls_key=key, **access
    ) as server:
        tls = Tls(cert.read_bytes(), cert.read_bytes(), key.read_bytes())
        change = traveltime_pb2.SetConditionRequest(condition=SLOWDOWN | {"ttl": {"seconds": 9}})
        assert (
            server.ready()
            .client("writer-secret", tls)
            .traveltime.SetCondition(change)
            .condition.author
            == "ops"
        )
        assert (
            status_of(server.client("reader-secret", tls).traveltime.SetCondition, change)[0]
            == "PERMISSION_DENIED"
        )
        assert (
            status_of(server.client("wrong-secret", tls).server.Ping, PING)[0] == "UNAUTHENTICATED"
        )
        for refused in (None, Tls(cert.read_bytes())):
            assert (
                status_of(server.client("writer-secret", refused).server.Ping, PING)[0]
                == "UNAVAILABLE"
            )
        assert server.stop() == 0
        assert "secret" not in server.log.read_text()


def test_bad_settings_are_refused_at_the_start(town):
    assert "--allow-unauthenticated" in refusal("serve", "demand", "--host", "0.0.0.0")
    assert "--port" in refusal("serve", "demand", "--port", "70000")
    assert "not a service" in refusal("serve", "weather")


def test_services_with_different_cities_do_not_mix(town, standin, tmp_path):
    with (
        Served(tmp_path, "traveltime", city=standin.folder) as times,
        Served(tmp_path, "routing", city=town.folder, traveltime_address=times.address) as routing,
    ):
        describe = routing.client().server.Describe
        eventually(
            lambda: "different city" in describe(server_pb2.DescribeRequest()).services[0].problem,
            200,
        )
        assert not routing.is_serving()
        assert status_of(routing.client().routing.Route, TRIP)[0] == "UNAVAILABLE"


@pytest.mark.slow
def test_an_added_replica_gets_traffic_and_a_stopped_one_drops_no_call(town, tmp_path):
    old, new = (Served(tmp_path, "demand", city=town.folder) for _ in "ab")
    demand, done, failures = Client(f"{old.address},{new.address}").demand, threading.Event(), []

    def keep_asking():
        while not done.wait(0.005):
            try:
                demand.GetRates(demand_pb2.GetRatesRequest())
            except Exception as error:
                failures.append(error)

    with old, new:
        new.kill()
        old.ready()
        (asking := threading.Thread(target=keep_asking)).start()
        try:
            new.start().ready()
            eventually(
                lambda: (
                    new.metric("goldenhour_rpc_requests_total", method="GetRates", code="OK") > 5
                )
            )
            assert old.stop() == 0
            time.sleep(0.3)
        finally:
            done.set()
            asking.join()
    assert failures == []


def test_a_new_model_is_served_without_a_restart_and_can_be_undone(tmp_path):
    folder = make_standin(tmp_path / "city", scale=0.1, forest=False).folder
    with Served(tmp_path, "routing", "traveltime", city=folder) as server:
        client = server.ready().client()
        stay_in_one_hour(60)
        assumed = client.routing.Route(TRIP).fastest.seconds
        make_standin(folder, scale=0.1)
        eventually(lambda: client.routing.Route(TRIP).basis.model_version == 1)
        assert client.routing.Route(TRIP).fastest.seconds != assumed
        found = client.traveltime.PredictTrip(
            traveltime_pb2.PredictTripRequest(origin=TRIP.origin, destination=TRIP.destination)
        )
        assert found.low_seconds < found.seconds < found.high_seconds
        assert run_json("traveltime", "rollback", folder) == {"current": 0}
        eventually(lambda: client.routing.Route(TRIP).fastest.seconds == assumed)
        assert not [
            each for each in server.logs() if each.get("method") == "Route" and each["code"] != "OK"
        ]
