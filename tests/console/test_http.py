import json

import httpx
import pytest
from routingpy import OSRM

from tests.support.processes import Served, stay_in_one_hour

TRIP = {"origin": {"lat": 23.77, "lon": 90.4}, "destination": {"lat": 23.79, "lon": 90.405}}
PLACES = [[90.4, 23.77], [90.405, 23.79], [90.39, 23.78]]
OSRM_TRIP = "/route/v1/driving/90.4,23.77;90.405,23.79"


@pytest.fixture(scope="module")
def server(town, tmp_path_factory):
    services = "console", "routing", "traveltime", "demand"
    with Served(tmp_path_factory.mktemp("http"), *services, city=town.folder) as served:
        yield served.ready()


@pytest.fixture
def http(server):
    stay_in_one_hour(10)
    return httpx.Client(base_url=server.url, trust_env=False)


def test_rpcs_answer_as_json_and_streams_as_lines(http):
    assert http.post("/api/v1/routing/Route", json=TRIP).json()["fastest"]["seconds"] > 0
    lines = http.post("/api/v1/demand/Forecast", json={"hours": 3}).text.splitlines()
    assert [json.loads(each)["total_mean_calls"] > 0 for each in lines] == [True] * 3
    for path, body, status in (
        ("routing/Route", {"origin": {}}, 400),
        ("routing/Route", {"orign": {}}, 400),
        ("demand/Forecast", {"hours": -1}, 400),
        ("routing/Teleport", {}, 404),
        ("dispatch/ListUnits", {}, 503),
    ):
        assert http.post(f"/api/v1/{path}", json=body).status_code == status


def test_with_no_tokens_a_change_is_recorded_as_anonymous(http):
    slow = {"id": "a", "edges": {"edges": [0]}, "closed": True, "ttl": "60s"}
    made = http.post("/api/v1/traveltime/SetCondition", json={"condition": slow}).json()
    http.post("/api/v1/traveltime/DeleteCondition", json={"id": "a"}).raise_for_status()
    assert made["condition"]["author"] == "anonymous"


def test_the_openapi_document_describes_each_route(http):
    document = http.get("/openapi.json").json()
    assert {
        "/api/v1/dispatch/TakeCall",
        "/api/v1/city",
        "/table/v1/{profile}/{coordinates}",
    } <= set(document["paths"])
    point = document["components"]["schemas"]["goldenhour.common.v1.Point"]
    assert point["properties"]["lat"] == {"type": "number", "description": "Degrees north, WGS 84."}


def test_other_origins_and_large_bodies_are_refused(http):
    path = "/api/v1/routing/Route"
    assert "script-src 'self';" in http.get("/").headers["content-security-policy"]
    assert http.get("/vendor/maplibre-gl.js").status_code == 200
    assert http.post(path, json=TRIP, headers={"origin": "http://other.test"}).status_code == 403
    assert http.post(path, json=TRIP, headers={"host": "rebound.test"}).status_code == 403
    assert (
        http.post(
            path, content=json.dumps(TRIP), headers={"content-type": "text/plain"}
        ).status_code
        == 415
    )
    assert http.post(path, json={"pad": "x" * 2**21}).status_code == 413


def test_tokens_roles_and_the_rate_limit_hold(town, tmp_path):
    settings = {"read_tokens": "reader-secret", "http_requests_per_second": 3}
    with Served(tmp_path, "console", "traveltime", city=town.folder, **settings) as served:
        http = httpx.Client(base_url=served.ready().url, trust_env=False)
        assert {http.get(path).status_code for path in ("/api/v1/city", OSRM_TRIP)} == {401}
        http.headers["authorization"] = "Bearer reader-secret"
        assert http.post("/api/v1/traveltime/ListConditions", json={}).status_code == 200
        assert http.post("/api/v1/traveltime/DeleteCondition", json={"id": "a"}).status_code == 403
        assert 429 in {http.get("/api/v1/caller").status_code for _ in range(40)}


def test_a_published_osrm_client_gets_routes_and_tables(server, http):
    client, ours = (
        OSRM(base_url=server.url),
        http.post("/api/v1/routing/Route", json=TRIP).json()["fastest"],
    )
    for geometries in ("polyline", "polyline6", "geojson"):
        route = client.directions(PLACES[:2], geometries=geometries, overview="full", steps=True)
        assert (route.duration, route.distance) == pytest.approx(
            (ours["seconds"], ours["meters"]), abs=1
        )
        assert route.geometry[0] == pytest.approx(
            (ours["geometry"]["lon"][0], ours["geometry"]["lat"][0]), abs=1e-4
        )
    steps = route.raw["routes"][0]["legs"][0]["steps"]
    assert [steps[n]["maneuver"]["type"] for n in (0, -1)] == ["depart", "arrive"]
    assert sum(each["distance"] for each in steps) == pytest.approx(ours["meters"], abs=2)
    table = client.matrix(PLACES, sources=[0], destinations=[1, 2])
    assert (table.durations[0][0], table.distances[0][0]) == pytest.approx(
        (ours["seconds"], ours["meters"]), abs=0.1
    )
    assert len(client.directions(PLACES).raw["routes"][0]["legs"]) == 2


@pytest.mark.parametrize("end", [*PLACES, [90.4001, 23.77]])
def test_steps_and_annotations_carry_each_roads_own_time(server, http, end):
    trip = TRIP | {"destination": {"lon": end[0], "lat": end[1]}, "vehicle": "VEHICLE_SMALL"}
    ours = http.post("/api/v1/routing/Route", json=trip | {"include_edges": True}).json()["fastest"]
    totals = pytest.approx((ours["seconds"], ours["meters"]), abs=0.5)
    assert (sum(ours["edge_seconds"]), sum(ours["edge_meters"])) == totals
    options = {"annotations": True, "steps": True, "overview": "full", "profile": "small"}
    route = OSRM(base_url=server.url).directions([PLACES[0], end], **options)
    (leg,) = route.raw["routes"][0]["legs"]
    notes = leg["annotation"]
    assert len(notes["speed"]) == len(ours["geometry"]["lat"]) - 1
    assert (sum(notes["duration"]), sum(notes["distance"])) == totals
    assert sum(each["duration"] for each in leg["steps"]) == pytest.approx(ours["seconds"], abs=1)
    speeds = [m / s for m, s in zip(ours["edge_meters"], ours["edge_seconds"], strict=True) if s]
    assert max(notes["speed"]) == pytest.approx(max(speeds, default=0), abs=0.1)


def test_nearest_and_osrms_error_codes(http):
    found = http.get("/nearest/v1/driving/90.4,23.77.json?number=3").json()["waypoints"]
    assert [each["distance"] for each in found] == sorted({each["distance"] for each in found})
    assert len(found) == 3
    for path, code in (
        ("/route/v1/driving/90.4,23.77;0,0", "NoSegment"),
        ("/route/v1/driving/90.4", "InvalidUrl"),
        (f"{OSRM_TRIP}?overview=some", "InvalidOptions"),
        (f"{OSRM_TRIP}?radiuses=0;0", "NoSegment"),
    ):
        assert (http.get(path).status_code, http.get(path).json()["code"]) == (400, code)
