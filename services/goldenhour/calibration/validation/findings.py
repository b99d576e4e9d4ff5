"""A validation's findings: its summary, the figures that are off, and its JSON document."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from goldenhour.base import InputError
from goldenhour.calibration.learning.station_choice import Why
from goldenhour.calibration.validation.comparison import Comparison
from goldenhour.calibration.validation.validate import AnsweringStations, Validation
from goldenhour.city import VALIDATED, models_in_use, validations
from goldenhour.simulation import Estimate, Times, figure_document, times_document

MEDIAN_TOLERANCE, TOLERANCE = 0.10, 0.15
"""The relative error allowed in the median response, and in any other figure."""
STEP_NAMES = {
    "handling": "handling and wait",
    "turnout": "turnout",
    "drive": "drive",
    "scene": "time on scene",
    "transport": "transport",
    "hospital": "time at hospital",
}
_LEAST_CALLS = 20
_MOST_NAMED = 6


def summary(found: Validation) -> str:
    """The sentence that later results quote."""
    response, calls = found.response, found.responses.calls
    kinds = f" by {', '.join(found.unit_types)} units" * bool(found.unit_types)
    dates = f"{calls.moment(0):%Y-%m-%d} to {calls.moment(-1):%Y-%m-%d}"
    median, p90 = (in_words(response.error(each)) for each in ("median", "p90"))
    return (
        f"{VALIDATED} against {response.count:,} responses{kinds} of {dates}: the simulated median "
        f"was {median}, and the 90th percentile {p90}."
    )


def record_error(found: Validation) -> None:
    """Keep the error with the city, for as long as the same models are in use."""
    if not found.is_citys_fleet:
        raise InputError("it is not that of the calibrated fleet")
    if found.response.count < _LEAST_CALLS:
        raise InputError(f"it rests on fewer than {_LEAST_CALLS} responses")
    errors = {each: found.response.error(each).value for each in ("mean", "median", "p90")}
    basis = {"models": models_in_use(found.city), "speeds": found.city.speeds.digest}
    validations(found.city).publish({"summary": summary(found), "error": errors, **basis}, {})


def in_words(error: Estimate) -> str:
    if error.value is None:
        return "not comparable"
    size = abs(error.value)
    if size < 0.005:
        return "right to 1%"
    return f"{size:.0%} too {'long' if error.value > 0 else 'short'}"


def _misses(found: Validation) -> Iterator[str]:
    """A sentence for each figure beyond its tolerance. For a group, chance must not explain it."""
    figures = [
        ("The median response", found.response, "median", MEDIAN_TOLERANCE),
        ("The 90th percentile of responses", found.response, "p90", TOLERANCE),
        *((f"The median {STEP_NAMES[n]}", c, "median", TOLERANCE) for n, c in found.steps.items()),
    ]
    for name, comparison, statistic, tolerance in figures:
        ours = getattr(comparison.simulated, statistic).value
        theirs = getattr(comparison.recorded, statistic).value
        if theirs and ours and abs(ours / theirs - 1) > tolerance:
            error = comparison.error(statistic)
            too_few = f", though {comparison.count:,} calls are too few to be sure"
            doubt = "" if error.differs else too_few
            yield f"{name} is {in_words(error)}: {ours:,.0f} s against {theirs:,.0f} s{doubt}."
        elif theirs and not ours and comparison.count >= _LEAST_CALLS:
            yield f"{name} is not simulated, and took {theirs:,.0f} s."
    groupings = {"hour": found.by_hour, "zone": found.by_zone, "priority": found.by_priority}
    for kind, groups in groupings.items():
        if off := _groups_off(groups):
            named = "; ".join(
                f"{each.name} is {in_words(each.error('median'))}" for each in off[:_MOST_NAMED]
            )
            judged = sum(each.count >= _LEAST_CALLS for each in groups)
            yield f"By {kind}, the median is off in {len(off)} of the {judged} with enough calls: {named}."
    recorded, simulated = found.utilisation
    if recorded and abs(simulated / recorded - 1) > TOLERANCE:
        yield f"Units are on calls for {simulated:.1%} of their duty, against {recorded:.1%} recorded."
    if found.answers:
        recorded, simulated = nearest_shares(found.answers)
        if abs(simulated - recorded) > MEDIAN_TOLERANCE:
            yield f"The nearest station answers {simulated:.0%} of calls, against {recorded:.0%} recorded."
    if "distance_line" in found.drive_errors:
        gain = found.drive_mae("model", less="distance_line")
        if (gain.value or 0) >= 0:
            yield f"A line on distance predicts single drives better, by {gain.value:.1f} s."


def _groups_off(groups: Sequence[Comparison]) -> list[Comparison]:
    errors = {each: each.error("median") for each in groups if each.count >= _LEAST_CALLS}
    off = [each for each, e in errors.items() if e.differs and abs(e.value or 0) > TOLERANCE]
    return sorted(off, key=lambda each: -abs(errors[each].value or 0))


def nearest_shares(answers: AnsweringStations) -> tuple[float, float]:
    """The share of calls that the nearest station answered: recorded, and simulated."""
    recorded, nearest = answers.choices.station, answers.choices.nearest
    return float((recorded == nearest).mean()), float((answers.simulated == nearest).mean())


def validation_document(found: Validation) -> dict[str, Any]:
    compared = {"response": found.response, **found.steps}
    nearest = nearest_shares(found.answers) if found.answers else (None, None)
    recorded, simulated = (
        {
            **{f"{name}_seconds": times_document(getattr(c, side)) for name, c in compared.items()},
            "utilisation": found.utilisation[number],
            "nearest_station_share": nearest[number],
        }
        for number, side in enumerate(("recorded", "simulated"))
    )
    has_line = "distance_line" in found.drive_errors
    gain = found.drive_mae("model", "distance_line") if has_line else None
    return {
        **found.responses.accounts.document(),
        "calls": len(found.responses.calls),
        "compared": found.response.count,
        "recorded": recorded,
        "simulated": simulated,
        "error": {f"{name}_seconds": _errors(each) for name, each in compared.items()},
        "drives": len(found.drive_errors.get("model", ())),
        "drive_mae_seconds": {name: found.drive_mae(name).value for name in found.drive_errors},
        **figure_document("drive_mae_less_line", gain or Estimate(None, None, None)),
        "by_hour": list(map(_group, found.by_hour)),
        "by_zone": list(map(_group, found.by_zone)),
        "by_priority": list(map(_group, found.by_priority)),
        "answered": _answered(found) if found.answers else None,
        "summary": summary(found),
        "off": list(_misses(found)),
        "warnings": found.warnings,
    }


def _errors(comparison: Comparison) -> dict[str, Any]:
    return times_document(Times(*map(comparison.error, Times._fields)))


def _group(each: Comparison) -> dict[str, Any]:
    sides = {"recorded": times_document(each.recorded), "simulated": times_document(each.simulated)}
    return {"name": each.name, "calls": each.count, **sides}


def _answered(found: Validation) -> dict[str, Any]:
    assert found.answers is not None
    choices = found.answers.choices
    simulated = found.answers.simulated
    outposts = found.result.plan.outposts
    why = np.bincount(choices.why, minlength=len(Why)) / len(choices.why)
    theirs = np.bincount(choices.station, minlength=len(outposts))
    ours = np.bincount(simulated[simulated >= 0], minlength=len(outposts)) / len(simulated)
    return {
        "calls": len(choices.why),
        "same_station_share": float((simulated == choices.station).mean()),
        "why": {each.name.lower(): share for each, share in zip(Why, why.tolist(), strict=True)},
        "stations": [
            {"name": each.name, "recorded": int(theirs[n]), "simulated": float(ours[n])}
            for n, each in enumerate(outposts)
        ],
    }
