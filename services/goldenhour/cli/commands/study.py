"""`goldenhour study`: the policy experiments, as one report."""

from pathlib import Path
from typing import Annotated

import typer

from goldenhour.base import DEFAULT_OUTPOSTS
from goldenhour.cli.options import CityArgument, JsonOption, SeedOption
from goldenhour.cli.output import print_json, say
from goldenhour.cli.progress import progress_bars
from goldenhour.studies import STUDIES


def register(app: typer.Typer) -> None:
    app.command()(study)


def study(
    city: CityArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the report and its tables.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", show_default="all", help=", ".join(STUDIES)),
    ] = None,
    outposts: Annotated[
        int, typer.Option(min=1, help="How many in a new design.")
    ] = DEFAULT_OUTPOSTS,
    quick: Annotated[bool, typer.Option("--quick", help="A rough report, much sooner.")] = False,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Answer a city's policy questions. An interrupted run goes on where it stopped."""
    from goldenhour.city import open_city, validation_note
    from goldenhour.studies import REPORT, run_studies

    with progress_bars() as progress:
        opened = open_city(city)
        sections = run_studies(
            opened, out, names or (), outposts=outposts, quick=quick, seed=seed, progress=progress
        )
    if json:
        note = validation_note(opened)
        findings = {name: each.findings for name, each in sections.items()}
        print_json({"report": str(out / REPORT), "validation": note, "findings": findings})
        return
    for section in sections.values():
        say("\n".join([section.question, *(f"  - {each}" for each in section.findings), ""]))
    say(validation_note(opened))
    say(f"The report is {out / REPORT}.")
