"""Running the command line inside the test's process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from goldenhour.cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def run(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as leaving:
            code = leaving.code or 0
    return Outcome(code, out.getvalue(), err.getvalue())


def run_json(*arguments):
    """The document that a successful command prints."""
    outcome = run(*arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def refusal(*arguments):
    """The message of a command that exits as it should on bad input."""
    outcome = run(*arguments)
    assert (outcome.code, outcome.out) == (2, ""), outcome
    return outcome.err
