"""A running service learns from its own database, and its answers follow."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from goldenhour.api.v1 import records_pb2, routing_pb2, simulation_pb2, traveltime_pb2
from goldenhour.base.geo import Point
from goldenhour.calibration.log.database import read_log_database
from goldenhour.calibration.log.dispatch_log import Reason, Stamp
from goldenhour.dispatch.core import commands
from goldenhour.dispatch.core.records import Advice, Status, Trip
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.dispatch.service.storage.store import Store
from goldenhour.runtime.database.engine import Database
from tests.support.cli import refusal, run_json
from tests.support.dispatch_client import DispatchClient
from tests.support.logs import STAMPS, START
from tests.support.processes import Served, eventually, stay_in_one_hour

STEPS = (Status.EN_ROUTE, Status.ON_SCENE, Status.TRANSPORTING, Status.AT_HOSPITAL, Status.CLOSED)


def work_through(known, rows, location):
    """Put a log through dispatch's own rules and store, on the log's clock."""
    stations = list(known.service.station_rows(known.city))
    start, told = START.replace(tzinfo=known.city.timezone).timestamp(), []
    for row in rows:
        name, unit, home = f"c{row['call']}", row["unit"], stations[int(row["unit"][1:]) % 6]
        told += [
            (
                row["received"],
                commands.TakeCall(
                    name, name, "", Point(row["lat"], row["lon"]), "", row["priority"]
                ),
            ),
            (
                row["dispatched"],
                commands.UpdateUnit(unit, position=Point(home["lat"], home["lon"])),
            ),
            (row["dispatched"], commands.Offer(name, Advice("chosen", Trip(unit)))),
            *(
                (row[key], commands.Advance(name, step, unit))
                for key, step in zip(STAMPS[2:], STEPS, strict=True)
            ),
        ]
    told += [
        (0, commands.TakeCall("x", "x", "", Point(row["lat"], row["lon"]))),
        (9, commands.Cancel("x")),
    ]
    run_json("migrate", "--database", location)
    with closing(Database(location)) as database:
        store = Store(database, DispatchSettings().rules_for(known.city), 150, lambda *_: None)
        with store.change("test") as change:
            for seconds, command in sorted(
                (t for t in told if not np.isnan(t[0])), key=lambda t: t[0]
            ):
                change.now = start + seconds
                change.run(command)


def test_the_database_teaches_what_its_log_would(known, fresh, database):
    rows = [each for each in known.rows if each["received"] < 3 * 86_400]
    work_through(known, rows, database)
    card = run_json("calibrate", fresh, "--database", database)
    assert (card["calls"], card["set_aside"]) == (len(rows), {"no_unit_sent": 1})
    assert card["step_seconds"]["turnout"]["median"] == pytest.approx(40, rel=0.1)
    assert card["step_seconds"]["hospital"]["median"] == pytest.approx(500, rel=0.1)
    assert card["drives"]["trips"] == len(rows)
    assert card["drives"]["kmh"]["tertiary"] == pytest.approx(16, rel=0.2)
    assert "@" not in str(card)


def test_a_database_that_is_absent_or_empty_is_refused(fresh, tmp_path):
    assert "no file" in refusal("calibrate", fresh, "--database", tmp_path / "none.db")
    assert not (tmp_path / "none.db").exists()
    run_json("migrate", "--database", tmp_path / "new.db")
    assert "holds no calls" in refusal("calibrate", fresh, "--log", tmp_path / "new.db")


def test_a_database_of_schema_0001_gives_its_steps_from_its_history(known, tmp_path):
    old = Path(__file__).parents[1] / "compatibility" / "schema_0001" / "state.db"
    (tmp_path / "old.db").write_bytes(old.read_bytes())
    log = read_log_database(str(tmp_path / "old.db"), known.city.timezone)
    served = log.stamps[~log.faults[Reason.NO_UNIT_SENT]]
    whole = served[~np.isnan(served[:, Stamp.ON_SCENE])][:, [*range(4), Stamp.AVAILABLE]]
    assert len(whole)
    assert (np.diff(whole) >= 0).all()


@pytest.mark.slow
def test_running_services_follow_a_calibration(known, learned, tmp_path):
    stay_in_one_hour(60)
    ends = [{key: known.rows[n][key] for key in ("lat", "lon")} for n in (0, 1)]
    trip = {"origin": ends[0], "destination": ends[1]}
    with Served(
        tmp_path, "routing", "traveltime", "dispatch", "demand", "simulation", city=learned
    ) as server:
        client, dispatch = server.ready().client(), DispatchClient(server)

        def routed():
            return client.routing.Route(routing_pb2.RouteRequest(**trip, include_edges=True))

        before = routed().fastest.seconds
        run_json(
            "calibrate",
            learned,
            "--log",
            known.log,
            "--stations",
            known.stations,
            "--until",
            "2024-03-14",
        )
        route = eventually(lambda: (found := routed()).basis.model_version == 2 and found).fastest
        places = ("{lat},{lon}".format(**each) for each in ends)
        expected = run_json("route", learned, "--from", next(places), "--to", next(places))[
            "seconds"
        ]
        assert route.seconds == pytest.approx(expected, abs=0.01) != before
        assert sum(route.edge_seconds) == pytest.approx(expected, abs=0.01)
        predicted = client.traveltime.PredictTrip(traveltime_pb2.PredictTripRequest(**trip))
        assert predicted.low_seconds < predicted.seconds == pytest.approx(expected, abs=0.5)
        dispatch.UpdateUnits(updates=[{"unit_id": "A", "position": ends[0]}])
        call = dispatch.TakeCall(
            call=records_pb2.NewCall(idempotency_key="k", location=ends[1])
        ).call
        assert dispatch.Recommend(call_id=call.id).recommendation.best.seconds == pytest.approx(
            expected, abs=0.01
        )
        request = simulation_pb2.SimulateRequest(
            fleet={"current": True}, scenario={"days": 1, "replications": 1}
        )
        result = list(client.simulation.Simulate(request))[-1].result
        assert result.handling.median_seconds.value > 50
        assert "not validated" in result.validation
