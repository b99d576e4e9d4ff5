"""Validation passes a service that is as it was learned, and says so when it is not."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.support.cli import refusal, run, run_json
from tests.support.data import data_path
from tests.support.logs import write_log
from tests.support.surface import hold_keys

DAY = 86_400


def test_held_out_days_agree_and_later_results_quote_the_error(known, learned, tmp_path):
    def quoted():
        plan = run_json("plan", learned, "--outposts", 2, "--scenarios", 2)
        simulation = run_json(
            "simulate", learned, "--plan", "current", "--days", 1, "--replications", 1
        )
        assert plan["validation"] == simulation["validation"]
        return plan["validation"]

    assert "not validated" in quoted()
    found = run_json("validate", learned, "--log", known.log, "--out", tmp_path / "report.html")
    late = [each for each in known.rows if each["received"] >= 7 * DAY]
    seconds = [int(each["on_scene"]) - int(each["received"]) for each in late]
    assert found["calls"] == len(late)
    assert found["recorded"]["response_seconds"]["median"] == np.median(seconds)
    assert found["recorded"]["response_seconds"]["p90"] == pytest.approx(np.quantile(seconds, 0.9))
    assert max(abs(each["median"]) for each in found["error"].values()) < 0.1
    assert abs(found["error"]["response_seconds"]["p90"]) < 0.15
    busy = sum(each["available"] - each["dispatched"] for each in late) / (7.5 * 7 * DAY)
    for side in ("recorded", "simulated"):
        assert found[side]["utilisation"] == pytest.approx(busy, rel=0.08)
    errors = found["drive_mae_seconds"]
    assert (
        errors["model"] < errors["distance_line"] < min(errors["constant"], errors["uncalibrated"])
    )
    few = run(
        "validate",
        learned,
        "--log",
        known.log,
        "--since",
        "2024-03-24T22:00",
        "--out",
        tmp_path / "few.html",
    )
    assert "will not quote" in few.err
    assert found["summary"] == quoted()
    assert found["summary"] in (tmp_path / "report.html").read_text()
    other = run("simulate", learned, "--plan", "current", "--days", 1, "--travel", "expected")
    assert "changes the rules that were validated" in other.out
    run_json("traveltime", "rollback", learned)
    assert "not validated with the models now in use" in quoted()
    hold_keys("validate", found)


def test_a_service_that_has_changed_is_called_off_and_users_text_stays_text(
    known, learned, tmp_path
):
    rows = replace(known.service, turnout=200).rows(known.city, 10, seed=1)
    log = write_log(tmp_path / "log.csv", (each | {"zone": "<b>$x^$"} for each in rows))
    found = run_json("validate", learned, "--log", log, "--out", tmp_path / "report.html")
    said = " ".join(found["off"])
    assert re.search(r"The median turnout is (79|80|81)% too short", said)
    assert "The median response is" in said
    assert "time on scene" not in said
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$x^$" in page
    assert "<b>" not in page


def test_an_export_of_only_the_calibrated_units_is_still_the_same_fleet(known, fresh, tmp_path):
    typed = write_log(tmp_path / "a.csv", (each | {"unit type": "ALS"} for each in known.rows))
    options = "--stations", known.stations, "--unit-types", "als", "--until", "2024-03-13"
    run_json("calibrate", fresh, "--log", typed, *options)
    report = "--since", "2024-03-24", "--out", tmp_path / "report.html"
    found = run_json("validate", fresh, "--log", known.log, *report)
    assert run_json("city", "info", fresh)["validation"] == found["summary"]
    other = write_log(tmp_path / "b.csv", (each | {"unit type": "BLS"} for each in known.rows))
    assert "is of the type 'als'" in refusal("validate", fresh, "--log", other, *report)


def test_days_that_calibration_saw_are_never_used(known, learned, tmp_path):
    options = "--log", known.log, "--out", tmp_path / "report.html"
    assert "calibration saw every call" in refusal(
        "validate", learned, *options, "--until", "2024-03-17"
    )
    assert "runs from 2024-03-11" in refusal("validate", learned, *options, "--since", "2025-01-01")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_san_francisco(tmp_path):
    data, city = data_path("san_francisco"), tmp_path / "city"
    files = "--roads", data / "roads.geojson.gz", "--zones", data / "neighbourhoods.geojson.gz"
    built = run_json("city", "build", *files, "--out", city)
    assert (built["profile"], built["zones"], built["population"]) == ("free-flowing", 37, 0)
    assert "--census" in refusal("plan", city, "--outposts", 2)
    log = data / "responses.csv.gz"
    options = "--log", log, "--stations", data / "stations.csv", "--unit-types", "ENGINE"
    card = run_json("calibrate", city, *options, "--until", "2020-04-14")
    assert (card["rows"], card["priorities"]) == (10_410, ["3", "2"])
    assert set(map(round, card["on_duty"])) == {44}
    found = run_json("validate", city, *options, "--out", tmp_path / "report.html")
    assert abs(found["error"]["response_seconds"]["median"]) < 0.1
    assert abs(found["error"]["response_seconds"]["p90"]) < 0.15
    assert max(abs(each["median"]) for each in found["error"].values()) < 0.15
    errors = found["drive_mae_seconds"]
    assert max(errors["model"], errors["route"]) < errors["distance_line"]
