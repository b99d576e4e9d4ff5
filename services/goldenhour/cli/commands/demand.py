"""`goldenhour demand`: fit demand to a survey or a call log, and test the forecast."""

from dataclasses import asdict
from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer

from goldenhour.base import InputError, Vehicle
from goldenhour.cli.commands._models import add_model_commands
from goldenhour.cli.options import (
    CityArgument,
    JsonOption,
    SeedOption,
    comma_list,
    file_option,
    finite,
)
from goldenhour.cli.output import print_json, print_table, say, warn
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.tables import TableOptions

ZoneColumn = Annotated[str | None, typer.Option(metavar="NAME", help="The column of zones.")]
Grid = Annotated[
    float | None, typer.Option(callback=finite, metavar="METERS", help="Use squares as zones.")
]
Plot = Annotated[Path | None, file_option("Draw calls by hour and zone, as PNG, SVG or PDF.")]
Modes = Annotated[str | None, typer.Option(metavar="A,B", help="The survey's words for it.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Learn demand from a survey or a call log.")
    group.command()(with_table_options(fit))
    group.command()(with_table_options(backtest))
    add_model_commands(group, "goldenhour.demand.load:demand_models")
    app.add_typer(group, name="demand")


def fit(
    city: CityArgument,
    *,
    survey: Annotated[Path | None, file_option("A patient a row: zone, mode.")] = None,
    calls: Annotated[Path | None, file_option("time, and lat, lon or a zone.")] = None,
    zone_column: ZoneColumn = None,
    grid: Grid = None,
    van_modes: Modes = None,
    small_modes: Modes = None,
    plot: Plot = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Fit demand and put it in use. A call log replaces the census and any survey."""
    from goldenhour.city import open_city
    from goldenhour.cli.show.demand import show_demand_card
    from goldenhour.demand import (
        DEFAULT_MODES,
        demand_models,
        draw_week,
        fit_calls,
        fit_survey,
        load_demand,
        read_call_log,
    )
    from goldenhour.plots import check_picture_path, save_figure

    if not (survey or calls):
        raise InputError("give --survey FILE or --calls FILE")
    if plot:
        check_picture_path(plot)
    opened, tables = open_city(city), tables.naming("zone", zone_column)
    store, fitted = demand_models(opened), []
    named = {Vehicle.VAN: comma_list(van_modes), Vehicle.SMALL: comma_list(small_modes)}
    modes = {vehicle: named[vehicle] or usual for vehicle, usual in DEFAULT_MODES.items()}
    with progress_bars() as progress:
        log = read_call_log(calls, opened.timezone, tables) if calls else None
        if survey:
            fitted.append(fit_survey(opened, survey, modes, tables, seed, progress))
        try:
            fitted += [fit_calls(opened, log, grid)] if log else []
        except BaseException:
            if fitted:
                store.roll_back()
            raise
    if plot:
        demand = load_demand(opened)
        save_figure(draw_week(demand.forecast(None, range(168)).mean, demand.zone_ids), plot)
    if len(fitted) > 1:
        warn(f"The call log is in use. The survey is kept as version {fitted[0].version}.")
    show_demand_card(fitted[-1].card, json)


def backtest(
    *,
    calls: Annotated[Path, file_option("time, and lat, lon or a zone.")],
    zone_column: ZoneColumn = None,
    weeks: Annotated[int, typer.Option(min=1, max=520, help="How many to hold out.")] = 4,
    grid: Grid = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Like Asia/Dhaka.")] = None,
    plot: Plot = None,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Forecast a log's last weeks from the rest, beside two simple forecasts."""
    from goldenhour.city import named_timezone, usual_weekend
    from goldenhour.demand import backtest_forecast, read_call_log, zone_calls

    zone = named_timezone(timezone) if timezone else None
    unzoned = read_call_log(calls, zone or UTC, tables.naming("zone", zone_column))
    log = zone_calls(unzoned, None, grid).log
    result, rates = backtest_forecast(log, weeks, usual_weekend(zone) if zone else (5, 6))
    if plot:
        from goldenhour.demand import draw_week
        from goldenhour.plots import save_figure

        save_figure(draw_week(rates.calls, log.zone_ids), plot)
    warn(*result.warnings)
    if json:
        print_json(asdict(result))
        return
    flat = result.poisson_deviance["flat"]
    rows = [
        (n.replace("_", " "), f"{d:.4f}", f"{d / flat - 1:+.1%}")
        for n, d in result.poisson_deviance.items()
    ]
    title = f"The last {weeks} weeks: {result.test_calls:,} calls in {result.zones:,} zones"
    print_table(title, ("Forecast", "Poisson deviance", "Against flat"), rows)
    say(f"90% intervals hold the city's hourly calls {result.interval_coverage:.1%} of the time.")
