"""What the benchmarks share: data, timing and tables."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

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
