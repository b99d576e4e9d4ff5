from dataclasses import replace

import numpy as np
import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.city.generate import generate_city
from goldenhour.city.profiles import DHAKA
from goldenhour.city.storage.city_folder import open_city, save_city
from goldenhour.tables.write import write_csv
from goldenhour.traveltime.learning.train import new_forest
from goldenhour.traveltime.load import load_travel_times
from goldenhour.traveltime.model.trees import flatten, predict
from goldenhour.traveltime.standin import generate_traces
from tests.support.cli import refusal, run_json
from tests.support.surface import hold_keys


def test_the_stored_trees_predict_as_scikit_learn_does():
    random = np.random.default_rng(0)
    rows, asked = random.integers(0, 9, (2, 400, 5)).astype(np.float32) / 7
    forest = new_forest(10, 0).fit(rows, rows @ random.random(5))
    assert predict(flatten(forest), asked) == pytest.approx(forest.predict(asked), rel=1e-12)


def test_a_fit_learns_slower_roads_and_a_failed_one_keeps_the_model(tmp_path):
    city = replace(generate_city(scale=0.05), warnings=(DHAKA.speeds_warning, "Other."))
    city = save_city(city, tmp_path / "city")
    assert run_json("city", "info", city.folder)["warnings"] == [DHAKA.speeds_warning, "Other."]
    fixes, assumed = generate_traces(city, 0), load_travel_times(city).edge_seconds(Vehicle.VAN, 18)
    starts = fixes.unix_seconds[np.searchsorted(fixes.series, fixes.series)]
    rows = list(
        zip(
            fixes.series,
            starts + 1.5 * (fixes.unix_seconds - starts),
            fixes.lat,
            fixes.lon,
            strict=True,
        )
    )
    write_csv(tmp_path / "gps.csv", ["trip", "time", "lat", "lon"], rows)
    write_csv(tmp_path / "few.csv", ["trip", "time", "lat", "lon"], rows[:60])
    fit = "traveltime", "fit", city.folder, "--trees", 8, "--folds", 2, "--gps"
    card = run_json(*fit, tmp_path / "gps.csv", "--plot", tmp_path / "fit.png")
    hold_keys("traveltime-fit", card)
    errors = card["rmse_seconds"]
    assert max(errors["forest"], errors["edge_sum"]) < 0.8 * errors["distance_line"]
    assert {"lasso", "adaboost", "nearest_neighbours", "mean", "kolesar"} < set(errors)
    assert 0.7 < card["interval_coverage"] < 0.9
    assert card["rmse_seconds_adding"]["time"] < card["rmse_seconds_adding"]["distance"]
    assert "at least 20" in refusal(*fit, tmp_path / "few.csv")
    learned = load_travel_times(open_city(city.folder))
    assert learned.version == 1
    assert 1.3 < learned.edge_seconds(Vehicle.VAN, 18).sum() / assumed.sum() < 1.7
    assert 1.3 < card["assumed_time_factor"] < 1.9
    assert run_json("city", "info", city.folder)["warnings"] == ["Other."]
    matched = run_json(
        "traveltime",
        "match",
        city.folder,
        "--gps",
        tmp_path / "few.csv",
        "--out",
        tmp_path / "m.json",
    )
    hold_keys("traveltime-match", matched)
    assert matched["matches"][0]["road_ids"]
