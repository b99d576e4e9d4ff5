"""The `goldenhour` command: finds its subcommands, and turns errors into exit codes."""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from goldenhour.base import GoldenhourError, InputError
from goldenhour.cli import commands
from goldenhour.cli.repeated_options import refuse_repeats


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_goldenhour)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 on success, 2 on bad input and 1 otherwise."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal may have no Bengali.
    try:
        command = typer.main.get_command(build_app())
        refuse_repeats(command, sys.argv[1:] if arguments is None else arguments)
        command(arguments, prog_name="goldenhour")
    except (GoldenhourError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as leaving:
        if leaving.code != 130:  # Typer's code for Ctrl-C.
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(1)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"goldenhour {version('goldenhour')}")
        raise typer.Exit


def _goldenhour(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan, route, simulate and dispatch ambulances in congested cities with little data."""
