"""Writes the studies' report as one self-contained HTML page, and its tables as CSV."""

from collections.abc import Mapping
from pathlib import Path

from goldenhour.base import Provenance, write_text
from goldenhour.demand import Basis
from goldenhour.plots import render_report
from goldenhour.studies.section import Section
from goldenhour.studies.study_context import StudyContext
from goldenhour.tables import write_csv

REPORT = "report.html"
_DEMAND = {
    Basis.CENSUS: "Demand: 0.23 to 0.46 emergency trips a person a year, "
    "as in Dhaka, of which {van:.1%} go by van and 25% by small ambulance",
    Basis.SURVEY: "Demand: each vehicle's share is fitted to a survey, "
    "and trips a person are those assumed for Dhaka",
    Basis.CALLS: "Demand: fitted to the city's call log",
}


def write_report(context: StudyContext, sections: Mapping[str, Section], out: Path) -> None:
    for name, section in sections.items():
        write_csv(out / f"{name}.csv", section.header, section.rows)
    warnings = (*context.times.city_warnings, *context.demand.warnings)
    page = render_report(
        "goldenhour.studies",
        context=context,
        sections=sections,
        basis=_basis(context),
        warnings=warnings,
    )
    write_text(out / REPORT, page)


def _basis(context: StudyContext) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {"Measured": [], "Assumed": [], "Generated": []}
    heading = {
        Provenance.LEARNED: "Measured",
        Provenance.ASSUMED: "Assumed",
        Provenance.GENERATED: "Generated",
    }
    if context.city.generated:
        found["Generated"].append("The whole city: its roads, people and hospitals are not real")
    else:
        given = context.city.sources.items()
        found["Measured"] += [
            f"{part.title()}, as given in {name}" for part, name in given if part != "speeds"
        ]
    card = context.times.card
    times = (
        f"{'speeds' if context.times.drives else 'a forest'} fitted to {card['trips']:,} trips"
        if card
        else "a speed for each road class and hour"
    )
    found[heading[context.times.provenance]].append(f"Travel times: {times}")
    found[heading[context.demand.provenance]].append(
        _DEMAND[context.demand.basis].format(van=context.city.profile.van_share)
    )
    if context.calibration:
        found["Measured"].append(
            "The steps of a call, the spread of drives and the staffing by hour, as far as the "
            f"dispatch log of calibration {context.calibration} shows them"
        )
        found["Assumed"].append("What the log showed stays the same under any plan")
    else:
        found["Assumed"] += [
            f"Each drive meets the worst {context.settings.budget_seconds:,.0f} s of delay, "
            "unless a study says otherwise",
            f"The closest free ambulance goes, stays {context.settings.scene_minutes:g} min on average, "
            "and takes the patient to the closest hospital",
        ]
    found["Generated"].append(
        f"The calls, in {context.settings.replications} simulated weeks, "
        f"and {context.assumptions.scenarios} scenarios of demand"
    )
    return found
