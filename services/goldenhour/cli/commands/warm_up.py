"""`goldenhour warm-up`: compiling the Numba kernels ahead of their first use."""

import typer

from goldenhour.cli.output import say


def register(app: typer.Typer) -> None:
    app.command("warm-up")(warm_up)


def warm_up() -> None:
    """Compile the kernels now, so that no later command or service waits for that."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from goldenhour.base import Vehicle
    from goldenhour.demand import load_demand
    from goldenhour.location import Planner, warm_up_solvers
    from goldenhour.planning import warm_up_objectives
    from goldenhour.routing import PreparedNetwork, warm_up_routing
    from goldenhour.traveltime import load_travel_times, make_standin

    with TemporaryDirectory(prefix="goldenhour-") as folder:
        city = make_standin(Path(folder), scale=0.05)
        warm_up_objectives(Planner(city, load_travel_times(city), load_demand(city)))
    warm_up_routing(PreparedNetwork(city.networks[Vehicle.SMALL]))
    warm_up_solvers()
    say("The kernels are compiled.")
