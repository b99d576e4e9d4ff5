from dataclasses import replace

import pytest
import shapely

from goldenhour.api.v1 import dispatch_pb2, traveltime_pb2
from goldenhour.city.storage.city_folder import save_city
from tests.support.browser import click_map, map_spot, open_view, text, wait_for_text
from tests.support.cli import run_json
from tests.support.processes import Served, eventually, stay_in_one_hour

pytestmark = pytest.mark.browser
MARKUP = '<img src=x onerror="document.title=1"> ঢাকা <b>মেডিকেল</b>'


@pytest.fixture(scope="module")
def city(standin, tmp_path_factory):
    """Its first hospital is at the centre of the view, and has markup in its name."""
    west, south, east, north = shapely.total_bounds(standin.zones.shapes)
    first = replace(
        standin.hospitals[0], name=MARKUP, lat=(south + north) / 2, lon=(west + east) / 2
    )
    changed = replace(standin, hospitals=(first, *standin.hospitals[1:]))
    return save_city(changed, tmp_path_factory.mktemp("city"))


@pytest.fixture(scope="module")
def served(city, tmp_path_factory):
    with Served(tmp_path_factory.mktemp("served"), city=city.folder, stale_seconds=9999) as server:
        updates = [
            {"unit_id": f"A-{n:02}", "position": {"lat": each.lat, "lon": each.lon}}
            for n, each in enumerate(city.hospitals[1:60])
        ]
        server.ready().client().dispatch.UpdateUnits(
            dispatch_pb2.UpdateUnitsRequest(updates=updates)
        )
        yield server


def test_a_call_is_entered_assigned_overridden_and_cancelled(page, served, snapshot):
    open_view(page, served.url, "dispatch")
    assert page.locator("#generated").is_visible()
    wait_for_text(page, "#counts", "59")
    for across, down, priority in ((0.6, 0.7, "3"), (0.42, 0.3, "1")):
        page.keyboard.press("n")
        click_map(page, across, down)
        page.fill("[name=notes]", MARKUP)
        page.select_option("[name=priority]", priority)
        page.keyboard.press("Enter")
        wait_for_text(page, "#call", f"priority {priority}")
    assert text(page, "#queue li >> nth=0").startswith("P1")
    assert MARKUP in text(page, "#call")
    assert "at worst" in text(page, "#candidates li >> nth=0")
    assert "closest free unit" in text(page, "#call")
    page.check("#show-gaps")
    snapshot("dispatch")

    best, second = (text(page, f"#candidates li b >> nth={n}") for n in (0, 1))
    page.keyboard.press("1")
    wait_for_text(page, "#call", f"{best} has it")
    page.locator("#candidates li", has_text=second).locator("button").first.click()
    wait_for_text(page, "#call", f"{second} has it")
    page.get_by_role("button", name="Accepted").click()
    wait_for_text(page, "#queue", "en route")
    page.keyboard.press("x")
    eventually(lambda: page.locator("#queue li").count() == 1)
    page.keyboard.press("ArrowDown")
    wait_for_text(page, "#call", "priority 3")
    page.keyboard.press("x")
    eventually(lambda: page.locator("#queue li").count() == 0)


def test_a_unit_off_the_map_is_named_and_not_counted_as_free(page, served, snapshot):
    def report(**news):
        request = dispatch_pb2.UpdateUnitsRequest(updates=[{"unit_id": "<b>B-1</b>"} | news])
        served.client().dispatch.UpdateUnits(request)

    open_view(page, served.url, "dispatch")
    report(position={"lat": 25.0, "lon": 90.4})
    wait_for_text(page, "#off-map", "Not ranked: <b>B-1</b>. 25,90.4 is off the map")
    assert text(page, "#counts b >> nth=2") == "59"
    snapshot("off-map")
    report(in_service=False)
    page.locator("#off-map").wait_for(state="hidden")


def test_a_hospitals_name_is_shown_as_text(page, served):
    open_view(page, served.url, "route")

    def tip():
        page.mouse.move(*map_spot(page, 0.1, 0.1))
        page.mouse.move(*map_spot(page, 0.5, 0.5))
        return page.locator(".maplibregl-popup-content").all_inner_texts()

    assert eventually(tip) == [MARKUP]
    assert page.locator("#map img, #map b").count() == 0
    assert page.title() == "Goldenhour"


def test_a_drawn_closure_changes_the_route(page, served, snapshot):
    stay_in_one_hour(90)
    open_view(page, served.url, "route")
    page.select_option("#route-form [name=vehicle]", "VEHICLE_SMALL")
    click_map(page, 0.47, 0.25)
    click_map(page, 0.53, 0.75)
    wait_for_text(page, "#route-result", "Routes that share no road")
    snapshot("route")
    page.select_option("#route-form [name=day]", "2")
    page.select_option("#route-form [name=hour]", "3")
    wait_for_text(page, "#route-result", "fastest")
    page.get_by_role("link", name="Dispatch").click()
    page.get_by_role("button", name="New call").click()
    click_map(page, 0.5, 0.5)
    page.keyboard.press("Enter")
    wait_for_text(page, "#candidates", "at worst")
    before = text(page, "#candidates")
    page.get_by_role("button", name="Close roads").click()
    for corner in ((0.46, 0.44), (0.54, 0.44), (0.54, 0.56), (0.46, 0.56)):
        click_map(page, *corner)
    page.keyboard.press("Enter")
    wait_for_text(page, "#closures", "km of road")
    eventually(lambda: text(page, "#candidates") != before)
    page.get_by_role("button", name="Reopen").click()
    eventually(lambda: text(page, "#candidates") == before)
    assert (
        not served.client()
        .traveltime.ListConditions(traveltime_pb2.ListConditionsRequest())
        .conditions
    )
    page.keyboard.press("x")


def test_a_plan_is_found_edited_simulated_and_downloaded(page, served, city, snapshot):
    open_view(page, served.url, "plan")
    wait_for_text(page, "#legend", "trips a year")
    page.fill("[name=outposts]", "12")
    page.get_by_role("button", name="Find a plan").click()
    wait_for_text(page, "#legend", "Mean drive")
    assert page.locator(".pin:visible").count() == 12
    page.get_by_role("button", name="Simulate").click()
    wait_for_text(page, "#comparison", "Today")
    snapshot("plan")

    def cost():
        return float(text(page, "#plan-cost b >> nth=0").split()[0])

    best, pin = cost(), page.locator(".pin:visible").first.bounding_box()
    page.mouse.move(pin["x"] + 14, pin["y"] + 14)
    page.mouse.down()
    page.mouse.move(*map_spot(page, 0.5, 0.12), steps=4)
    page.mouse.up()
    dragged = eventually(lambda: cost() > best and cost())
    page.get_by_role("button", name="Remove").last.click()
    eventually(lambda: cost() > dragged)
    page.get_by_role("button", name="Pin").first.click()
    assert page.locator(".pin.pinned").count() == 1
    page.select_option("[name=colour]", "catchments")
    wait_for_text(page, "#legend", "Junctions")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    judged = run_json("evaluate", city.folder, "--plan", download.value.path())
    assert len(judged["outposts"]) == 11
    assert judged["seconds_per_trip"] / 60 == pytest.approx(cost(), abs=0.06)


def test_a_plan_is_found_for_a_target(page, served, city, snapshot):
    open_view(page, served.url, "plan")
    assert not page.is_visible("[name=target]")
    page.fill("[name=outposts]", "4")
    page.fill("[name=ambulances]", "60")
    for objective, shown in (("WORST", "longest drive"), ("ON_TIME", "of calls within 25 min")):
        page.select_option("[name=objective]", f"OBJECTIVE_{objective}")
        page.fill("[name=target]", "25")
        if objective == "ON_TIME":
            page.fill("[name=floor]", "10")
        page.get_by_role("button", name="Find a plan").click()
        page.wait_for_selector(f"#plan-cost :text('{shown}')", timeout=180_000)
    assert "never saw" in text(page, "#plan-cost")
    loads = page.locator("#outposts small").all_inner_texts()
    assert sum(int(each.split()[0]) for each in loads) == 60
    page.get_by_role("button", name="Simulate").click()
    wait_for_text(page, "#comparison", "Within 25 min")
    snapshot("plan-on-time")


def test_a_lost_service_shows_and_the_view_catches_up(page, served, city, tmp_path, snapshot):
    shared = {"city": city.folder, "write_tokens": "dispatch:a-long-secret"}
    first, second = (
        Served(tmp_path, "dispatch", routing_address="127.0.0.1:1", **shared) for _ in "ab"
    )
    others = {f"{name}_address": served.address for name in ("routing", "traveltime", "demand")}
    console = Served(tmp_path, "console", dispatch_address=first.address, **others, **shared)
    page.expected_errors += ["status of 401", "status of 503", "net::ERR_"]
    page.set_viewport_size({"width": 820, "height": 1180})
    with first, second, console:
        for each in (first, second, console):
            each.ready()
        page.goto(console.url)
        page.fill("[name=token]", "a-long-secret")
        page.keyboard.press("Enter")
        wait_for_text(page, "#counts", "Advise")
        first.kill()
        page.locator("#offline").wait_for()
        request = dispatch_pb2.TakeCallRequest(call={"idempotency_key": "while it was down"})
        second.client("a-long-secret").dispatch.TakeCall(request)
        page.get_by_role("link", name="Plan").click()
        page.get_by_role("button", name="Find a plan").click()
        wait_for_text(page, "#plan .problem", "location service is not available")
        snapshot("tablet")
        page.get_by_role("link", name="Dispatch").click()
        first.start()
        wait_for_text(page, "#queue", "no place")
        assert page.locator("#offline").is_hidden()


def test_a_page_on_another_origin_cannot_make_a_change(page, served):
    page.expected_errors += ["CORS", "ERR_", "status of 4"]
    page.goto(f"http://127.0.0.1:{served.metrics_port}/livez")
    attempt = """async ([url, body]) => {
        for (const options of [{mode: "no-cors"}, {headers: {"Content-Type": "application/json"}}])
            await fetch(url, {method: "POST", body, ...options}).catch(() => {});
    }"""
    body = '{"updates": [{"unit_id": "intruder"}]}'
    page.evaluate(attempt, [f"{served.url}/api/v1/dispatch/UpdateUnits", body])
    units = served.client().dispatch.ListUnits(dispatch_pb2.ListUnitsRequest()).units
    assert "intruder" not in [each.id for each in units]
