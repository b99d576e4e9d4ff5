"""Arguments and options that several commands share."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any

import typer

from goldenhour.base import InputError, Vehicle, hour_of_week, parse_time
from goldenhour.location import Method


def finite(value: float | None) -> float | None:
    """A callback for any decimal option, since `nan` passes a range check."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a finite number")
    return value


CityArgument = Annotated[
    Path, typer.Argument(metavar="CITY", help="A folder made by `city build` or `city generate`.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
SeedOption = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Makes the result repeatable.")]
VehicleOption = Annotated[Vehicle, typer.Option(help="Vans keep to the larger roads.")]
AtOption = Annotated[
    str, typer.Option(metavar="TIME", help="Like 'mon 18:00' or ISO 8601; local without an offset.")
]
BudgetOption = Annotated[
    float,
    typer.Option(
        min=0, callback=finite, metavar="SECONDS", help="Total delay that the worst case may add."
    ),
]
UnitTypesOption = Annotated[
    str | None, typer.Option(metavar="A,B", help="Keep a log's rows of these kinds of unit.")
]
MethodOption = Annotated[Method, typer.Option(help="The last two are exact, for small graphs.")]
TargetOption = Annotated[
    float | None,
    typer.Option(
        callback=finite, metavar="MINUTES", show_default="20", help="The response target."
    ),
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option(callback=finite, metavar="SECONDS", help="Then return the best plan so far."),
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, max=256, help="Threads. The result does not depend on it.")
]


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put an option's name before any `InputError` raised inside the `with` block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def read_at(text: str, zone: tzinfo) -> datetime:
    with blaming("--at"):
        return parse_time(text, zone)


def file_option(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def comma_list(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def read_hours(texts: Sequence[str], zone: tzinfo) -> tuple[int, ...]:
    return tuple(hour_of_week(read_at(text, zone), zone) for text in texts)
