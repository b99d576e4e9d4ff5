"""Running studies, taking up those that an earlier run finished."""

import importlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from goldenhour.base.errors import InputError
from goldenhour.base.files import check_writable, write_text
from goldenhour.base.progress import Progress
from goldenhour.base.terms import DEFAULT_OUTPOSTS
from goldenhour.city.city import City
from goldenhour.studies.catalog import STUDIES
from goldenhour.studies.lab import Lab
from goldenhour.studies.report import REPORT, write_report
from goldenhour.studies.section import Section


def run_studies(
    city: City,
    out: Path,
    names: Sequence[str] = (),
    *,
    outposts: int = DEFAULT_OUTPOSTS,
    quick: bool = False,
    seed: int = 0,
    progress: Progress | None = None,
) -> dict[str, Section]:
    """With no names, all of them. The report has every study that is finished for these inputs."""
    if unknown := [name for name in names if name not in STUDIES]:
        raise InputError(f"{unknown[0]!r} is not a study: choose from {', '.join(STUDIES)}")
    check_writable(out / REPORT)
    lab, sections = Lab(city, out, outposts, quick, seed, progress or Progress()), {}
    for name in STUDIES:
        path = lab.folder / f"{name}.json"
        if not path.exists() and name in (names or STUDIES):
            experiment = importlib.import_module(
                f"goldenhour.studies.experiments.{name.replace('-', '_')}"
            )
            write_text(path, json.dumps(asdict(experiment.run(lab))))
        if path.exists():
            sections[name] = Section(**json.loads(path.read_bytes()))
    write_report(lab, sections, out)
    return sections
