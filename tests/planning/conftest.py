import pytest

import goldenhour as gh


@pytest.fixture(scope="session")
def planner(town):
    return gh.Planner(town, gh.load_travel_times(town), gh.load_demand(town))
