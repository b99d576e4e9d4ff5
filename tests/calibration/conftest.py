import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from goldenhour.city.generate import generate_city
from goldenhour.city.storage.city_folder import save_city
from goldenhour.city.zones_and_hospitals import Zones
from tests.support.cli import run_json
from tests.support.logs import Service, spread_out, write_log


@pytest.fixture(scope="session")
def known(tmp_path_factory):
    """A town with no zones, a service whose workings are known, and its log of two weeks."""
    folder, town = tmp_path_factory.mktemp("known"), generate_city(scale=0.05)
    hospitals = tuple(replace(each, ambulances=None) for each in town.hospitals)
    city = replace(town, zones=Zones(), hospitals=hospitals, generated=False)
    kmh = {"trunk": 30, "primary": 26, "secondary": 20, "tertiary": 16}
    service = Service(spread_out(city, 6), day_units=3, calls_a_day=80, kmh=kmh, elsewhere=0.1)
    rows = list(service.rows(city, 14))
    return SimpleNamespace(
        city=save_city(city, folder / "city"),
        service=service,
        rows=rows,
        log=write_log(folder / "log.csv", rows),
        stations=write_log(folder / "stations.csv", service.station_rows(city)),
    )


@pytest.fixture(scope="session")
def calibrated(known, tmp_path_factory):
    """That town calibrated on the first week, and the card. None may change it."""
    folder = shutil.copytree(known.city.folder, tmp_path_factory.mktemp("calibrated") / "city")
    options = "--log", known.log, "--stations", known.stations, "--until", "2024-03-18"
    return folder, run_json("calibrate", folder, *options)


@pytest.fixture
def fresh(known, tmp_path):
    return shutil.copytree(known.city.folder, tmp_path / "fresh")


@pytest.fixture
def learned(calibrated, tmp_path):
    return shutil.copytree(calibrated[0], tmp_path / "learned")
