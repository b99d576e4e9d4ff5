import subprocess
import sys

import pytest

from goldenhour.cli.output import print_table
from tests.support.cli import refusal, run

NUMERICAL = {"numpy", "scipy", "numba", "sklearn", "shapely", "ortools", "matplotlib", "grpc"}


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "goldenhour", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & NUMERICAL


def test_the_version_is_printed():
    assert run("--version").out.startswith("goldenhour 0.")


def test_an_unknown_command_is_bad_input():
    assert "teleport" in refusal("teleport")


def test_users_text_is_neither_markup_nor_a_terminal_command(capsys):
    print_table("Hospitals", ["Name"], [["[bold]City[/red] \x1b[2J:smile:"]])
    assert "[bold]City[/red]  [2J:smile:" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words",
    [
        "simulate city --plan a --compare b --compare c",
        "simulate city --compare=b --plan a --compare c",
        "city build --roads a --out b --out c",
        "city generate --out a --forest --no-forest",
    ],
)
def test_an_option_given_twice_is_refused(words):
    assert "is given twice" in refusal(*words.split())


def test_a_list_or_the_same_value_may_be_repeated():
    words = "simulate nowhere --plan a --plan a --by hour --by zone --json --json"
    assert "there is no city" in refusal(*words.split())
