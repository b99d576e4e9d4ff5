"""Runs every benchmark, or those whose names start with an argument."""

import importlib
import os
import pkgutil
import platform
import sys

import benchmarks


def main(wanted: list[str]) -> None:
    modules = [each.name for each in pkgutil.iter_modules(benchmarks.__path__)]
    names = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    for prefix in wanted:
        if not any(name.startswith(prefix) for name in names):
            sys.exit(f"No benchmark is called {prefix}. There are: {', '.join(names)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        if not wanted or name.startswith(tuple(wanted)):
            print(f"\n## {name}\n", flush=True)
            importlib.import_module(f"benchmarks.bench_{name}").run()


if __name__ == "__main__":
    main(sys.argv[1:])
