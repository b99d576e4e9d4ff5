"""`goldenhour serve`. Each option is a field of a `runtime.settings.Section`, which checks it."""

import os
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from goldenhour.cli.commands._services import SERVICES, chosen_names, classes_with_needs

if TYPE_CHECKING:
    from goldenhour.city import City


def register(app: typer.Typer) -> None:
    app.command()(serve)


def _option(panel: str, metavar: str, text: str, default: str | bool = False) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _main(metavar: str, text: str, default: str | bool = False) -> Any:
    return _option("Options", metavar, text, default)


def _pem(text: str) -> Any:
    return _option("Access", "PEM", text)


def _limit(metavar: str, text: str, default: str) -> Any:
    return _option("Limits", metavar, text, default)


Address = Annotated[
    str | None, _option("Services in other processes", "HOST:PORT", "Where its replicas are.")
]


def serve(
    context: typer.Context,
    services: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SERVICE]...", show_default="all", help=f"Any of {', '.join(SERVICES)}."
        ),
    ] = None,
    city: Annotated[Path | None, _main("CITY", "A city's folder.", "the stand-in")] = None,
    host: Annotated[str | None, _main("ADDRESS", "Where to listen.", "127.0.0.1")] = None,
    port: Annotated[int | None, _main("N", "For gRPC; 0 takes a free one.", "50051")] = None,
    http_port: Annotated[
        int | None, _main("N", "For the console and the HTTP API.", "8080")
    ] = None,
    metrics_port: Annotated[int | None, _main("N", "For Prometheus, and HTTP probes.")] = None,
    database: Annotated[
        str | None, _main("PATH|URL", "An SQLite file or a PostgreSQL URL.", "goldenhour.db")
    ] = None,
    log_level: Annotated[
        str | None, _main("LEVEL", "debug, info, warning or error.", "info")
    ] = None,
    dispatch_mode: Annotated[
        str | None, _option("Dispatch", "MODE", "advisory or automatic.", "advisory")
    ] = None,
    kafka_bootstrap: Annotated[
        str | None, _option("Dispatch", "HOST:PORT", "Take calls from Kafka, and publish events.")
    ] = None,
    demo_calls: Annotated[
        bool | None,
        typer.Option(
            "--demo-calls", help="Generate calls, and play the crews.", rich_help_panel="Dispatch"
        ),
    ] = None,
    demo_speed: Annotated[
        float | None, _option("Dispatch", "N", "How many times faster than real time.", "20")
    ] = None,
    demand_address: Address = None,
    traveltime_address: Address = None,
    routing_address: Address = None,
    location_address: Address = None,
    simulation_address: Address = None,
    dispatch_address: Address = None,
    tls_cert: Annotated[Path | None, _pem("This process's certificate chain.")] = None,
    tls_key: Annotated[Path | None, _pem("Its unencrypted key.")] = None,
    tls_client_ca: Annotated[Path | None, _pem("Admit only clients that this signed.")] = None,
    tls_ca: Annotated[Path | None, _pem("Who signed the other services' certificates.")] = None,
    tls_server_name: Annotated[
        str | None, _option("Access", "NAME", "The name in those, if it is not their host's.")
    ] = None,
    allow_unauthenticated: Annotated[
        bool | None,
        typer.Option(
            "--allow-unauthenticated",
            help="Listen beyond loopback with no tokens and no client certificates.",
            rich_help_panel="Access",
        ),
    ] = None,
    max_jobs: Annotated[
        int | None, _limit("N", "Long jobs at once, for each service.", "4")
    ] = None,
    max_requests: Annotated[
        int | None, _limit("N", "Quick requests in hand, for each service.", "256")
    ] = None,
    connection_age_seconds: Annotated[
        float | None, _limit("SECONDS", "When clients must look for new replicas.", "30")
    ] = None,
    drain_delay_seconds: Annotated[
        float | None, _limit("SECONDS", "From failing readiness to closing the port.", "1")
    ] = None,
    drain_seconds: Annotated[
        float | None, _limit("SECONDS", "For requests in flight to finish after that.", "20")
    ] = None,
) -> None:
    """Run the gRPC services, all on one port or some in this process.

    Each option is also a variable, such as GOLDENHOUR_METRICS_PORT. Tokens are only variables:
    GOLDENHOUR_READ_TOKENS and GOLDENHOUR_WRITE_TOKENS.
    """
    # gRPC's core would write plain text among the JSON logs.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from goldenhour.runtime import Server, Settings, configure_logs

    names = chosen_names(services)
    settings = Settings.read(context.params)
    configure_logs(settings.log_level)
    classes = classes_with_needs(names, settings)
    with ExitStack() as stack:
        # Demo calls are kept out of real records.
        if demo_calls and "database" not in settings.model_fields_set:
            scratch = stack.enter_context(TemporaryDirectory(prefix="goldenhour-"))
            settings = Settings.read(context.params | {"database": f"{scratch}/demo.db"})
        opened = _open(settings.city, "traveltime" in classes, stack)
        Server(classes, names, settings, opened, context.params).run()


def _open(folder: Path | None, with_forest: bool, stack: ExitStack) -> "City":
    """The user's city, or else the stand-in, which is the same in every process."""
    from goldenhour.city import generate_city, open_city
    from goldenhour.traveltime import make_standin

    if folder is not None:
        return open_city(folder)
    if not with_forest:
        return generate_city()
    scratch = Path(stack.enter_context(TemporaryDirectory(prefix="goldenhour-")))
    return make_standin(scratch / "standin")
