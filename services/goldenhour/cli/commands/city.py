"""`goldenhour city`: build, fetch, generate, describe and export a city."""

from pathlib import Path
from typing import Annotated

import typer

from goldenhour.base import DEFAULT_PLAN_TIME, InputError, Vehicle, hour_of_week, parse_weekday
from goldenhour.cli.options import (
    AtOption,
    CityArgument,
    JsonOption,
    SeedOption,
    VehicleOption,
    blaming,
    comma_list,
    file_option,
    finite,
    read_at,
)
from goldenhour.cli.output import print_json, say, warn
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.tables import TableOptions

OutOption = Annotated[Path, typer.Option(metavar="CITY", help="The folder to store the city in.")]
Classes = Annotated[str | None, typer.Option(metavar="A,B", help="The road classes that it uses.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Build, fetch, check and export a city.")
    for command in (with_table_options(build), fetch, generate, info, export):
        group.command()(command)
    app.add_typer(group, name="city")


def build(
    *,
    roads: Annotated[Path, file_option("OSM, Overpass JSON, GeoJSON, GeoPackage, shapefile.")],
    out: OutOption,
    zones: Annotated[Path | None, file_option("Polygons, or a table of points.")] = None,
    census: Annotated[Path | None, file_option("People by zone, or a GeoTIFF of them.")] = None,
    hospitals: Annotated[Path | None, file_option("name, lat, lon, ambulances.")] = None,
    speeds: Annotated[Path | None, file_option("class, kmh, and maybe hour and day.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Like Asia/Dhaka.")] = None,
    weekend: Annotated[str | None, typer.Option(metavar="DAYS", help="Like fri,sat.")] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            show_default="by the map's position",
            help="What to assume: dhaka, congested or free-flowing.",
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="By default, the folder's name.")] = None,
    boundary: Annotated[
        str | None, typer.Option(metavar="AREA", help="Clip to polygons or SOUTH,WEST,NORTH,EAST.")
    ] = None,
    margin: Annotated[
        float, typer.Option(min=0, callback=finite, metavar="METERS", help="Widen the boundary.")
    ] = 0,
    van_classes: Classes = None,
    small_classes: Classes = None,
    road_class: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE=CLASS", help="What a code means, like 3=primary. Repeat it."),
    ] = None,
    layer: Annotated[list[str] | None, typer.Option(help="Of a GeoPackage with several.")] = None,
    crs: Annotated[str | None, typer.Option(help="Of a file that states none.")] = None,
    json: JsonOption = False,
    tables: TableOptions,
) -> None:
    """Build a city from roads, zones, a census and hospitals."""
    from goldenhour.city import LayerChoice, build_city, check_destination, models_in_use, save_city
    from goldenhour.cli.show.city import show_city

    with blaming("--out"):
        check_destination(out)
    with blaming("--weekend"):
        days = None if weekend is None else list(map(parse_weekday, comma_list(weekend)))
    with progress_bars() as progress:
        city = build_city(
            roads,
            zones=zones,
            census=census,
            hospitals=hospitals,
            speeds=speeds,
            name=name or out.resolve().name.replace("_", " ").title(),
            timezone=timezone,
            weekend=days,
            profile=profile,
            road_classes=_road_classes(road_class or []),
            boundary=boundary,
            margin_meters=margin,
            van_classes=comma_list(van_classes),
            small_classes=comma_list(small_classes),
            layers=LayerChoice(tuple(layer or ()), crs),
            tables=tables,
            progress=progress,
        )
        progress.check()
        city = save_city(city, out)
    has_other_models = any(each != city.models_folder for each in out.glob("models/*"))
    if has_other_models and not any(models_in_use(city).values()):
        warn("The models that were fitted here are for other roads or zones, and are not in use.")
    show_city(city, json)


def _road_classes(texts: list[str]) -> dict[str, str]:
    classes: dict[str, str] = {}
    for text in texts:
        for pair in comma_list(text) if text.count("=") > 1 else [text]:
            code, _, name = (part.strip() for part in pair.rpartition("="))
            if not code or not name:
                raise InputError(f"--road-class: write {pair!r} as CODE=CLASS, like 3=primary")
            if classes.setdefault(code, name) != name:
                raise InputError(f"--road-class: {code!r} is given two classes")
    return classes


def fetch(
    place: Annotated[str, typer.Argument(help="A name, or SOUTH,WEST,NORTH,EAST.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put the files.")],
    timeout: Annotated[int, typer.Option(min=1, max=3600, metavar="SECONDS")] = 180,
    contact: Annotated[str | None, typer.Option(help="Your e-mail, for the servers.")] = None,
    nominatim_url: str = "https://nominatim.openstreetmap.org",
    overpass_url: str = "https://overpass-api.de/api/interpreter",
    json: JsonOption = False,
) -> None:
    """Download roads and hospitals from OpenStreetMap."""
    from goldenhour.city import CREDIT, Servers, fetch_city

    with progress_bars() as progress:
        servers = Servers(nominatim_url, overpass_url, timeout, contact)
        found = fetch_city(place, out, servers, progress)
    files = {"roads": found.roads, "hospitals": found.hospitals, "boundary": found.boundary}
    if json:
        paths = {part: path and str(path) for part, path in files.items()}
        counts = {"ways": found.way_count, "hospitals": found.hospital_count}
        print_json({"place": found.place, "files": paths, "credit": CREDIT} | counts)
        return
    say(f"{found.place}: {found.way_count:,} ways and {found.hospital_count:,} hospitals.")
    say(f"Data {CREDIT}. Next:")
    options = " ".join(f"--{part} {path}" for part, path in files.items() if path)
    say(f"  goldenhour city build {options} --out CITY")


def generate(
    out: OutOption,
    seed: SeedOption = 0,
    scale: Annotated[float, typer.Option(help="Multiplies the area and the people.")] = 1.0,
    forest: Annotated[bool, typer.Option(help="Fit a forest to generated traces.")] = True,
    json: JsonOption = False,
) -> None:
    """Generate a stand-in with Dhaka's published size."""
    from goldenhour.cli.show.city import show_city
    from goldenhour.traveltime import make_standin

    with progress_bars() as progress:
        city = make_standin(out, seed, scale, forest, progress)
    show_city(city, json)


def info(
    city: CityArgument,
    plot: Annotated[Path | None, file_option("Draw the city, as PNG, SVG or PDF.")] = None,
    json: JsonOption = False,
) -> None:
    """Describe a city, and what a planner should check in it."""
    from goldenhour.city import open_city
    from goldenhour.cli.show.city import show_city

    opened = open_city(city)
    if plot:
        from goldenhour.plots import draw_city, save_figure

        save_figure(draw_city(opened), plot)
    show_city(opened, json)


def export(
    city: CityArgument,
    out: Annotated[Path, file_option("Ends in .graphml or .gpkg.")],
    vehicle: VehicleOption = Vehicle.VAN,
    at: AtOption = DEFAULT_PLAN_TIME,
    json: JsonOption = False,
) -> None:
    """Write a vehicle's network, with one hour's times, for OSMnx or a GIS."""
    from goldenhour.city import export_network, open_city
    from goldenhour.traveltime import load_travel_times

    opened = open_city(city)
    hour = hour_of_week(read_at(at, opened.timezone), opened.timezone)
    times = load_travel_times(opened)
    export_network(opened.networks[vehicle], times.edge_seconds(vehicle, hour), out)
    if json:
        print_json({"file": str(out), "travel_times": times.provenance})
    else:
        say(f"Wrote {out}. Its travel times are {times.provenance}.")
