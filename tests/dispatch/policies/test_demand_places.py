from datetime import UTC, datetime

import numpy as np
import pytest

import goldenhour as gh
from goldenhour.demand.call_log.replay import Replay
from goldenhour.demand.interface import Calls
from goldenhour.dispatch.policies.demand_places import MAX_PLACES, demand_places


def test_a_models_places_keep_its_hourly_calls_and_their_centre(town):
    demand = gh.load_demand(town)
    found = demand_places(demand, gh.Vehicle.VAN)
    assert MAX_PLACES / 2 < len(found.lat) <= MAX_PLACES
    assert found.calls_per_hour.sum(axis=1) == pytest.approx(demand.hourly_calls(gh.Vehicle.VAN))
    others, weights = demand.calls(gh.Vehicle.VAN, hours=3000, seed=1), found.calls_per_hour.sum(0)
    assert np.average(found.lat, weights=weights) == pytest.approx(others.lat.mean(), abs=5e-4)
    assert np.average(found.lon, weights=weights) == pytest.approx(others.lon.mean(), abs=5e-4)


def test_a_logs_calls_move_with_the_hour():
    """From a Tuesday, 600 calls an hour are in the south until noon, and then in the north."""
    seconds = np.arange(0, 86_400, 6.0)
    lat = np.where(seconds < 43_200, 23.7, 23.8)
    calls = Calls(seconds, lat, np.full_like(lat, 90.4), np.zeros(len(lat), np.int32))
    found = demand_places(Replay(calls, datetime(2024, 1, 2, tzinfo=UTC), 24, 24, (), ()), None)
    assert found.lat.tolist() == [23.7, 23.8]
    assert found.calls_per_hour[24 + 6] == pytest.approx([570, 30])
    assert found.calls_per_hour[24 + 18] == pytest.approx([30, 570])
