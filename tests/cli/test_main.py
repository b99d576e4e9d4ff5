import subprocess
import sys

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
