"""`goldenhour warm-up`."""

import typer

from goldenhour.cli.output import say


def register(app: typer.Typer) -> None:
    app.command("warm-up")(warm_up)


def warm_up() -> None:
    """Compile the kernels now, so that no later command or service waits for that."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from goldenhour.base.terms import Vehicle
    from goldenhour.location import solve
    from goldenhour.routing import routers
    from goldenhour.routing.atlas import Atlas
    from goldenhour.traveltime.standin import make_standin

    with TemporaryDirectory(prefix="goldenhour-") as folder:
        city = make_standin(Path(folder), scale=0.05)
    routers.warm_up(Atlas(city.networks[Vehicle.SMALL]))
    solve.warm_up()
    say("The kernels are compiled.")
