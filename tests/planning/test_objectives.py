"""`plan --objective`, as a planner uses it."""

import json

import pytest

import goldenhour as gh
from goldenhour.base.progress import Progress
from tests.support.cli import refusal, run, run_json
from tests.support.files import write
from tests.support.maps import Street, box, draw_city, grid, zones
from tests.support.surface import hold_keys

QUICK = gh.Effort(thoroughness=0.2)
SHORT = gh.Settings(days=2, replications=2)


def test_on_time_beats_the_default_and_simulate_gives_its_figure(town, tmp_path):
    plan = "plan", town.folder, "--outposts", 4, "--ambulances", 7, "--out"
    run_json(*plan, tmp_path / "driving.json")
    found = run_json(*plan, tmp_path / "plan.json", "--objective", "on-time", "--target", 12)
    score = found["score"]
    assert (len(found["outposts"]), sum(o["ambulances"] for o in found["outposts"])) == (4, 7)
    assert found["lower_bound"] < found["objective"] == score["value"] == 1 - score["within_target"]
    days = score["measured"].partition(" days")[0].split()[-1]
    rules = (
        "--travel",
        "sampled",
        "--target",
        12,
        "--days",
        days,
        "--compare",
        tmp_path / "driving.json",
    )
    simulated = run_json("simulate", town.folder, "--plan", tmp_path / "plan.json", *rules)
    assert simulated["within_target"] == score["within_target"]
    assert simulated["change"]["within_target"] > 0.01
    by_default = run("simulate", town.folder, "--plan", tmp_path / "plan.json", "--days", 1)
    assert "made for --travel sampled" in " ".join(by_default.err.split())
    stored = gh.load_plan(tmp_path / "plan.json", town)
    assert (stored.cost.objective, stored.score.value) == (score["driving"], score["value"])
    judged = run_json("evaluate", town.folder, "--plan", tmp_path / "plan.json")
    assert (judged["objective"], judged["score"]) == (pytest.approx(score["driving"]), None)
    hold_keys("plan-on-time", found)


def test_coverage_and_worst_agree_with_evaluate_and_each_wins_at_its_own(town, tmp_path):
    plan, found = (
        ("plan", town.folder, "--outposts", 3, "--at", "mon 18:00", "--at", "tue 3:00"),
        {},
    )
    for objective in ("coverage", "worst"):
        out = tmp_path / f"{objective}.json"
        found[objective] = run_json(*plan, "--objective", objective, "--target", 8, "--out", out)
        judged = run_json("evaluate", town.folder, "--plan", out, "--within", 8)
        share = found[objective]["score"]["within_target"]
        assert judged["coverage"][0]["share"] == pytest.approx(share)
        assert found[objective]["optimal"]
    assert 1 - found["coverage"]["objective"] > found["worst"]["score"]["within_target"]
    minutes = found["worst"]["objective"] / 60
    curve = run_json(
        *plan[:2],
        *plan[4:],
        "--objective",
        "coverage",
        "--target",
        minutes + 1e-6,
        "--curve",
        "2,3",
    )
    assert [each["objective"] > 0 for each in curve["plans"]] == [True, False]
    assert "Longest drive" in run(*plan, "--objective", "worst").out


@pytest.mark.parametrize("objective", ["on-time", "coverage", "worst"])
def test_the_constraints_hold_and_workers_change_nothing(planner, town, objective):
    today, network = gh.load_plan("current", town).outposts, town.networks[gh.Vehicle.VAN]
    kept = planner.evaluate(gh.load_plan("current", town), gh.Assumptions(scenarios=2))[0].outposts
    goal, assumptions = gh.Goal(objective, 8), gh.Assumptions(scenarios=2)
    settings = SHORT if objective == "on-time" else None

    def nodes(workers=None, **asked):
        effort = gh.Effort(workers=workers, thoroughness=0.1)
        plan = gh.plan_for(planner, goal, gh.Question(**asked), assumptions, effort, settings)
        assert min(each.ambulances for each in plan.outposts) > 0
        return {each.node for each in plan.outposts}, plan

    few, old = today[:3], {each.node for each in kept[:3]}
    added, plan = nodes(existing=few, add=2)
    assert old < added
    assert plan.ambulances == sum(each.ambulances for each in few) + 14
    assert len(old & nodes(existing=few, move=1, ambulances=5)[0]) == 2
    assert nodes(outposts=2, candidates=few)[0] < old
    free, best = nodes(1, outposts=3, ambulances=6)
    assert nodes(2, outposts=3, ambulances=6)[1].outposts == best.outposts
    elsewhere = nodes(outposts=3, ambulances=6, forbidden=best.outposts, forbid_meters=300)[0]
    apart = [
        abs(network.node_lat[a] - network.node_lat[b])
        + abs(network.node_lon[a] - network.node_lon[b])
        for a in free
        for b in elsewhere
    ]
    assert min(apart) > 300 / 111_320


@pytest.fixture(scope="module")
def outskirts():
    """A dense town, a village 9 km off, and a hamlet that is 1.8 km from any road."""
    streets = [
        *grid(7, 3, 600),
        Street([(3600, 0), (12_000, 0)]),
        *[Street([(12_000, 0), (12_000, 300)])],
    ]
    people = (box(0, 0, 3600, 1200), 300_000), (box(11_900, 0, 12_100, 300), 6000)
    city = draw_city(streets, zones=zones(*people, (box(0, 2950, 200, 3050), 3000)))
    return gh.Planner(city, gh.load_travel_times(city), gh.load_demand(city))


@pytest.mark.parametrize("objective", ["on-time", "coverage"])
def test_a_floor_keeps_the_outskirts(outskirts, objective):
    def plan(floor, outposts=2):
        settings, question = SHORT if objective == "on-time" else None, gh.Question(outposts)
        goal = gh.Goal(objective, 3.5 if objective == "on-time" else 2.5, floor)
        return gh.plan_for(outskirts, goal, question, gh.Assumptions(scenarios=2), QUICK, settings)

    def is_in_village(plan):
        return any(each.lon > 90.49 for each in plan.outposts)

    assert not is_in_village(plan(0))
    floored = plan(0.4)
    assert is_in_village(floored)
    below = {each.zone_id: each.at_best for each in floored.score.zones_below_floor}
    assert below == ({"3": 0} if objective == "on-time" else {})
    assert any("No plan can bring" in each for each in floored.warnings) == bool(below)
    assert any("misses it in '" in each for each in plan(0.4, outposts=1).warnings)


def test_a_stop_gives_the_best_so_far_with_its_figure(planner):
    progress, seen = Progress(), []

    def stop(plan):
        seen.append(plan)
        progress.stop()

    question, goal = gh.Question(3, ambulances=6), gh.Goal("on-time")
    plan = gh.plan_for(planner, goal, question, None, QUICK, SHORT, progress, stop)
    assert (plan.run.ending, plan.outposts) == ("stopped", seen[-1].outposts)
    assert 0 < plan.score.within_target < 1


def test_an_overloaded_fleet_is_called_so(planner):
    question, goal = gh.Question(1, ambulances=1), gh.Goal("on-time")
    plan = gh.plan_for(planner, goal, question, None, QUICK, SHORT)
    assert any("overloaded" in each for each in plan.warnings)
    assert any("rests on only" in each for each in plan.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--target 10", "--target goes with"),
        ("--objective worst --floor 0.5", "--floor goes with"),
        ("--objective on-time --floor 60", "share from 0 to 1"),
        ("--objective on-time --floor nan", "share from 0 to 1"),
        ("--objective coverage --target 0", "--target is above 0"),
        ("--objective coverage --method milp", "minimises driving"),
        ("--objective coverage --time-limit 0", "--time-limit"),
        ("--objective coverage --scenario rules.toml", "--scenario goes with"),
        ("--objective worst --mean-cost", "--mean-cost goes with"),
        ("--objective on-time --at 09:00", "whole week"),
        ("--objective on-time --outposts 5 --ambulances 4", "fewer than the 5 outposts"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(town, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "rules.toml", "days = 2")
    assert message in refusal("plan", town.folder, *arguments.split())


def test_a_plan_with_a_damaged_score_is_refused(town, tmp_path):
    found = run_json("plan", town.folder, "--outposts", 2, "--objective", "worst")
    found["score"]["within_target"] = "most"
    path = write(tmp_path / "plan.json", json.dumps(found))
    assert "within_target" in refusal("evaluate", town.folder, "--plan", path)
