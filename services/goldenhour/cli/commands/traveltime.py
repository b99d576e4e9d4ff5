"""`goldenhour traveltime`: match GPS traces, and learn travel times from them."""

from pathlib import Path
from typing import Annotated

import typer

from goldenhour.cli.commands._models import add_model_commands
from goldenhour.cli.options import CityArgument, JsonOption, SeedOption, WorkersOption, file_option
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.tables import TableOptions

Gps = Annotated[Path, file_option("GPX, or a table of time, lat, lon and maybe vehicle or trip.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Learn travel times from GPS traces.")
    group.command()(with_table_options(match))
    group.command()(with_table_options(fit))
    add_model_commands(group, "goldenhour.traveltime.load:travel_time_models")
    app.add_typer(group, name="traveltime")


def match(
    city: CityArgument,
    *,
    gps: Gps,
    out: Annotated[Path | None, file_option("Save the trips as GeoJSON.")] = None,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Split traces into trips, and find the roads that each drove."""
    from goldenhour.base import check_writable
    from goldenhour.city import open_city
    from goldenhour.cli.show.traveltime import show_matched
    from goldenhour.traveltime import match_fixes, read_fixes

    opened = open_city(city)
    if out:
        check_writable(out)
    with progress_bars() as progress:
        matched = match_fixes(read_fixes(gps, opened.timezone, tables), opened.roads, progress)
    show_matched(opened, matched, out, json)


def fit(
    city: CityArgument,
    *,
    gps: Gps,
    trees: Annotated[int, typer.Option(min=1, max=2000)] = 100,
    folds: Annotated[int, typer.Option(min=2, max=10)] = 5,
    plot: Annotated[Path | None, file_option("Draw errors and speeds, as PNG, SVG or PDF.")] = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Fit a random forest, compare it with other models, and put it in use."""
    from goldenhour.city import open_city
    from goldenhour.cli.show.traveltime import show_forest_card
    from goldenhour.plots import check_picture_path, save_figure
    from goldenhour.traveltime import (
        Recipe,
        draw_fit,
        fit_forest,
        match_fixes,
        read_fixes,
        travel_time_models,
    )

    opened = open_city(city)
    travel_time_models(opened).check_writable()
    if plot:
        check_picture_path(plot)
    with progress_bars() as progress:
        matched = match_fixes(read_fixes(gps, opened.timezone, tables), opened.roads, progress)
        fitted = fit_forest(opened, matched, Recipe(trees, folds, True, seed, workers), progress)
    if plot:
        save_figure(draw_fit(fitted), plot)
    show_forest_card(fitted.stored.card, json)
