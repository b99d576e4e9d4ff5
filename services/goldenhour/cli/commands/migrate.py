"""`goldenhour migrate`, `topics` and `roll-forward`: what a deployment prepares before it serves."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from goldenhour.base import InputError
from goldenhour.cli.commands._services import chosen_names, service_class
from goldenhour.cli.options import JsonOption
from goldenhour.cli.output import print_json, say

if TYPE_CHECKING:
    from goldenhour.runtime import Database, KafkaSettings

DatabaseOption = Annotated[
    str | None,
    typer.Option(
        metavar="PATH|URL",
        show_default="GOLDENHOUR_DATABASE, or goldenhour.db",
        help="An SQLite file or a PostgreSQL URL.",
    ),
]
BootstrapOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", show_default="GOLDENHOUR_KAFKA_BOOTSTRAP")
]


def register(app: typer.Typer) -> None:
    app.command()(migrate)
    app.command()(topics)
    app.command()(roll_forward)


def migrate(database: DatabaseOption = None, as_json: JsonOption = False) -> None:
    """Create the services' tables, or bring them up to date. `serve` also does this at start."""
    with closing(_open_database(database)) as opened:
        applied = {
            name: migrations.upgrade(opened)
            for name in chosen_names(None)
            if (migrations := service_class(name).migrations)
        }
    if as_json:
        print_json({"applied": applied})
        return
    for name, revisions in applied.items():
        say(f"{name}: applied {', '.join(revisions)}" if revisions else f"{name}: up to date")


def topics(
    kafka_bootstrap: BootstrapOption = None,
    partitions: Annotated[int, typer.Option(min=1, max=1000)] = 6,
    replication_factor: Annotated[int, typer.Option(min=1, max=9)] = 1,
    as_json: JsonOption = False,
) -> None:
    """Create the Kafka topics that are missing."""
    made = _kafka_settings(kafka_bootstrap).create_topics(partitions, replication_factor)
    if as_json:
        print_json({"created": made})
    else:
        say(f"Created {', '.join(made)}." if made else "The topics are all there.")


def roll_forward(
    database: DatabaseOption = None,
    kafka_bootstrap: BootstrapOption = None,
    stop_at_gap: Annotated[
        bool, typer.Option("--stop-at-gap", help="If an event is missing, give up those after it.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Bring a restored backup up to date from Kafka's events. Run it before dispatch starts."""
    from goldenhour.dispatch.service import roll_backup_forward

    broker = _kafka_settings(kafka_bootstrap)
    with closing(_open_database(database)) as opened:
        if opened.is_sqlite and not (path := Path(opened.engine.url.database or "")).exists():
            raise InputError(f"--database: there is no file {path}: give the restored backup")
        if migrations := service_class("dispatch").migrations:
            migrations.upgrade(opened)
        done = roll_backup_forward(opened, broker, stop_at_gap)
    if as_json:
        print_json(done._asdict())
        return
    say(
        f"Applied {done.applied:,} events, up to number {done.sequence}. Open calls: {done.open_calls:,}."
    )
    if done.dropped:
        say(f"Gave up {done.dropped:,} events after a gap. Check each open call with its crew.")


def _open_database(location: str | None) -> "Database":
    from goldenhour.runtime import Database, DatabaseSettings

    settings = DatabaseSettings.read({"database": location})
    return Database(settings.database.get_secret_value())


def _kafka_settings(bootstrap: str | None) -> "KafkaSettings":
    from goldenhour.runtime import KafkaSettings

    settings = KafkaSettings.read({"kafka_bootstrap": bootstrap})
    if not settings.kafka_bootstrap:
        raise InputError("give --kafka-bootstrap, or set GOLDENHOUR_KAFKA_BOOTSTRAP")
    return settings
