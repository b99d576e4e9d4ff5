"""Runs each page's `sh`, `python` and `js` blocks in order. A block with a file name is that file."""

import os
import re
import shutil
import signal
import subprocess
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from goldenhour.city.generate import generate_city
from goldenhour.city.storage.city_folder import save_city
from goldenhour.tables.write import write_csv
from goldenhour.traveltime.standin import generate_traces
from tests.support.cli import run_json
from tests.support.data import data_path
from tests.support.deploy import CHART, ROOT, tool
from tests.support.processes import free_port, stay_in_one_hour
from tests.support.surface import hold_keys

pytestmark = pytest.mark.manual
PAGES = [ROOT / "README.md", CHART / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PROGRAMS = {"python": "python -", "js": "node --input-type=module -"}


def script_of(page):
    steps = []
    for kind, name, text in BLOCK.findall(page.read_text()):
        if program := (f"cat > {name}" if name else PROGRAMS.get(kind)):
            steps.append(f"{program} <<'END'\n{text}END\n")
        elif kind == "sh":
            steps.append(text)
    return "".join(steps)


def follow(page, installed, folder):
    """What the page's blocks print. Its servers get free ports, and are ended afterwards."""
    script = script_of(ROOT / page)
    for port in ("50051", "8080", "9100"):
        script = re.sub(rf"(?<=[ :]){port}\b", str(free_port()), script)
    env = {"PATH": f"{installed / 'bin'}{os.pathsep}{os.defpath}", "HOME": str(folder)}
    env["PATH"] += os.pathsep + os.environ["PATH"]
    with (folder / "printed").open("w+") as printed:
        command, streams = ["bash", "-euc", script], {"stdout": printed, "stderr": printed}
        shell = subprocess.Popen(command, cwd=folder, env=env, start_new_session=True, **streams)
        try:
            code = shell.wait(900)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    text = (folder / "printed").read_text()
    assert code == 0, text[-3000:]
    return text


def test_every_page_with_examples_is_followed_here():
    followed = {"README", "api", "your-city", "calibrating", "learning", "planning", "integrating"}
    assert {page.stem for page in PAGES if script_of(page)} == followed


def test_a_wheel_has_the_same_files_as_an_install_from_git(repository, installed, tmp_path):
    tool("uv", "build", "--wheel", "--out-dir", tmp_path, repository)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    package = next(installed.glob("lib/*/site-packages/goldenhour"))
    files = (p for p in package.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    in_wheel = {name for name in names if name.startswith("goldenhour/")}
    assert in_wheel == {str(each.relative_to(package.parent)) for each in files}
    assert "goldenhour/console/static/index.html" in in_wheel


def test_the_readme_and_the_library(installed, tmp_path):
    assert "generated" in follow("README.md", installed, tmp_path)
    assert (tmp_path / "demo" / "map.png").read_bytes().startswith(b"\x89PNG")
    fastest, worst, median, covered = map(float, follow("docs/api.md", installed, tmp_path).split())
    assert 0 < fastest < worst <= fastest + 1000
    assert median > 0
    assert 0 < covered < 1


def test_the_demo_keeps_its_keys_and_gives_both_fleets_the_same_calls(tmp_path):
    found = hold_keys("demo", run_json("demo", "--out", tmp_path))
    assert found["generated"]
    assert found["planned"]["calls"] == found["current"]["calls"] > 0


def test_your_own_city_as_porto_alegre(installed, tmp_path):
    shutil.copy(data_path("porto_alegre/roads.osm.pbf"), tmp_path)
    shutil.copy(data_path("porto_alegre/population_points.csv"), tmp_path / "population.csv")
    assert "America/Sao_Paulo" in follow("docs/your-city.md", installed, tmp_path)
    assert (tmp_path / "network.gpkg").stat().st_size


def test_calibrating_as_san_francisco(installed, tmp_path):
    for each in data_path("san_francisco").iterdir():
        shutil.copy(each, tmp_path)
    printed = follow("docs/calibrating.md", installed, tmp_path)
    assert printed.count("Validated against 1,223 responses") == 2
    assert "Where the model is off" in (tmp_path / "validation.html").read_text()


def test_learning(installed, tmp_path):
    city = save_city(generate_city(scale=0.15), tmp_path / "mycity")
    fixes, random = generate_traces(city, 0), np.random.default_rng(0)
    columns = fixes.series, fixes.unix_seconds, fixes.lat, fixes.lon
    write_csv(tmp_path / "traces.csv", ["trip", "time", "lat", "lon"], zip(*columns, strict=True))
    modes = random.choice(["ambulance", "cng", "bus"], 2000)
    zones = random.choice(city.zones.ids, len(modes))
    write_csv(tmp_path / "survey.csv", ["zone", "mode"], zip(zones, modes, strict=True))
    at = random.integers(len(fixes), size=3000)
    seconds = 1_704_045_600 + np.sort(random.uniform(0, 56 * 86_400, len(at)))
    calls = zip(seconds, fixes.lat[at], fixes.lon[at], strict=True)
    write_csv(tmp_path / "calls.csv", ["time", "lat", "lon"], calls)
    assert "Poisson deviance" in follow("docs/learning.md", installed, tmp_path)


def test_planning(installed, tmp_path):
    follow("docs/planning.md", installed, tmp_path)
    assert "generated" in (tmp_path / "report" / "report.html").read_text()


def test_integrating(installed, tmp_path):
    stay_in_one_hour(120)
    printed = follow("docs/integrating.md", installed, tmp_path)
    for expected in ("and at worst", "A-1 the closest free unit", "\nnear ", '"code":"Ok"'):
        assert expected in printed
    assert float(re.search(r"The flood adds (\S+) s", printed)[1]) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
