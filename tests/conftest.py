import os

import pytest
from hypothesis import HealthCheck, settings

from goldenhour.city.generate import generate_city
from goldenhour.city.storage.city_folder import save_city
from tests.support.processes import Postgres

# Seeded, and with no deadline, since a first example may wait for a kernel to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def _fail_a_skip(report):
    if report.skipped and os.environ.get("GOLDENHOUR_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"GOLDENHOUR_NO_SKIPS is set, but this was skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_a_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_a_skip((yield))


@pytest.fixture(scope="session")
def standin(tmp_path_factory):
    """The generated city, stored, with no fitted model. Tests share it, so none may change it."""
    return save_city(generate_city(), tmp_path_factory.mktemp("standin"))


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A tenth of the stand-in, for tests that start servers. None may change it."""
    return save_city(generate_city(scale=0.1), tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request, tmp_path):
    """The address of an empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "state.db")
    return request.getfixturevalue("postgres").new_database()
