import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.city.storage.model_versions import ModelStore
from tests.support.maps import draw_city, grid


@pytest.fixture
def store(tmp_path):
    return ModelStore(draw_city(grid(2, 2), folder=tmp_path), "speeds", 1)


def publish(store, value):
    return store.publish({"value": value}, {"a.x": np.array([value]), "b": np.zeros(2)})


def test_the_newest_version_is_in_use(store):
    assert (store.current(), store.versions()) == (None, [])
    publish(store, 10), publish(store, 20)
    model = store.current()
    assert (model.version, model.card["value"], store.versions()) == (2, 20, [1, 2])
    assert {name: list(array) for name, array in model.arrays("a.").items()} == {"x": [20]}


def test_going_back_skips_a_version_that_was_undone(store):
    publish(store, 10), publish(store, 20)
    assert store.roll_back() == 1
    assert publish(store, 30).version == 3
    assert [store.roll_back(), store.roll_back(), store.current()] == [1, None, None]
    with pytest.raises(InputError, match="none to undo"):
        store.roll_back()
    store.use(2)
    assert store.current().card["value"] == 20
    with pytest.raises(InputError, match=r"no version 9 \(stored: 1, 2, 3\)"):
        store.use(9)


@pytest.mark.parametrize(
    ("card", "arrays"), [({"error": np.nan}, {}), ({}, {"code": np.array([print], object)})]
)
def test_a_failed_publish_leaves_nothing_behind(store, card, arrays):
    folder = publish(store, 10).folder.parent
    with pytest.raises(ValueError):
        store.publish(card, arrays)
    assert store.current_version() == 1
    assert sorted(path.name for path in folder.iterdir()) == ["1", "current.json"]


def test_fits_that_finish_together_get_their_own_versions(store):
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(lambda value: publish(store, value), range(12)))
    assert sorted(model.version for model in models) == list(range(1, 13))
    for value, model in enumerate(models):
        assert (model.card["version"], model.arrays()["a.x"][0]) == (model.version, value)


def test_another_citys_model_and_a_newer_format_are_refused(store, tmp_path):
    publish(replace(store, format_version=2), 10)
    with pytest.raises(InputError, match="format 2"):
        store.current()
    publish(store, 20)
    rebuilt = replace(store, city=draw_city(grid(3, 2), folder=tmp_path))
    assert rebuilt.current() is None
    shutil.copytree(store.city.models_folder, rebuilt.city.models_folder)
    with pytest.raises(InputError, match="another city"):
        rebuilt.current()


@pytest.mark.parametrize("name", ["current.json", "1/card.json", "1/arrays.npz"])
@pytest.mark.parametrize("content", ["", json.dumps([]), "PK\x03\x04"])
def test_a_damaged_file_is_named_and_a_new_fit_mends_it(store, name, content):
    (publish(store, 10).folder.parent / name).write_text(content)
    with pytest.raises(InputError, match=f"{name} is damaged"):
        store.current().arrays()
    publish(store, 20)
    assert store.current().arrays()["a.x"] == [20]


def test_a_city_that_is_not_stored_has_no_models():
    store = ModelStore(draw_city(grid(2, 2)), "speeds", 1)
    assert (store.current(), store.versions()) == (None, [])
    with pytest.raises(InputError, match="saved in a folder"):
        publish(store, 10)
