"""The main job's commands, on Dhaka and on generated cities of two sizes."""

from collections.abc import Iterator

from benchmarks.harness import DATA, has_data, print_table, run_command, scratch
from goldenhour.base.terms import Vehicle
from goldenhour.city.storage.city_folder import open_city

_TRIP = (
    "--from",
    "23.7260,90.3977",
    "--to",
    "23.7925,90.4078",
    "--at",
    "mon 18:00",
    "--vehicle",
    "small",
)


def run() -> None:
    run_command("warm-up")
    print_table(("City", "Junctions planned on", "Build", "Route", "Plan", "Simulate"), _rows())


def _rows() -> Iterator[tuple[object, ...]]:
    if has_data("dhaka"):
        files = {
            "roads": "roads.shp.zip",
            "zones": "wards.geojson",
            "census": "census.csv",
            "hospitals": "hospitals.csv",
        }
        yield _row(
            "Dhaka, vans",
            Vehicle.VAN,
            "build",
            *(f"--{part}={DATA / 'dhaka' / name}" for part, name in files.items()),
        )
    for scale in (2.25, 22.5):
        yield _row("Generated, small", Vehicle.SMALL, "generate", "--no-forest", "--scale", scale)


def _row(name: str, vehicle: Vehicle, *making: object) -> tuple[object, ...]:
    city, plan = scratch() / "city", scratch() / "plan.json"
    fleet = () if vehicle is Vehicle.VAN else ("--ambulances", 20_000)
    week = () if vehicle is Vehicle.VAN else ("--scenario", scratch() / "short.toml")
    if week:  # The same number of calls in each city, so that only the network grows.
        week[1].write_text(
            f"days = 1\nwarm_up_days = 0\nreplications = 1\ndemand_scale = {1 / making[-1]}\n"
        )
    commands = (
        ("city", *making, "--out", city),
        ("route", city, *_TRIP),
        ("plan", city, "--vehicle", vehicle, "--out", plan, *fleet),
        ("simulate", city, "--plan", plan, *week),
    )
    cells = ["{:.1f} s, {:,.0f} MB".format(*run_command(*each)) for each in commands]
    return name, f"{open_city(city).networks[vehicle].graph.node_count:,}", *cells
