import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.browser import launch


@pytest.fixture(scope="session")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    with sync_api.sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def page(browser):
    """Its test fails if it logs an error that was not expected, or asks for anything off loopback."""
    page = browser.new_context(viewport={"width": 1360, "height": 860}).new_page()
    page.set_default_timeout(30_000)
    page.expected_errors, problems = [], []

    def check_request(route):
        if urlsplit(route.request.url).hostname == "127.0.0.1":
            route.continue_()
        else:
            problems.append(f"asked for {route.request.url}")
            route.abort()

    page.route("**/*", check_request)
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    page.context.close()
    assert [p for p in problems if not any(each in p for each in page.expected_errors)] == []


@pytest.fixture
def snapshot(page, tmp_path):
    """Save a picture of the page, in the folder that SCREENSHOTS names if it is set."""

    def save(name):
        page.wait_for_timeout(1200)
        page.screenshot(path=Path(os.environ.get("SCREENSHOTS", tmp_path), f"{name}.png"))

    return save
