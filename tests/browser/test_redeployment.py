"""Coverage and moves, from the dispatcher's chair."""

import re

import pytest

from tests.support.browser import open_view, text, wait_for_text
from tests.support.dispatch_client import DispatchClient
from tests.support.files import write
from tests.support.processes import Served, eventually

pytestmark = pytest.mark.browser
NORTH = "<b>North</b> উত্তরা"


def covered(page):
    found = re.match(r"Coverage now: (\d+)% of calls within 10 min", text(page, "#coverage-now"))
    return int(found[1]) if found else 0


def test_a_dispatcher_sees_a_gap_and_sends_a_unit_to_cover_it(town, tmp_path, page, snapshot):
    posts = write(tmp_path / "posts.csv", f"name,lat,lon\nSouth,23.768,90.4\n{NORTH},23.792,90.4\n")
    settings = {"stale_seconds": 3600, "max_speed_kmh": 1e6, "coverage_minutes": 10}
    settings |= {"redeployment": True, "posts": posts, "move_min_saving": 0.001}
    services = ("dispatch", "routing", "traveltime", "demand", "console")
    with Served(tmp_path, *services, city=town.folder, **settings) as server:
        dispatch = DispatchClient(server)
        open_view(page, server.url, "dispatch")
        dispatch.units(A=-0.012, B=-0.012)
        wait_for_text(page, "#moves", f"A to {NORTH}")
        assert f"{NORTH} has no free unit" in text(page, "#moves")
        before = covered(page)
        page.check("#show-late")
        snapshot("suggested-move")

        page.click("#moves button")
        page.click("#moving summary:has-text('Units moving to a post: 1')")
        assert page.locator("#moves").is_hidden()
        snapshot("accepted-move")
        page.click("#moving button")
        page.locator("#moving").wait_for(state="hidden")

        wait_for_text(page, "#moves", f"A to {NORTH}")  # A move called off earns no rest.
        page.click("#moves button")
        wait_for_text(page, "#moving", f"A to {NORTH}")
        dispatch.units(A=0.012)
        page.locator("#moving").wait_for(state="hidden")
        eventually(lambda: covered(page) > before > 0)
        page.goto("about:blank")


def test_the_console_says_why_coverage_is_not_known(town, tmp_path, page):
    page.expected_errors.append("503")
    with Served(tmp_path, "dispatch", "console", city=town.folder) as server:
        open_view(page, server.ready().url, "dispatch")
        wait_for_text(page, "#coverage-now", "the demand service is needed")
        page.goto("about:blank")
