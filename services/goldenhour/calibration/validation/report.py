"""The validation report: one self-contained HTML page."""

from pathlib import Path

from goldenhour.base import write_text
from goldenhour.calibration.learning.station_choice import Why
from goldenhour.calibration.validation import pictures
from goldenhour.calibration.validation.comparison import Comparison
from goldenhour.calibration.validation.findings import STEP_NAMES, validation_document
from goldenhour.calibration.validation.validate import Validation
from goldenhour.plots import png_base64, render_report

HEADER = ("Calls", "Recorded, s", "Simulated, s", "Error", "95% interval")
MODEL_NAMES = {
    "model": "The simulator's typical drive",
    "route": "A route's time, as dispatch gets it",
    "uncalibrated": "A route at the city's assumed speeds",
    "distance_line": "A robust line on road distance",
    "constant": "A constant",
}
Row = list[str | float | None]


def main_rows(found: Validation) -> list[Row]:
    figures = {"Median response": "median", "90th percentile": "p90", "Mean response": "mean"}
    return [
        *(_row(name, found.response, statistic) for name, statistic in figures.items()),
        *(_row(f"Median {STEP_NAMES[name]}", step) for name, step in found.steps.items()),
    ]


def write_report(found: Validation, out: Path) -> None:
    document = validation_document(found)
    drawings = {"responses": pictures.draw_responses(found)}
    drawings |= {"steps": pictures.draw_steps(found)} if found.steps else {}
    drawings |= {"zones": pictures.draw_zones(found)} if found.by_zone else {}
    groups = {"hour": found.by_hour, "priority": found.by_priority, "zone": found.by_zone}
    drive_errors = document["drive_mae_seconds"]
    page = render_report(
        "goldenhour.calibration.validation",
        found=found,
        facts=document,
        header=HEADER,
        rows=main_rows(found),
        groups={kind: [_row(each.name, each) for each in own] for kind, own in groups.items()},
        models=[[MODEL_NAMES[name], round(mae, 1)] for name, mae in drive_errors.items()],
        reasons={each.name.lower(): each.value for each in Why},
        pictures={name: png_base64(drawing) for name, drawing in drawings.items()},
    )
    write_text(out, page)


def _row(name: str, times: Comparison, statistic: str = "median") -> Row:
    values = (getattr(side, statistic).value for side in (times.recorded, times.simulated))
    seconds = [None if each is None else round(each) for each in values]
    error = times.error(statistic)
    size = "" if error.value is None else f"{error.value:+z.0%}"
    interval = "" if error.low is None else f"{error.low:+z.0%} to {error.high:+z.0%}"
    return [name, times.count, *seconds, size, interval]
