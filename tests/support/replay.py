"""A few calls on one straight road, for cases that can be worked out on paper."""

from datetime import datetime

import numpy as np
import pytest

import goldenhour as gh
from goldenhour.demand.call_log.replay import Replay
from goldenhour.demand.interface import Calls
from goldenhour.location.plans.plan import Outpost, Plan
from tests.support.maps import Street, at, draw_city, hospital

ROAD = [Street([(0, 0), (6000, 0)])]


def replay(calls, **settings):
    """Rows of seconds, x and priority, for one ambulance at x = 0 and a hospital at x = 3000."""
    city = draw_city(ROAD, hospitals=(hospital(3000, 0),))
    seconds, x, priority = np.array(calls).T
    lat, lon = np.array([at(each, 0) for each in x]).T
    log = Calls(seconds * 1.0, lat, lon, np.full(len(x), -1, np.int32), priority.astype(np.int32))
    source = Replay(log, datetime(2024, 1, 1, tzinfo=city.timezone), 0, 24, (), ())
    plan = Plan(city.fingerprint, gh.Vehicle.VAN, (Outpost(*at(0, 0), 1),))
    rules = {
        "travel": "expected",
        "scene_time": "fixed",
        "scene_minutes": 5,
        "replications": 1,
        "check": True,
    }
    result = gh.Simulator(city, gh.load_travel_times(city), source).run(
        plan, gh.Settings(**rules | settings)
    )
    return pytest.approx(
        result.logs[0].response_seconds.tolist(), abs=1.5
    )  # The map is not quite flat.
