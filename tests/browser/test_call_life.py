"""A call as it really goes, from the dispatcher's chair."""

import time

import pytest

from tests.support.browser import open_view, text, wait_for_text
from tests.support.dispatch_client import DispatchClient, at
from tests.support.processes import Served, eventually

pytestmark = pytest.mark.browser


@pytest.fixture
def dispatch(town, tmp_path, page):
    services = ("dispatch", "routing", "traveltime", "demand", "console")
    settings = {"stale_seconds": 3600, "overdue_on_scene_seconds": 2}
    with Served(tmp_path, *services, city=town.folder, **settings) as server:
        dispatch = DispatchClient(server)
        open_view(page, server.url, "dispatch")
        yield dispatch
        page.goto("about:blank")


def press(page, within, name):
    page.locator(within).get_by_role("button", name=name, exact=True).first.click()


def for_unit(page, unit, name):
    """A step from the unit's own menu."""
    row = f"#parts li:has(b:text-is('{unit}'))"
    if page.locator(f"{row} details[open]").count() == 0:
        page.click(f"{row} summary")
    press(page, row, name)


def test_a_bus_crash_is_followed_to_the_hospital(page, dispatch, snapshot):
    dispatch.units(A=0.001, B=0.006, C=0.012, D=-0.02)
    page.keyboard.press("n")
    page.keyboard.press("Enter")
    for name, value in (("place", "23.78, 90.40"), ("units", "3"), ("needs", "Trauma")):
        page.fill(f"#call-form [name={name}]", value)
    page.keyboard.press("Enter")
    wait_for_text(page, "#queue", "needs 3 more")
    for unit in "ABC":
        page.locator(f"#candidates li:has(b:text-is('{unit}')) button").click()
        wait_for_text(page, "#parts", f"{unit} has it")
    for_unit(page, "A", "Release")
    wait_for_text(page, "#call", "Asks for 2 units, trauma")
    for_unit(page, "B", "at hospital")
    wait_for_text(page, "#parts", "on scene unknown")
    for_unit(page, "B", "on scene")
    wait_for_text(page, "#queue", "overdue")
    wait_for_text(page, "#call", "Overdue: B has been on scene for over 2 s")
    wait_for_text(page, "#call", "No hospital is known to be suitable")
    snapshot("several-units")

    name = text(page, "#destinations b >> nth=1")
    page.click("#hospitals summary")
    page.select_option("#hospital-form [name=hospital]", name)
    page.fill("[name=has]", "trauma, <b>burns</b>")
    press(page, "#hospitals", "Report")
    press(page, "#destinations", "Go here")
    wait_for_text(page, "#call", f"Destination: {name}")
    assert "<b>burns</b>" in text(page, "#destinations")
    page.select_option("[name=accepting]", "false")
    press(page, "#hospitals", "Report")
    wait_for_text(page, "#call-flags", f"{name} is not accepting")
    press(page, "#destinations", "Override")
    eventually(lambda: f"Destination: {name}" not in text(page, "#call"))
    for step in ("Transporting", "At hospital", "Handed over", "Close"):
        press(page, "#parts", step)
    wait_for_text(page, "#parts", "B has finished")
    assert "handed over" in text(page, "#parts li >> nth=0")
    page.click("#call summary:text('History')")
    wait_for_text(page, "#history", "B is on scene, not at hospital")
    snapshot("history")


def test_a_breakdown_raises_a_call_and_an_ended_call_is_reopened(page, dispatch, snapshot):
    dispatch.units(A=0.001, B=0.006)
    call = dispatch.Assign(call_id=dispatch.take("one").id, unit_id="A").call
    dispatch.Advance(call_id=call.id, status="CALL_STATUS_TRANSPORTING")
    page.click("#queue button")
    wait_for_text(page, "#parts", "A has it")
    for_unit(page, "A", "Release")
    page.expected_errors.append("status of 4")
    wait_for_text(page, "#dispatch > .problem", "with its patient aboard")
    for_unit(page, "A", "Broke down")
    wait_for_text(page, "#queue li >> nth=0", "replacement")
    page.click("#parts .link")
    wait_for_text(page, "#call", "whose unit broke down")
    snapshot("breakdown")
    dispatch.Advance(call_id=call.id, status="CALL_STATUS_CLOSED")
    page.click("#ended summary")
    page.click("#ended .link")
    press(page, "#call", "Reopen call")
    wait_for_text(page, "#queue", f"{call.id[:6]} waiting")
    page.click("#call summary:text('Asks for')")
    page.fill("#call [name=units]", "2")
    press(page, "#call", "Save")
    wait_for_text(page, "#queue", "needs 2 more")


def test_doubtful_positions_show_and_a_swap_is_made(page, dispatch, snapshot):
    silent = {
        "unit_id": "silent",
        "position": at(0),
        "time": {"seconds": int(time.time()) - 21_600},
    }
    dispatch.UpdateUnits(updates=[silent])
    dispatch.units(far=0.02)
    dispatch.UpdateUnits(updates=[{"unit_id": "far", "position": {"lat": 0, "lon": 0}}])
    dispatch.take("one")
    page.click("#queue button")
    wait_for_text(page, "#call", "Unsure, and sooner if still there: silent")
    assert "far's latest fix was set aside" in text(page, "#call")
    page.click("#set-aside summary:text('Fixes set aside: 1, with 1 unit in doubt')")
    wait_for_text(page, "#set-aside li", "0,0 is what a tracker sends")
    page.keyboard.press("1")
    wait_for_text(page, "#parts", "far has it")
    dispatch.units(near=0.001)
    wait_for_text(page, "#swaps", "near is free, and would arrive")
    snapshot("swap")
    press(page, "#swaps", "Swap")
    wait_for_text(page, "#parts", "near has it")
    assert (page.locator("#parts li").count(), page.locator("#swaps li").count()) == (1, 0)
