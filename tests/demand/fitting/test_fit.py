from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from goldenhour.base.terms import Vehicle
from goldenhour.city.storage.city_folder import save_city
from goldenhour.demand.load import load_demand
from goldenhour.tables.write import write_csv
from tests.support.cli import refusal, run_json
from tests.support.data import data_path
from tests.support.files import write
from tests.support.surface import hold_keys

MONDAY = 1_704_045_600
"""2024-01-01 00:00 in Dhaka."""


def test_a_survey_recovers_known_coefficients(standin, tmp_path):
    random, ids = np.random.default_rng(0), standin.zones.ids
    wealth, noise = (
        (each - each.mean()) / each.std() for each in random.normal(size=(2, len(ids)))
    )
    features = {"wealth": wealth, "wealth_again": 3 * wealth + 0.1 * noise, "noise": noise}
    city = save_city(
        replace(standin, zones=replace(standin.zones, features=features)), tmp_path / "city"
    )
    shares = expit(-2 + 0.6 * wealth)
    rows = [
        (zone, "Ambulance" if drawn < share else "bus")
        for zone, share in zip(ids[1:], shares[1:], strict=True)
        for drawn in random.random(300)
    ]
    write_csv(tmp_path / "survey.csv", ["ward", "mode"], [*rows, *[(ids[0], "ambulance")] * 19])
    card = run_json("demand", "fit", city.folder, "--survey", tmp_path / "survey.csv")
    hold_keys("demand-fit-survey", card)
    fit = card["vehicles"]["van"]
    assert card["zones"] == len(ids) - 1
    assert fit["coefficients"]["wealth"] == pytest.approx(0.6, abs=0.06)
    assert "wealth_again" not in fit["coefficients"]
    assert fit["rmse"]["lasso"] < 0.5 * min(fit["rmse"]["mean"], fit["rmse"]["weighted_mean"])
    assert load_demand(city).rates(Vehicle.VAN, 2) / city.zones.population / 0.4 == pytest.approx(
        shares, abs=0.04
    )
    assert "at least 10" in refusal(
        "demand",
        "fit",
        city.folder,
        "--survey",
        write(tmp_path / "few.csv", "zone,mode\n1,ambulance\n"),
    )
    assert load_demand(city).version == 1


def test_a_log_sets_rates_places_and_priorities_and_its_gap_is_not_learned(town, tmp_path):
    city, random = save_city(town, tmp_path / "city"), np.random.default_rng(0)
    hours = np.arange(8 * 168)
    calls = random.poisson(np.where(hours % 24 < 12, 2, 8)) * ~((hours >= 300) & (hours < 500))
    seconds = MONDAY + 3600 * (np.repeat(hours, calls) + random.random(calls.sum()))
    lat, lon = random.normal([[23.79], [90.41]], 0.002, (2, len(seconds)))
    write_csv(
        tmp_path / "calls.csv",
        ["time", "lat", "lon", "priority"],
        zip(seconds, lat, lon, 1 + (lat > 23.79), strict=True),
    )
    card = run_json(
        "demand",
        "fit",
        city.folder,
        "--calls",
        tmp_path / "calls.csv",
        "--plot",
        tmp_path / "week.png",
    )
    hold_keys("demand-fit-calls", card)
    assert (card["zones_from"], [each["hours"] for each in card["gaps"]]) == (
        "grid",
        [pytest.approx(200, abs=2)],
    )
    demand = load_demand(city)
    assert demand.hourly_calls(None).reshape(7, 2, 12).mean(axis=(0, 2)) == pytest.approx(
        [2, 8], rel=0.05
    )
    drawn = demand.calls(Vehicle.VAN, hours=168)
    assert (drawn.lat.mean(), drawn.priority.mean()) == (
        pytest.approx(23.79, abs=5e-4),
        pytest.approx(1.5, abs=0.08),
    )
    plan = run_json("plan", city.folder, "--outposts", 1)
    assert (plan["outposts"][0]["lat"], plan["demand"]) == (
        pytest.approx(23.79, abs=0.008),
        "learned",
    )
    replayed = run_json(
        "simulate",
        city.folder,
        "--plan",
        "current",
        "--calls",
        tmp_path / "calls.csv",
        "--days",
        2,
        "--replications",
        1,
    )
    assert replayed["calls"] == calls[:48].sum()


def test_montgomerys_forecast_beats_both_baselines():
    found = run_json(
        "demand",
        "backtest",
        "--calls",
        data_path("montgomery/calls.csv.gz"),
        "--zone-column",
        "twp",
    )
    hold_keys("demand-backtest", found)
    deviance = found["poisson_deviance"]
    assert deviance["model"] <= 0.96 * deviance["flat"]
    assert deviance["model"] < deviance["zone_hour_mean"]
