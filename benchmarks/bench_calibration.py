"""Calibration against San Francisco's held-out days, and on a log of a million rows."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import (
    DATA,
    has_data,
    print_table,
    run_command,
    san_francisco,
    scratch,
    verdict,
)
from goldenhour.base.terms import Vehicle
from goldenhour.calibration.learning.calibrate import fleet_of_log
from goldenhour.calibration.learning.drives import drives_in
from goldenhour.calibration.log.cleaning import Selection, read_log, responses_in
from goldenhour.calibration.log.stations import read_stations
from goldenhour.city.city import City
from goldenhour.city.generate import generate_city
from goldenhour.city.storage.city_folder import save_city
from goldenhour.demand.call_log.replay import replay_calls
from goldenhour.routing.routers_by_hour import Routers
from goldenhour.tables.options import TableOptions
from goldenhour.traveltime.load import load_travel_times
from tests.support.logs import Service, spread_out, write_log

_FOLDER = DATA / "san_francisco"
_LOG, _STATIONS = _FOLDER / "responses.csv.gz", _FOLDER / "stations.csv"
_LEARNED_FROM = {
    "7 to 13 April": ("--until", "2020-04-14"),
    "14 to 20 April": ("--since", "2020-04-14"),
    "7 to 9 April": ("--until", "2020-04-10"),
    "18 to 20 April": ("--since", "2020-04-18"),
}
_FLEETS = {
    "Engines": ("--unit-types", "ENGINE", "--stations", _STATIONS),
    "Ambulances": ("--unit-types", "MEDIC,PRIVATE"),
}
_STEPS = ("handling", "turnout", "drive", "scene", "transport", "hospital")


def run() -> None:
    if has_data("san_francisco"):
        city = san_francisco()
        _uncalibrated(city)
        _held_out(city)
    _scale()


def _uncalibrated(city: City) -> None:
    options, routers = TableOptions(), Routers(city, load_travel_times(city))
    responses = responses_in(read_log(city, _LOG, options), city, Selection(["ENGINE"]))
    stations = read_stations(_STATIONS, city, Vehicle.VAN, options, [])
    fleet = fleet_of_log(
        city, responses, replay_calls(responses.calls, city), stations, Vehicle.VAN
    )
    drives = drives_in(responses, fleet, routers.prepared(Vehicle.VAN))
    walks = drives.origins.access_seconds + drives.scenes.access_seconds
    ours, theirs = np.median(drives.route_seconds(routers) + walks), np.median(drives.seconds)
    print(
        f"Uncalibrated, the engines' median trip is {ours:.0f} s with its walks, against "
        f"{theirs:.0f} s recorded: {verdict(1 / 1.5 <= ours / theirs <= 1.5)}.\n"
    )


def _held_out(city: City) -> None:
    runs = {}
    for fleet, options in _FLEETS.items():
        for days, period in _LEARNED_FROM.items():
            copy = shutil.copytree(str(city.folder), scratch() / "city")
            _json("calibrate", copy, "--log", _LOG, *options, *period)
            runs[fleet, days] = _json("validate", copy, "--log", _LOG, "--out", copy / "v.html")

    def errors(found: dict[str, Any]) -> Iterator[str]:
        figures = [("response", "median", 0.1), ("response", "p90", 0.15)]
        for name, statistic, most in [*figures, *((step, "median", 0.15) for step in _STEPS)]:
            error = found["error"].get(f"{name}_seconds", {}).get(statistic)
            yield "" if error is None else f"{error:+z.0%}" + " MISSED" * (abs(error) > most)
        yield " and ".join(
            f"{found[side]['utilisation']:.1%}" for side in ("simulated", "recorded")
        )

    header = ("Units", "Learned from", "Median", "90th", *_STEPS, "Utilisation, and recorded")
    print_table(header, [(*key, *errors(found)) for key, found in runs.items()])
    models = ("model", "route", "distance_line", "constant", "uncalibrated")
    rows = [
        (
            days,
            *(f"{found['drive_mae_seconds'][each]:.1f}" for each in models),
            "{:+.1f} to {:+.1f}".format(*found["drive_mae_less_line_interval"]),
            verdict(found["drive_mae_less_line"] < 0),
        )
        for (fleet, days), found in runs.items()
        if fleet == "Engines"
    ]
    print_table(("Learned from", *models, "Model less line", "Target"), rows)


def _scale() -> None:
    """The log has San Francisco's columns and its way of writing dates."""
    city, folder = save_city(generate_city(), scratch() / "city"), scratch()
    service = Service(spread_out(city, 44), day_units=20, calls_a_day=1000)
    stations = write_log(folder / "stations.csv", service.station_rows(city))

    def exported(count: int) -> Path:
        more = dict.fromkeys(("call type", "disposition", "area", "type"), "Medical Incident")
        rows = (
            {
                "entry": f"{row['received']:.1f}",
                **more,
                **row,
                "lat": f"({row['lat']}, {row['lon']})",
            }
            for row in islice(service.rows(city, 1010), count)
        )
        form, path = "%m/%d/%Y %I:%M:%S %p", folder / f"{count}.csv"
        return write_log(path, rows, form, without=["lon"], headers={"lat": "Location"})

    runs = {
        count: run_command(
            "calibrate", city.folder, "--log", exported(count), "--stations", stations
        )
        for count in (100_000, 1_000_000)
    }
    print_table(
        ("Rows", "Seconds", "Peak MB"),
        [(f"{n:,}", f"{s:.0f}", f"{m:.0f}") for n, (s, m) in runs.items()],
    )
    (few, _), (many, peak) = runs.values()
    print(
        f"{many / few:.1f} times as long, {verdict(many <= 15 * few)}; memory {verdict(peak <= 1900)}."
    )


def _json(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "goldenhour", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
