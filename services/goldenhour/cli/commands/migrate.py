"""`goldenhour migrate` and `goldenhour topics`: what a deployment prepares before it serves."""

from typing import Annotated

import typer

from goldenhour.base.errors import InputError
from goldenhour.cli.commands._services import chosen_names, kind_of
from goldenhour.cli.options import JsonOption
from goldenhour.cli.output import print_json, say


def register(app: typer.Typer) -> None:
    app.command()(migrate)
    app.command()(topics)


def migrate(
    database: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL",
            show_default="GOLDENHOUR_DATABASE, or goldenhour.db",
            help="An SQLite file or a PostgreSQL URL.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Create the services' tables, or bring them up to date. `serve` also does this at start."""
    from contextlib import closing

    from goldenhour.runtime.database.engine import Database
    from goldenhour.runtime.settings import DatabaseSettings

    settings = DatabaseSettings.read({"database": database})
    with closing(Database(settings.database.get_secret_value())) as opened:
        applied = {
            name: migrations.upgrade(opened)
            for name in chosen_names(None)
            if (migrations := kind_of(name).migrations)
        }
    if as_json:
        print_json({"applied": applied})
        return
    for name, revisions in applied.items():
        say(f"{name}: applied {', '.join(revisions)}" if revisions else f"{name}: up to date")


def topics(
    kafka_bootstrap: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", show_default="GOLDENHOUR_KAFKA_BOOTSTRAP")
    ] = None,
    partitions: Annotated[int, typer.Option(min=1, max=1000)] = 6,
    replication_factor: Annotated[int, typer.Option(min=1, max=9)] = 1,
    as_json: JsonOption = False,
) -> None:
    """Create the Kafka topics that are missing."""
    from goldenhour.runtime.kafka import KafkaSettings

    settings = KafkaSettings.read({"kafka_bootstrap": kafka_bootstrap})
    if not settings.kafka_bootstrap:
        raise InputError("give --kafka-bootstrap, or set GOLDENHOUR_KAFKA_BOOTSTRAP")
    made = settings.create_topics(partitions, replication_factor)
    if as_json:
        print_json({"created": made})
    else:
        say(f"Created {', '.join(made)}." if made else "The topics are all there.")
