"""The options of every command that reads a table."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from goldenhour.base import InputError
from goldenhour.tables import DateOrder, DecimalMark, TableOptions


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options, in place of its parameter `tables: TableOptions`."""
    added = inspect.signature(_table_options).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [each for each in own.values() if each.name != "tables"] + list(added.values())

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        tables = _table_options(**{name: arguments.pop(name) for name in added})
        command(**arguments, tables=tables)

    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="If a table is unclear")


def _table_options(
    *,
    column: Annotated[
        list[str] | None, _option("A column's header, like lat=Y. May be repeated.", "ROLE=NAME")
    ] = None,
    sheet: Annotated[
        list[str] | None, _option("The sheet of a workbook. May be repeated.", "NAME")
    ] = None,
    encoding: Annotated[
        str | None, _option("The code page of text that is not Unicode, like cp1251.", "NAME")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, _option("The decimal mark in numbers like 1.234 and 1,234.")
    ] = None,
    date_order: Annotated[DateOrder | None, _option("The order in dates like 01/02/2024.")] = None,
) -> TableOptions:
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    columns = tuple(map(_role_and_header, column or ()))
    return TableOptions(encoding, decimal, date_order, tuple(sheet or ()), columns)


def _role_and_header(text: str) -> tuple[str, str]:
    role, _, header = (part.strip() for part in text.partition("="))
    if not role or not header:
        raise InputError(f"--column: write {text!r} as ROLE=NAME, like lat=Y")
    return role.lower(), header
