"""Calibration finds what a known service does, and every part of the product then uses it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import goldenhour as gh
from goldenhour.calibration.learning import speeds
from goldenhour.calibration.learning.calibrate import fleet_of_log
from goldenhour.calibration.learning.drives import drives_in
from goldenhour.calibration.log.cleaning import Selection, read_log, responses_in
from goldenhour.calibration.log.stations import read_stations
from goldenhour.city.storage.calibrations import models_in_use
from goldenhour.demand.call_log.replay import replay_calls
from goldenhour.tables.options import TableOptions
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from tests.support.cli import refusal, run_json
from tests.support.logs import write_log
from tests.support.surface import hold_keys

VAN, DAY = gh.Vehicle.VAN, 86_400


def route_errors(folder, service, hour=36):
    """Each route's time from each station over its true time, less 1."""
    city = gh.open_city(folder)
    router = gh.Routers(city, gh.load_travel_times(city)).at(VAN, hour)
    true = service.seconds(city.networks[VAN])
    nodes = router.prepared.snapper.at_nodes(range(true.shape[1]))
    found = router.matrix(nodes.take(service.stations), nodes)
    return (found / true - 1)[found > 0]


def parts(known, path, stations=None):
    city, options = known.city, TableOptions()
    responses = responses_in(read_log(city, path, options), city, Selection())
    sites = read_stations(stations or known.stations, city, VAN, options, [])
    return responses, fleet_of_log(city, responses, replay_calls(responses.calls, city), sites, VAN)


def test_the_steps_the_fleet_and_the_speeds_are_found(known, calibrated):
    folder, card = calibrated
    service, week = known.service, [each for each in known.rows if each["received"] < 7 * DAY]
    assert (card["rows"], card["calls"], card["set_aside"]) == (len(known.rows), len(week), {})
    medians = {name: each["median"] for name, each in card["step_seconds"].items()}
    for name in ("turnout", "scene", "transport", "hospital"):
        assert medians[name] == pytest.approx(getattr(service, name), rel=0.08)
    assert card["transported_share"] == pytest.approx(service.transported, abs=0.04)
    assert card["calls_per_day"] == pytest.approx(len(week) / 7, rel=0.02)
    assert np.round(card["on_duty"])[[2, 5, 10, 14, 18, 22]].tolist() == [6, 6, 9, 9, 9, 6]
    assert [each["ambulances"] for each in card["stations"]] == [2, 2, 2, 1, 1, 1]
    assert np.abs(route_errors(known.city.folder, service)).mean() > 0.5
    for hour in (27, 36, 42):
        assert np.abs(route_errors(folder, service, hour)).mean() < 0.08
    hold_keys(
        "calibrate",
        {k: v for k, v in card.items() if k != "drives"} | {"drives": card["drives"] | {"kmh": {}}},
    )


def test_the_gradient_of_the_fit_is_that_of_its_loss(known):
    responses, fleet = parts(known, known.log)
    routers = gh.Routers(known.city, gh.load_travel_times(known.city))
    drives = drives_in(responses, fleet, routers.prepared(VAN))
    drives = drives.only(drives.row < 40)
    terms = speeds._terms(known.city, True)
    seconds = speeds._base_seconds(routers, AssumedTimes(known.city), drives, terms)
    assert seconds.sum(axis=1) == pytest.approx(drives.route_seconds(routers), abs=0.05)
    count = terms.roads.shape[1] + terms.hours.shape[1] + terms.start_up.shape[1]
    values = np.random.default_rng(0).normal(0, 0.5, count)
    slow = approx_fprime(values, lambda each: speeds._loss(each, terms, seconds, drives)[0])
    assert speeds._loss(values, terms, seconds, drives)[1] == pytest.approx(slow, abs=1e-3)


def test_a_city_with_no_zones_simulates_as_it_was_learned_unless_told_otherwise(
    known, learned, tmp_path
):
    def simulated(*more, scenario="seed = 0"):
        (path := tmp_path / "scenario.toml").write_text(scenario)
        options = "--plan", "current", "--replications", 1, "--scenario", path, "--check"
        return run_json("simulate", learned, *options, *more)

    usual = simulated("--days", 4, "--by", "priority")
    assert (usual["travel"], usual["calibrated"], usual["ambulances"]) == ("sampled", True, 9)
    handling = [each["handling_seconds"]["median"] for each in usual["by_priority"]]
    assert handling == pytest.approx(known.service.handling, rel=0.2)
    assert usual["turnout_seconds"]["median"] == pytest.approx(40, rel=0.15)
    replayed = simulated("--calls", known.log, "--days", 2)
    assert replayed["calls"] == sum(each["received"] < 2 * DAY for each in known.rows)
    assert replayed["handling_seconds"]["median"] > 60
    given = simulated("--days", 1, scenario="handling_minutes = 3")
    assert given["handling_seconds"]["median"] == pytest.approx(180)
    assert given["turnout_seconds"]["median"] > 0
    papers = simulated("--days", 1, scenario="calibrated = false")
    assert (papers["travel"], papers["calibrated"]) == ("worst-case", False)
    assert papers["handling_seconds"]["mean"] == papers["turnout_seconds"]["mean"] == 0


def test_a_calibration_is_undone_whole_and_a_failed_one_changes_nothing(known, learned):
    def in_use():
        return list(models_in_use(gh.open_city(learned)).values())

    first = route_errors(learned, known.service)
    options = "--log", known.log, "--stations", known.stations
    assert "at least 20 calls" in refusal(
        "calibrate", learned, *options, "--until", "2024-03-11T02:00"
    )
    assert in_use() == [1, 1, 1]
    run_json("demand", "fit", learned, "--calls", known.log)
    run_json("calibrate", learned, *options, "--since", "2024-03-23")
    assert in_use() == [3, 2, 2]
    assert run_json("calibration", "rollback", learned) == {"current": 1}
    assert in_use() == [2, 1, 1]
    assert route_errors(learned, known.service).tolist() == first.tolist()
    run_json("calibration", "rollback", learned, "--to", 1)
    assert in_use() == [1, 1, 1]
    run_json("calibration", "rollback", learned)
    assert in_use() == [None, None, None]
    assert "--log" in refusal("simulate", learned, "--plan", known.stations)


def test_a_few_days_are_enough_and_a_missing_one_is_not_a_quiet_one(known, fresh, tmp_path):
    rows = [each for each in known.rows if each["received"] // DAY in (0, 1, 3)]
    card = run_json(
        "calibrate",
        fresh,
        "--log",
        write_log(tmp_path / "log.csv", rows),
        "--stations",
        known.stations,
    )
    assert card["calls_per_day"] == pytest.approx(len(rows) / 3, rel=0.05)
    assert [each["hours"] for each in card["gaps"]] == [pytest.approx(24, abs=2)]
    assert min(card["on_duty"]) >= 5.5


def test_few_drives_move_the_speeds_less_than_many(known):
    responses, fleet = parts(known, known.log)
    routers = gh.Routers(known.city, gh.load_travel_times(known.city))
    drives = drives_in(responses, fleet, routers.prepared(VAN))
    factors = [
        np.median(
            speeds.fit_speeds(
                routers, AssumedTimes(known.city), drives.only(drives.row < count)
            ).factors.segment_factor
        )
        for count in (1, 60)
    ]
    assert factors[1] < 0.9 * factors[0] < 0.9


def test_units_are_matched_to_stations_that_do_not_list_them(known, tmp_path):
    stations = write_log(
        tmp_path / "s.csv", known.service.station_rows(known.city), without=["unit"]
    )
    quiet = replace(known.service, calls_a_day=40, elsewhere=0)
    responses, fleet = parts(
        known, write_log(tmp_path / "log.csv", quiet.rows(known.city, 10)), stations
    )
    units = np.array([int(name[1:]) for name in responses.log.unit.names])[
        responses.log.unit.of_row
    ]
    assert fleet.home.tolist() == (units % 6).tolist()


SUBSETS = [
    (
        "call",
        "unit",
        "priority",
        "dispatched",
        "en_route",
        "left_scene",
        "at_hospital",
        "available",
    ),
    ("unit", "en_route", "at_hospital"),
    ("dispatched", "left_scene", "available"),
]


@pytest.mark.parametrize(
    ("without", "has_stations"), list(zip(SUBSETS, (True, True, False), strict=True))
)
def test_any_subset_of_the_stamps_gives_the_same_responses(
    known, fresh, tmp_path, without, has_stations
):
    log = write_log(
        tmp_path / "log.csv", [r for r in known.rows if r["received"] < 8 * DAY], without=without
    )
    stations = ("--stations", known.stations) * has_stations
    card = run_json("calibrate", fresh, "--log", log, *stations, "--until", "2024-03-15")
    assert "is assumed" in " ".join(card["warnings"])
    found = run_json("validate", fresh, "--log", log, "--out", tmp_path / "report.html")
    assert abs(found["error"]["response_seconds"]["median"]) < 0.12
    assert "turnout_seconds" not in found["recorded"]
    assert "time on scene" not in " ".join(found["off"])


def three_days(known, tmp_path, change, **more):
    rows = (each | change(each) for each in known.rows if each["received"] < 3 * DAY)
    return write_log(tmp_path / "log.csv", rows, **more)


@pytest.mark.parametrize("listed", [1, 4])
def test_the_log_and_not_the_stations_decides_how_many_are_on_duty(known, tmp_path, listed):
    rows = (each | {"ambulances": listed} for each in known.service.station_rows(known.city))
    _, fleet = parts(known, known.log, write_log(tmp_path / "s.csv", rows))
    assert [each.ambulances for each in fleet.stations] == [2, 2, 2, 1, 1, 1]
    assert f"have {6 * listed} ambulances, but the fleet is the 9" in " ".join(fleet.assumptions)


def test_a_new_name_for_each_shift_is_not_a_new_unit_and_one_name_for_all_is_none(known, tmp_path):
    def renamed(name):
        rows = (r | {"unit": name(r), "station": int(r["unit"][1:]) % 6} for r in known.rows)
        return parts(known, write_log(tmp_path / "log.csv", rows))

    _, fleet = renamed(lambda row: f"{row['unit']}-{row['dispatched'] // DAY}")
    # The truth is 7.5. Idle time at the ends of a shift leaves no trace, so some is missed.
    assert 6 < fleet.weekly_on_duty.mean() < 7.5
    responses, fleet = renamed(lambda row: "Ambulance")
    assert fleet.on_duty is None
    assert "not single vehicles" in " ".join(responses.warnings)


def test_a_departure_from_every_scene_is_neither_a_turnout_nor_a_transport(known, fresh, tmp_path):
    def leaves(row):
        return {"left_scene": np.fmin(row["left_scene"], row["available"])}

    log = three_days(
        known, tmp_path, leaves, without=["en_route"], headers={"left_scene": "Departure Time"}
    )
    card = run_json("calibrate", fresh, "--log", log, "--stations", known.stations)
    assert (card["set_aside"], card["columns"]["left_scene"]) == ({}, "Departure Time")
    assert card["transported_share"] == pytest.approx(0.6, abs=0.08)
    assert [card["step_seconds"][each]["assumed"] for each in ("turnout", "transport")] == [
        True,
        False,
    ]


def test_drives_of_no_time_teach_no_speed_and_stations_are_kept(known, learned, tmp_path):
    log = three_days(
        known, tmp_path, lambda r: {"en_route": r["on_scene"]} if r["call"] % 5 < 2 else {}
    )
    warnings = " ".join(run_json("calibrate", learned, "--log", log)["warnings"])
    assert "too quick to be true" in warnings
    assert "those of calibration 1 are kept" in warnings
    assert np.abs(route_errors(learned, known.service)).mean() < 0.1


def test_a_log_of_receipts_alone_teaches_demand_and_cannot_validate(known, fresh, tmp_path):
    rows = [{key: each[key] for key in ("received", "lat", "lon")} for each in known.rows]
    log = write_log(tmp_path / "log.csv", rows)
    card = run_json("calibrate", fresh, "--log", log, "--until", "2024-03-15")
    assert (card["step_seconds"], card["drives"]) == ({}, None)
    assert run_json("simulate", fresh, "--plan", "current", "--days", 1, "--replications", 1)[
        "served"
    ]
    assert "--column on_scene=" in refusal("validate", fresh, "--log", log)
