"""`goldenhour simulate`: a fleet's response times."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from goldenhour.base import InputError, Vehicle
from goldenhour.cli.options import (
    CityArgument,
    JsonOption,
    UnitTypesOption,
    WorkersOption,
    comma_list,
    file_option,
    finite,
)
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.tables import TableOptions

if TYPE_CHECKING:
    from goldenhour.city import City
    from goldenhour.demand import CallLog


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(simulate))


def simulate(
    city: CityArgument,
    *,
    plan: Annotated[str, file_option("A plan, a table of sites, or 'current'.")],
    days: Annotated[int | None, typer.Option(show_default="7", help="How many to measure.")] = None,
    replications: Annotated[int | None, typer.Option(show_default="5")] = None,
    travel: Annotated[str | None, typer.Option(help="worst-case, expected or sampled.")] = None,
    ranking: Annotated[
        str | None,
        typer.Option(help="expected or worst-case.", show_default="worst-case only if travel is"),
    ] = None,
    vehicle: Annotated[Vehicle | None, typer.Option(help="Replaces the plan's.")] = None,
    budget: Annotated[float | None, typer.Option(metavar="SECONDS", show_default="1000")] = None,
    target: Annotated[float | None, typer.Option(metavar="MINUTES", show_default="20")] = None,
    scenario: Annotated[Path | None, file_option("All the settings, in TOML or YAML.")] = None,
    calls: Annotated[Path | None, file_option("Replay this call log.")] = None,
    unit_types: UnitTypesOption = None,
    compare: Annotated[str | None, file_option("A baseline plan, run on the same calls.")] = None,
    smallest_fleet: Annotated[
        float | None,
        typer.Option(callback=finite, metavar="SHARE", help="Size the fleet to meet the target."),
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(help="hour, zone, priority, vehicle or outpost.")
    ] = None,
    peak_ratio: Annotated[
        float, typer.Option(help="The day's highest call rate over its lowest.")
    ] = 3,
    export: Annotated[Path | None, file_option("Save every call, as .csv or .parquet.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Check invariants at each event.")] = False,
    seed: Annotated[int | None, typer.Option(show_default="0")] = None,
    workers: WorkersOption = None,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Simulate a fleet call by call. Options overrule the scenario file."""
    from goldenhour import simulation
    from goldenhour.city import open_city
    from goldenhour.cli.show.simulation import BREAKDOWNS, show_simulation
    from goldenhour.demand import load_demand, replay_calls
    from goldenhour.location import load_plan
    from goldenhour.traveltime import load_travel_times

    settings = simulation.read_scenario(scenario) if scenario else simulation.Settings()
    flags = {
        "days": days,
        "replications": replications,
        "travel": travel,
        "ranking": ranking,
        "vehicle": vehicle,
        "budget_seconds": budget,
        "target_minutes": target,
        "seed": seed,
        "check": check or None,
    }
    for key, value in flags.items():
        if value is not None:
            settings = simulation.changed(settings, {key: value}, f"--{key.partition('_')[0]}")
    if unknown := set(by or ()) - set(BREAKDOWNS):
        raise InputError(f"--by: {min(unknown)!r} is not one of {', '.join(BREAKDOWNS)}")
    if unit_types and not calls:
        raise InputError("--unit-types chooses rows of a log: give it with --calls")
    if export:
        simulation.check_calls_path(export)
    opened = open_city(city)
    fleet = load_plan(plan, opened, vehicle or Vehicle.VAN, tables)
    base_plan = load_plan(compare, opened, Vehicle.VAN, tables) if compare else None
    if base_plan and not settings.patients:
        settings = settings.but(patients=(settings.vehicle or base_plan.vehicle).value)
    log = _logged_calls(opened, calls, comma_list(unit_types), tables) if calls else None
    source = replay_calls(log, opened, settings.seed) if log else load_demand(opened, peak_ratio)
    simulator, sizing = simulation.Simulator(opened, load_travel_times(opened), source), None
    with progress_bars() as progress:
        if smallest_fleet is not None:
            sizing = simulation.find_smallest_fleet(
                simulator, fleet, settings, smallest_fleet, progress, workers
            )
        result = sizing.result if sizing else simulator.run(fleet, settings, progress, workers)
        baseline = simulator.run(base_plan, settings, progress, workers) if base_plan else None
    if export:
        simulation.export_calls(result, export)
    show_simulation(result, baseline, sizing, by or (), json)


def _logged_calls(city: "City", path: Path, kinds: list[str], tables: TableOptions) -> "CallLog":
    """Read a call log to replay. A calibrated city applies its own unit types and priorities."""
    from goldenhour.city import calibrations
    from goldenhour.demand import read_call_log

    if not kinds and calibrations(city).current_version() is None:
        return read_call_log(path, city.timezone, tables)
    from goldenhour.calibration import calls_to_replay

    return calls_to_replay(city, path, kinds, tables)
