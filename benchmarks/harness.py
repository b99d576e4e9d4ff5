"""What the benchmarks share: data, timing and tables."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

from goldenhour.city.building.build import build_city
from goldenhour.city.city import City
from goldenhour.city.storage.city_folder import save_city

DATA = Path(os.environ.get("GOLDENHOUR_DATA", Path(__file__).parents[2] / "shared" / "data"))


def has_data(name: str) -> bool:
    """Whether a public data set is here. If not, say that its benchmark is skipped."""
    if not (found := (DATA / name).exists()):
        print(f"Skipped: needs {name} from the public data sets. Set GOLDENHOUR_DATA.")
    return found


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, which other load on the machine hardly changes."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time as each is measured."""
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
    sys.stdout.flush()


def wall_seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


@cache
def dhaka() -> City:
    """Built from the public data, and stored until the benchmarks end."""
    files = {"zones": "wards.geojson", "census": "census.csv", "hospitals": "hospitals.csv"}
    paths = {part: DATA / "dhaka" / name for part, name in files.items()}
    city = build_city(DATA / "dhaka" / "roads.shp.zip", name="Dhaka", **paths)
    return save_city(city, scratch() / "dhaka")


@cache
def san_francisco() -> City:
    """As `dhaka`, and not calibrated."""
    folder = DATA / "san_francisco"
    parts = {"zones": folder / "neighbourhoods.geojson.gz", "hospitals": folder / "hospitals.csv"}
    return save_city(build_city(folder / "roads.geojson.gz", **parts), scratch() / "city")


def scratch() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="goldenhour-bench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def run_command(*arguments: object) -> tuple[float, float]:
    """A `goldenhour` command's seconds and peak megabytes."""
    command, started = (
        [sys.executable, "-m", "goldenhour", *map(str, arguments)],
        time.perf_counter(),
    )
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0.0
    while process.poll() is None:
        peak = max(peak, megabytes(process.pid, "VmHWM"))
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, peak


def megabytes(pid: int, kind: str = "VmRSS") -> float:
    found = re.search(rf"{kind}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0
