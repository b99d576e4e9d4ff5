"""`goldenhour fleet`, as a minister's analyst uses it."""

import pytest

from goldenhour.city.storage.city_folder import save_city
from tests.support.cli import refusal, run, run_json
from tests.support.files import write
from tests.support.maps import Street, box, draw_city, grid, hospital, zones
from tests.support.surface import hold_keys


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """A town, and a hamlet that only a long lane leads to."""
    streets = [*grid(5, 4, 700), Street([(0, 2100), (0, 3900)], road_class="residential")]
    people = zones((box(0, 0, 2800, 2100), 1_500_000), (box(-50, 3800, 50, 3900), 120_000))
    drawn = draw_city(streets, zones=people, hospitals=(hospital(700, 700),))
    return save_city(drawn, tmp_path_factory.mktemp("fleet")).folder


@pytest.fixture
def short(tmp_path):
    return "--scenario", write(tmp_path / "short.toml", "days = 14\nreplications = 3")


@pytest.mark.slow
def test_the_smallest_fleet_meets_the_target_and_one_fewer_does_not(city, short, tmp_path):
    asked = "--outposts", 3, "--target", 5, *short
    found = run_json("fleet", city, *asked, "--share", 0.75)
    best, curve = found["cheapest"], found["curve"]
    assert (best["outposts"], best["cost"], best["small_ambulances"]) == (3, None, 0)
    assert best["within_target"] >= 0.75
    assert best["mean_on_duty"] < best["ambulances"]
    assert curve[0]["within_target"] < 0.75 < curve[-1]["within_target"]
    fewer = "--objective", "on-time", "--ambulances", best["ambulances"] - 1
    assert run_json("plan", city, *asked, *fewer)["score"]["within_target"] < 0.75


@pytest.mark.slow
def test_prices_decide_the_mix_and_the_files_give_the_same_figure(city, short, tmp_path):
    def cheapest(outpost, van, small, *more):
        prices = "--outpost-price", outpost, "--van-price", van, "--small-price", small
        return run_json("fleet", city, "--target", 5, "--share", 0.75, *prices, *short, *more)

    plan, rules, picture = (tmp_path / each for each in ("plan.json", "rules.yaml", "fleet.png"))
    files = "--out", plan, "--scenario-out", rules, "--plot", picture
    found = cheapest(1, 30, 10, "--crew-price", 24, "--max-small-share", 0.5, *files)
    best, dear_sites = found["cheapest"], cheapest(100, 10, 30)["cheapest"]
    assert 0 < best["small_ambulances"] <= best["vans"]
    assert all(each["small_ambulances"] <= each["vans"] for each in found["curve"])
    assert dear_sites["small_ambulances"] == 0
    assert dear_sites["outposts"] < best["outposts"]
    crews = sum(each["crews"] * each["hours"] for each in best["shifts"])
    parts = best["outposts"], 30 * best["vans"], 10 * best["small_ambulances"], crews
    assert best["cost"] == pytest.approx(sum(parts))
    assert all(best["cost"] <= p["cost"] for p in found["curve"] if p["within_target"] > 0.77)
    simulated = run_json("simulate", city, "--plan", plan, "--scenario", rules)
    assert simulated["within_target"] == best["within_target"] >= 0.75
    assert picture.stat().st_size > 10_000
    hold_keys("fleet", found)


def test_a_target_out_of_reach_is_refused_naming_the_zones(city, short):
    beyond_vans = refusal("fleet", city, "--target", 5, "--share", 0.95, "--outposts", 3)
    assert "no fleet can reach 95% of calls within 5 min" in beyond_vans
    assert "Zones out of reach: '2' (0%)." in beyond_vans
    too_few_sites = refusal("fleet", city, "--target", 5, "--share", 0.85, "--outposts", 1)
    assert "at 1 outpost reach" in too_few_sites
    assert "'2' (0%), '1' (" in too_few_sites


def test_a_refusal_names_what_no_site_can_mend(city, tmp_path):
    def refused(rules):
        path = write(tmp_path / "rules.toml", rules)
        return refusal("fleet", city, "--share", 0.8, "--outposts", 1, "--scenario", path)

    assert "100% of calls lose the whole target to call handling" in refused(
        "handling_minutes = 21"
    )
    assert "no crew on duty" in refused("[[shifts]]\nstart = '08:00'\nhours = 12")
    assert "would overrule the plan" in refused("vehicle = 'small'")


@pytest.mark.slow
def test_a_small_city_is_not_sold_ambulances_that_it_never_staffs(city, short):
    free = run_json("fleet", city, "--share", 0.85, *short)["cheapest"]
    assert free["outposts"] <= free["ambulances"] < 6
    forced = run_json("fleet", city, "--share", 0.85, "--outposts", 8, *short)
    assert [each["crews"] for each in forced["cheapest"]["shifts"]] == [8, 8, 8]
    assert any("try fewer outposts" in each for each in forced["warnings"])


def test_a_scenarios_own_shifts_are_kept(city, tmp_path):
    rules = "days = 7\nreplications = 2\n[[shifts]]\nstart = '08:00'\nhours = 24\nshare = 0.5"
    asked = "--outposts", 2, "--share", 0.6, "--scenario", write(tmp_path / "rules.toml", rules)
    outcome = run("fleet", city, *asked, "--van-price", 1, "--scenario-out", tmp_path / "out.yaml")
    assert "The cheapest fleet found" in outcome.out
    assert "Crews from" not in outcome.out
    assert "share: 0.5" in (tmp_path / "out.yaml").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--share 90", "--share is above 0 and below 1"),
        ("--outpost-price 5", "needs an ambulance's price"),
        ("--van-price -1", "--van-price must be zero or more"),
        ("--van-price 0", "must cost something"),
        ("--small-price 1 --max-small-share 0.5", "give --van-price too"),
        ("--scenario-out rules.toml", "ends in .yaml"),
    ],
)
def test_bad_options_are_named(city, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in refusal("fleet", city, *arguments.split())
