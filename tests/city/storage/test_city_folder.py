import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle
from goldenhour.city.generate import generate_city
from goldenhour.city.storage import data_files
from goldenhour.city.storage.city_folder import open_city, save_city
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from tests.support.maps import box, draw_city, grid, hospital, zones


@pytest.fixture
def stored(tmp_path):
    return save_city(generate_city(scale=0.05), tmp_path / "city")


def test_a_city_opens_as_it_was_saved(tmp_path):
    people = zones((box(0, 0, 500, 500), 120), features={"literacy": np.array([np.nan])})
    city = draw_city(
        grid(3, 2, name="মিরপুর রোড", maxspeed_kmh=20),
        zones=people,
        hospitals=(hospital(0, 0, 2, "ঢাকা মেডিকেল"), hospital(500, 0)),
        warnings=("a warning",),
    )
    city = replace(city, roads=replace(city.roads, banned_turns=((0, 2), (1, 3, 5))))
    save_city(city, tmp_path)
    opened = open_city(tmp_path)
    assert opened.fingerprint == city.fingerprint
    assert (opened.hospitals, opened.warnings) == (city.hospitals, city.warnings)
    assert (opened.roads.name, opened.roads.banned_turns) == (city.roads.name, ((0, 2), (1, 3, 5)))
    assert opened.zones.day_population is None
    assert np.isnan(opened.zones.features["literacy"]).all()
    for vehicle in Vehicle:
        times = [AssumedTimes(each).edge_seconds(vehicle, 18) for each in (city, opened)]
        np.testing.assert_array_equal(*times)


def test_a_new_build_replaces_the_city_and_keeps_the_users_files(stored):
    (stored.folder / "plan.json").write_text("mine")
    other = save_city(generate_city(seed=1, scale=0.05), stored.folder)
    assert open_city(stored.folder).fingerprint == other.fingerprint != stored.fingerprint
    assert {path.name for path in stored.folder.iterdir()} == {
        "manifest.json",
        "data-2",
        "plan.json",
    }


@pytest.mark.parametrize("name", ["thesis.docx", "manifest.json", "data-1/photo.jpg"])
def test_a_folder_that_is_no_city_is_left_alone(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=r"is not a city.*left as it is"):
        save_city(generate_city(scale=0.05), tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]


def test_a_save_that_is_killed_leaves_the_old_city(stored):
    dying = (
        "import os, pathlib, sys; from goldenhour.city import generate\n"
        "from goldenhour.city.storage import city_folder as store\n"
        "store.flush_to_disk = lambda _: os._exit(9)\n"
        "store.save_city(generate.generate_city(1, 0.05), pathlib.Path(sys.argv[1]))"
    )
    assert subprocess.run([sys.executable, "-c", dying, stored.folder]).returncode == 9
    assert open_city(stored.folder).fingerprint == stored.fingerprint
    save_city(stored, stored.folder)
    assert len(list(stored.folder.glob("data-*"))) == 1


@pytest.mark.parametrize("name", data_files.FILES)
def test_a_cut_off_or_missing_part_is_reported(stored, name):
    path = stored.folder / "data-1" / name
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="is damaged"):
        open_city(stored.folder)
    path.unlink()
    with pytest.raises(InputError, match=name):
        open_city(stored.folder)


def test_a_newer_format_is_neither_read_nor_replaced(stored):
    manifest = stored.folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 99}))
    with pytest.raises(InputError, match="version 99"):
        open_city(stored.folder)
    with pytest.raises(InputError, match="version 99"):
        save_city(stored, stored.folder)
