"""Runs the studies and writes their report, reusing any that an earlier run finished."""

import importlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from goldenhour.base import DEFAULT_OUTPOSTS, InputError, Progress, check_writable, write_text
from goldenhour.city import City
from goldenhour.studies.catalog import STUDIES
from goldenhour.studies.report import REPORT, write_report
from goldenhour.studies.section import Section
from goldenhour.studies.study_context import StudyContext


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
    """Run the named studies, or all. The report has every study finished for these inputs."""
    if unknown := [name for name in names if name not in STUDIES]:
        raise InputError(f"{unknown[0]!r} is not a study: choose from {', '.join(STUDIES)}")
    check_writable(out / REPORT)
    context, sections = StudyContext(city, out, outposts, quick, seed, progress or Progress()), {}
    for name in STUDIES:
        path = context.folder / f"{name}.json"
        if not path.exists() and name in (names or STUDIES):
            module = name.replace("-", "_")
            experiment = importlib.import_module(f"goldenhour.studies.experiments.{module}")
            write_text(path, json.dumps(asdict(experiment.run(context))))
        if path.exists():
            sections[name] = Section(**json.loads(path.read_bytes()))
    write_report(context, sections, out)
    return sections
