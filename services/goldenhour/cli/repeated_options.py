"""Refusing an option that is given twice, which the parser would answer by dropping the first."""

from collections.abc import Sequence
from typing import Any

from goldenhour.base import InputError


def refuse_repeats(command: Any, arguments: Sequence[str]) -> None:
    """Raise `InputError` if an option that takes one value is given two different ones."""
    words, given = iter(arguments), dict[str, str]()
    for word in words:
        if word == "--":
            return
        if word in getattr(command, "commands", {}):
            command = command.commands[word]
            continue
        name, has_value, value = word.partition("=")
        option = next((p for p in command.params if name in (*p.opts, *p.secondary_opts)), None)
        if option is None or not name.startswith("-"):
            continue
        if option.is_flag:
            value = name if option.secondary_opts else ""
        elif not has_value:
            value = next(words, "")
        if not option.multiple and given.setdefault(option.name, value) != value:
            raise InputError(
                f"{option.opts[0]} is given twice, as {given[option.name]!r} and {value!r}: "
                "it takes one value"
            )
