"""Arguments and options that several commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated

import typer

from goldenhour.base.clock import parse_time
from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle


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
    str,
    typer.Option(metavar="TIME", help="Like 'mon 18:00' or ISO 8601; local without an offset."),
]
BudgetOption = Annotated[
    float,
    typer.Option(
        min=0, callback=finite, metavar="SECONDS", help="Total delay that the worst case may add."
    ),
]


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put an option's name before any complaint about its value."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def read_at(text: str, zone: tzinfo) -> datetime:
    with blaming("--at"):
        return parse_time(text, zone)
