"""`goldenhour route`: one trip's fastest route and worst case."""

from typing import Annotated

import typer

from goldenhour.base import DEFAULT_BUDGET_SECONDS, Vehicle, hour_label, hour_of_week
from goldenhour.cli import options


def register(app: typer.Typer) -> None:
    app.command()(route)


def route(
    city: options.CityArgument,
    origin: Annotated[str, typer.Option("--from", metavar="LAT,LON")],
    destination: Annotated[str, typer.Option("--to", metavar="LAT,LON")],
    at: options.AtOption = "now",
    vehicle: options.VehicleOption = Vehicle.VAN,
    budget: options.BudgetOption = DEFAULT_BUDGET_SECONDS,
    heading: Annotated[
        float | None, typer.Option(callback=options.finite, help="Degrees clockwise from north.")
    ] = None,
    ignore_turns: Annotated[
        bool, typer.Option("--ignore-turns", help="Drive through turn restrictions.")
    ] = False,
    json: options.JsonOption = False,
) -> None:
    """Find the fastest route, and the time that can be guaranteed under delays."""
    from goldenhour.city import open_city
    from goldenhour.cli.show.route import show_route
    from goldenhour.routing import Routers
    from goldenhour.tables import parse_point
    from goldenhour.traveltime import load_travel_times

    opened = open_city(city)
    hour = hour_of_week(options.read_at(at, opened.timezone), opened.timezone)
    routers = Routers(opened, load_travel_times(opened))
    snapper = routers.prepared(vehicle).snapper
    with options.blaming("--from"):
        start = snapper.snap(parse_point(origin), heading)
    with options.blaming("--to"):
        end = snapper.snap(parse_point(destination))
    answer = routers.at(vehicle, hour, not ignore_turns).robust(start, end, budget)
    facts = {
        "vehicle": vehicle,
        "at": hour_label(hour),
        "budget_seconds": budget,
        "travel_times": routers.provenance,
    }
    show_route(answer, (start, end), facts, json)
