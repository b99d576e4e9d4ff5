"""`goldenhour calibrate` and `validate`: learning from a dispatch log, and testing against one."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from goldenhour.base import InputError, Vehicle, parse_time
from goldenhour.cli.commands._models import add_model_commands
from goldenhour.cli.options import (
    CityArgument,
    JsonOption,
    SeedOption,
    UnitTypesOption,
    VehicleOption,
    blaming,
    comma_list,
    file_option,
)
from goldenhour.cli.output import say_saved, warn
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.tables import TableOptions

if TYPE_CHECKING:
    from goldenhour.calibration import DispatchLog
    from goldenhour.city import City

Log = Annotated[Path | None, file_option("A row for each unit sent, or for each call.")]
Database = Annotated[
    str | None, typer.Option(metavar="PATH|URL", help="Or the dispatch service's own database.")
]
Stations = Annotated[Path | None, file_option("lat, lon, and maybe name, unit and ambulances.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="Only calls from then on.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Only calls before then.")]


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(calibrate))
    app.command()(with_table_options(validate))
    group = typer.Typer(no_args_is_help=True, help="List a city's calibrations, or undo one.")
    add_model_commands(group, "goldenhour.city.storage.calibrations:calibrations")
    app.add_typer(group, name="calibration")


def calibrate(
    city: CityArgument,
    *,
    log: Log = None,
    database: Database = None,
    stations: Stations = None,
    unit_types: UnitTypesOption = None,
    since: Since = None,
    until: Until = None,
    priorities: Annotated[
        str | None, typer.Option(metavar="A,B", help="The log's priorities, most urgent first.")
    ] = None,
    vehicle: VehicleOption = Vehicle.VAN,
    seed: SeedOption = 0,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Learn demand, drive times, the steps of a call and the fleet from a dispatch log."""
    from goldenhour.calibration import Selection, calibrate_city, read_stations, responses_in
    from goldenhour.city import calibrations, open_city
    from goldenhour.cli.show.calibration import show_calibration

    opened, kinds, notes = open_city(city), comma_list(unit_types), list[str]()
    calibrations(opened).check_writable()
    selection = Selection(kinds, *_period(opened, since, until), priorities=comma_list(priorities))
    with progress_bars() as progress:
        sites = read_stations(stations, opened, vehicle, tables, notes) if stations else []
        progress.report("Reading the log")
        responses = responses_in(_read(opened, log, database, tables), opened, selection, notes)
        stored = calibrate_city(opened, responses, sites, vehicle, kinds, seed, progress)
    show_calibration(stored.card, json)


def validate(
    city: CityArgument,
    *,
    log: Log = None,
    database: Database = None,
    stations: Stations = None,
    unit_types: UnitTypesOption = None,
    since: Since = None,
    until: Until = None,
    out: Annotated[Path, file_option("The report, as HTML.")] = Path("validation.html"),
    plot: Annotated[Path | None, file_option("Its first picture, as PNG, SVG or PDF.")] = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Replay days that calibration did not see, and set the result beside what happened."""
    from goldenhour.base import check_writable
    from goldenhour.calibration import (
        draw_responses,
        read_stations,
        record_error,
        responses_in,
        selection_for,
        validate_city,
        write_report,
    )
    from goldenhour.city import open_city
    from goldenhour.cli.show.calibration import show_validation
    from goldenhour.plots import check_picture_path, save_figure

    with blaming("--out"):
        check_writable(out)
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{out}: the report's name ends in .html")
    if plot:
        check_picture_path(plot)
    opened, notes = open_city(city), list[str]()
    period = _period(opened, since, until)
    with progress_bars() as progress:
        sites = read_stations(stations, opened, Vehicle.SMALL, tables, notes) if stations else []
        progress.report("Reading the log")
        rows = _read(opened, log, database, tables)
        selection = selection_for(opened, rows, comma_list(unit_types), period)
        responses = responses_in(rows, opened, selection, notes)
        found = validate_city(opened, responses, sites, comma_list(unit_types), seed, progress)
        write_report(found, out)
        if plot:
            save_figure(draw_responses(found), plot)
    try:
        record_error(found)
    except (InputError, OSError) as error:
        warn(f"Later results will not quote this error: {error}")
    show_validation(found, out, json)
    if not json:
        say_saved(out, plot)


def _period(
    city: "City", since: str | None, until: str | None
) -> tuple[datetime | None, datetime | None]:
    with blaming("--since"):
        first = parse_time(since, city.timezone) if since else None
    with blaming("--until"):
        return first, parse_time(until, city.timezone) if until else None


def _read(
    city: "City", log: Path | None, database: str | None, tables: TableOptions
) -> "DispatchLog":
    if log and not database:
        from goldenhour.calibration import read_log

        return read_log(city, log, tables)
    if database and not log:
        from goldenhour.calibration import read_log_database

        with blaming("--database"):
            return read_log_database(database, city.timezone)
    raise InputError("give either --log FILE or --database PATH|URL")
