"""The architecture page's example of a new policy, and the files that the page names."""

import re
import sys
from pathlib import Path

import pytest

import goldenhour
from goldenhour.base.errors import InputError
from goldenhour.dispatch import policies
from goldenhour.dispatch.policies import catalog
from goldenhour.dispatch.service.settings import DispatchSettings
from tests.support.core import Core
from tests.support.replay import replay

PAGE = (Path(__file__).parents[3] / "docs" / "architecture.md").read_text()


@pytest.fixture
def example(tmp_path, monkeypatch):
    """The policies that are found once the example is in their folder."""
    (tmp_path / "keep_reserve.py").write_text(re.search(r"```py\n(.*?)```", PAGE, re.DOTALL)[1])
    monkeypatch.setattr(policies, "__path__", [*policies.__path__, str(tmp_path)])
    for name, policy in catalog._find_policies().items():
        monkeypatch.setitem(catalog.POLICIES, name, policy)
    yield
    del sys.modules["goldenhour.dispatch.policies.keep_reserve"]


def test_the_example_policy_runs_in_the_simulator(example):
    calls, two = [(0, 1000, 2), (10, 1000, 2), (20, 1000, 1)], {"ambulances_per_outpost": 2}
    assert replay(calls, **two) == [100, 100, 780]
    # The second call now waits until both crews are home, at 920 s, and the third is reached at once.
    assert replay(calls, policy="keep-reserve", **two) == [100, 1010, 100]


def test_the_example_policy_runs_in_live_dispatch(example):
    name = DispatchSettings.read({"dispatch_policy": "keep-reserve"}).dispatch_policy
    core = Core(policy=name)
    core.units(only=1)
    core.take("routine", priority=2)
    core.serve()
    assert not core.parts("routine")
    core.take("urgent", 2, priority=1)
    core.serve()
    assert list(core.parts("urgent")) == ["only"]


def test_a_policy_that_no_file_has_is_refused():
    with pytest.raises(InputError, match="'keep-reserve' is not one of closest, "):
        DispatchSettings.read({"dispatch_policy": "keep-reserve"})


def test_each_file_that_the_page_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", PAGE)
    package = Path(goldenhour.__file__).parent
    assert len(named) > 20
    assert [each for each in named if not (package / each).exists()] == ["scripts/broker.py"]
