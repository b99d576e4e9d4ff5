"""What each released format stored still opens, and answers as it did. Never change those folders."""

import json
import shutil
from pathlib import Path

import pytest

from goldenhour.api.v1 import dispatch_pb2, records_pb2, traveltime_pb2
from goldenhour.base.terms import Vehicle
from goldenhour.city.storage.city_folder import open_city
from goldenhour.demand.load import load_demand
from tests.support.cli import run_json
from tests.support.processes import Served


@pytest.fixture(params=sorted(Path(__file__).parent.glob("version_*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "stored"))


def test_a_city_keeps_its_roads_and_its_fitted_models(stored):
    answers = json.loads((stored / "answers.json").read_text())
    route = run_json("route", stored / "city", *answers["route"]["arguments"])
    for key in ("seconds", "meters", "worst_case_seconds"):
        assert route[key] == pytest.approx(answers["route"][key], rel=1e-6)
    rates = load_demand(open_city(stored / "city")).rates(Vehicle.VAN)
    assert rates.tolist() == pytest.approx(answers["trips_per_year"], rel=1e-6)


def test_a_plan_keeps_its_outposts_and_its_cost(stored):
    plan = json.loads((stored / "plan.json").read_text())
    judged = run_json("evaluate", stored / "city", "--plan", stored / "plan.json")
    assert [(o["lat"], o["lon"], o["ambulances"]) for o in judged["outposts"]] == [
        (o["lat"], o["lon"], o["ambulances"]) for o in plan["outposts"]
    ]
    # NumPy does not promise the same random scenarios from one release to the next.
    assert judged["seconds_per_trip"] == pytest.approx(plan["seconds_per_trip"], rel=0.05)


def test_a_database_keeps_calls_units_history_and_closures(stored):
    with Served(stored, "dispatch", "traveltime", "routing", city=stored / "city") as server:
        client = server.ready().client()
        (call,) = client.dispatch.ListCalls(dispatch_pb2.ListCallsRequest()).calls
        assert (call.status, call.unit_id) == (records_pb2.CALL_STATUS_EN_ROUTE, "A-1")
        assert call.details.notes == "বাজারের পাশে"
        history = client.dispatch.GetCall(dispatch_pb2.GetCallRequest(call_id=call.id)).history
        assert len(history) == 3
        again = {"idempotency_key": call.idempotency_key, "location": call.location}
        assert client.dispatch.TakeCall(dispatch_pb2.TakeCallRequest(call=again)).repeated
        client.dispatch.Cancel(dispatch_pb2.CancelRequest(call_id=call.id))
        (unit,) = client.dispatch.ListUnits(dispatch_pb2.ListUnitsRequest()).units
        assert (unit.id, unit.call_id) == ("A-1", "")
        listed = client.traveltime.ListConditions(traveltime_pb2.ListConditionsRequest())
        assert [each.reason for each in listed.conditions] == ["flood"]


def test_a_calibration_of_format_1_keeps_its_times_its_steps_and_its_error(tmp_path):
    """Its models lie over the city of version 1, on whose forest they build."""
    here = Path(__file__).parent
    city = shutil.copytree(here / "version_1" / "city", tmp_path / "city")
    shutil.copytree(here / "calibration_1" / "models", city / "models", dirs_exist_ok=True)
    answers = json.loads((here / "calibration_1" / "answers.json").read_text())
    route = run_json("route", city, *answers["arguments"])
    assert route["seconds"] == pytest.approx(answers["seconds"], rel=1e-6)
    simulated = run_json("simulate", city, "--plan", "current")
    median = simulated["response_seconds"]["median"]
    assert median == pytest.approx(answers["response_seconds"], rel=0.1)
    assert simulated["validation"] == answers["validation"]
    run_json("calibration", "rollback", city)
    assert run_json("traveltime", "models", city)["current"] == 1
