"""Printing: results to standard output, warnings to standard error. No text is read as markup."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def print_json(document: Mapping[str, object]) -> None:
    """Print strict JSON, so an unreachable time must already be `None`."""
    print(json.dumps(document, allow_nan=False))


def say(message: str) -> None:
    Console(soft_wrap=True).print(_plain(message))


def say_saved(*paths: Path | None) -> None:
    if any(paths):
        say(f"Saved {', '.join(str(path) for path in paths if path)}.")


def warn(*messages: str) -> None:
    for each in messages:
        Console(stderr=True, soft_wrap=True).print(Text("Warning:", style="yellow"), _plain(each))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, aligning the first column left and the rest right. `header` may be empty."""
    cells = [[_plain(str(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_header=bool(header), show_edge=False, pad_edge=False)
    for index, name in enumerate(header or [""] * max(map(len, cells), default=0)):
        table.add_column(_plain(name), justify="right" if index else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    console = Console()
    console.print(_plain(title), style="bold", soft_wrap=True)
    console.print(table)
    console.print()


def minutes(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    return f"{seconds / 60:,.1f} min"


def _plain(text: str) -> Text:
    return Text(_CONTROL_CHARACTERS.sub(" ", text))
