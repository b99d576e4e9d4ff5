"""The main job, as a user types it."""

import csv
import json
import subprocess
import sys

import pyarrow.parquet
import pytest

from tests.support.cli import refusal, run, run_json
from tests.support.data import data_path
from tests.support.files import write
from tests.support.surface import hold_keys

QUICK = "--scenarios", 3


@pytest.mark.slow
def test_real_dhaka_from_its_files_to_an_answer(tmp_path):
    data, city, plan = data_path("dhaka"), tmp_path / "dhaka", tmp_path / "plan.json"
    files = {
        "roads": "roads.shp.zip",
        "zones": "wards.geojson",
        "census": "census.csv",
        "hospitals": "hospitals.csv",
    }
    built = run_json(
        "city", "build", *(f"--{part}={data / name}" for part, name in files.items()), "--out", city
    )
    assert (built["zones"], built["population"], built["hospitals"]) == (93, 7_033_075, 87)
    planned = run_json("plan", city, "--outposts", 20, "--at", "mon 18:00", "--out", plan)
    assert len(planned["outposts"]) == 20
    assert 0.95 * planned["objective"] < planned["lower_bound"] <= planned["objective"]
    route = run_json(
        "route", city, "--from", "23.7260,90.3977", "--to", "23.7925,90.4078", "--vehicle", "small"
    )
    assert 7500 < route["meters"] < 12_000
    result = run_json("simulate", city, "--plan", plan, "--compare", "current", "--replications", 2)
    assert result["calls"] == pytest.approx(7_033_075 * 0.4 * 0.073 * 7 / 365, rel=0.05)
    assert result["change"]["response_seconds"]["p90"] < 0


def test_the_proven_optima_are_reached_and_no_bound_is_above_one():
    data = data_path("robust")
    files = "--edges", data / "random30.edges.csv.gz", "--demand", data / "random30.demand.csv.gz"
    for row in csv.DictReader((data / "references.csv").read_text().splitlines()):
        if row["status"] == "proven":
            solve, optimum = ("solve", *files, "--budget", row["budget"]), float(row["objective"])
            found = run_json(*solve, "--outposts", row["outposts"])
            assert found["objective"] == pytest.approx(optimum, abs=0.01)
            assert run_json(*solve, "--evaluate", row["plan"].replace(" ", ","))[
                "objective"
            ] == pytest.approx(optimum, abs=0.01)
    found = run_json("solve", "--edges", data_path("pmedian/pmed13.edges.csv.gz"), "--outposts", 30)
    assert (found["objective"], found["optimal"]) == (4374, True)


def test_solve_keeps_sites_and_names_bad_input(tmp_path):
    edges = write(
        tmp_path / "e.csv",
        "from,to,seconds\n" + "".join(f"{n},{n + 1},5\n{n + 1},{n},5\n" for n in range(8)),
    )
    solve = "solve", "--edges", edges
    assert run_json(*solve, "--outposts", 3, "--keep", "0,1")["objective"] == 5 * (
        1 + 2 + 2 + 1 + 1 + 2
    )
    for method in ("search", "paper", "scenario-generation", "milp"):
        found = run_json(*solve, "--outposts", 1, "--budget", 10, "--method", method)
        assert (found["outposts"], found["objective"]) == (["4"], 5 * 20 + 10 * 4)
    demand = write(tmp_path / "d.csv", "node,trips,remarks\n2,3,checked\n")
    assert run_json(*solve, "--evaluate", 0, "--demand", demand)["objective"] == 30
    assert "2 sites" in refusal(*solve, "--outposts", 1, "--keep", "0,1")
    assert "no node '99'" in refusal(*solve, "--evaluate", "99")
    assert "row 2" in refusal(
        "solve", "--edges", write(tmp_path / "b.csv", "from,to,seconds\na,b,-1\n"), "--outposts", 1
    )


def waypoints(plan):
    return {(each["lat"], each["lon"]) for each in plan["outposts"]}


def test_what_planners_ask(town, tmp_path):
    plan = "plan", town.folder, *QUICK
    best = run_json(
        *plan,
        "--outposts",
        3,
        "--ambulances",
        10,
        "--out",
        tmp_path / "best.csv",
        "--plot",
        tmp_path / "p.png",
    )
    assert sum(each["ambulances"] for each in best["outposts"]) == 10
    assert (
        run_json("evaluate", town.folder, *QUICK, "--plan", tmp_path / "best.csv")["objective"]
        == best["objective"]
    )
    other = run_json(
        *plan,
        "--outposts",
        3,
        "--forbid",
        tmp_path / "best.csv",
        "--forbid-meters",
        900,
        "--out",
        tmp_path / "other.geojson",
    )
    assert not waypoints(other) & waypoints(best)
    moved = run_json(*plan, "--keep", tmp_path / "other.geojson", "--move", 1)
    assert len(waypoints(moved) & waypoints(other)) == 2
    assert best["objective"] <= moved["objective"] < other["objective"]
    assert waypoints(run_json(*plan, "--keep", tmp_path / "best.csv", "--add", 1)) > waypoints(best)
    assert waypoints(
        run_json(*plan, "--outposts", 2, "--candidates", tmp_path / "other.geojson")
    ) < waypoints(other)
    assert "only 3 candidates" in refusal(
        *plan, "--outposts", 5, "--candidates", tmp_path / "best.csv"
    )
    assert (
        run_json(*plan, "--outposts", 3, "--at", "mon 18:00", "--at", "mon 02:00")["objective"]
        < best["objective"]
    )
    assert run_json(*plan, "--outposts", 3, "--deterministic")["budget_seconds"] == 0
    mean = run_json(*plan, "--outposts", 3, "--mean-cost")
    assert (mean["mean_cost"], mean["scenarios"]) == (True, best["scenarios"])
    assert mean["lower_bound"] <= mean["objective"] < best["objective"]
    costs = [
        each["objective"]
        for each in run_json(*plan, "--curve", "1,2,4", "--plot", tmp_path / "c.png")["plans"]
    ]
    assert costs == sorted(costs, reverse=True)


def test_any_plan_is_assessed(town):
    found = run_json(
        "evaluate", town.folder, *QUICK, "--plan", "current", "--within", 5, "--within", 600
    )
    assert sum(each["share"] for each in found["catchments"]) == pytest.approx(1)
    assert found["coverage"][0]["share"] < found["coverage"][1]["share"] == pytest.approx(1)
    assert sum(each["delay_seconds"] for each in found["critical_roads"]) == pytest.approx(1000)
    assert "Worst-served zones" in run("evaluate", town.folder, *QUICK, "--plan", "current").out


def test_simulate_exports_every_call_and_names_bad_input(town, standin, tmp_path):
    simulate = "simulate", town.folder, "--days", 1, "--plan"
    for name in ("calls.csv", "calls.parquet"):
        result = run_json(*simulate, "current", "--export", tmp_path / name, "--by", "hour")
    assert len((tmp_path / "calls.csv").read_text().splitlines()) - 1 == round(5 * result["calls"])
    times = (
        pyarrow.parquet.read_table(tmp_path / "calls.parquet")["response_seconds"]
        .drop_null()
        .to_numpy()
    )
    assert times.mean() == pytest.approx(result["response_seconds"]["mean"])
    assert "By outpost" in run(*simulate, "current", "--by", "outpost", "--by", "zone").out
    foreign = {
        "format": "goldenhour-plan",
        "version": 1,
        "city": standin.fingerprint,
        "vehicle": "van",
        "outposts": [],
    }
    assert "another city" in refusal(*simulate, write(tmp_path / "p.json", json.dumps(foreign)))
    assert "empty fleet" in refusal(
        *simulate, write(tmp_path / "p.csv", "lat,lon,ambulances\n23.78,90.4,0\n")
    )
    assert "'scene_minutes'" in refusal(
        *simulate, "current", "--scenario", write(tmp_path / "s.toml", "scene_minute = 3")
    )
    assert run_json(
        *simulate, "current", "--scenario", write(tmp_path / "s.yaml", "demand_scale: 30")
    )["overloaded"]


def test_a_study_writes_one_page_and_resumes(town, tmp_path):
    study = "study", town.folder, "--quick", "--outposts", 3, "--out", tmp_path
    first = run_json(*study, "budget")["findings"]
    (saved,) = tmp_path.glob("work/*/budget.json")
    saved.write_text(saved.read_text().replace("The plan for", "<b>Kept</b>"))
    findings = hold_keys("study", run_json(*study))["findings"]
    assert (list(first), len(findings), len(list(tmp_path.glob("*.csv")))) == (["budget"], 7, 7)
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;Kept" in page
    assert "This city is generated" in page
    assert page.count(' src="') == page.count(' src="data:') > 6


def test_help_loads_no_numerical_library_and_a_second_route_compiles_nothing(town):
    script = "import sys; from goldenhour.cli.main import build_app; build_app(); print(sorted(sys.modules))"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not [each for each in ("numpy", "scipy", "numba", "grpc") if f"'{each}'" in loaded]
    route = "route", str(town.folder), "--from", "23.77,90.4", "--to", "23.79,90.4"
    run_json(*route)
    log = subprocess.run(
        [sys.executable, "-m", "goldenhour", *route],
        capture_output=True,
        text=True,
        env={"NUMBA_DEBUG_CACHE": "1"},
    ).stdout
    assert ("data loaded" in log, "data saved" in log) == (True, False)
