"""Printing what calibration learned, and what validation found."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from goldenhour.cli.output import minutes, print_json, print_table, say, warn

if TYPE_CHECKING:
    from goldenhour.calibration import Validation


def show_calibration(card: Mapping[str, Any], as_json: bool) -> None:
    warn(*card["warnings"])
    if as_json:
        print_json(card)
        return
    if card["columns"]:
        print_table("Columns read", (), card["columns"].items())
    _print_rows(card)
    steps = [
        (
            name.replace("_", " ").capitalize() + ", partly assumed" * each["assumed"],
            minutes(each["median"]),
            minutes(each["p90"]),
        )
        for name, each in card["step_seconds"].items()
    ]
    if steps:
        print_table("Steps", ("", "Median", "90th percentile"), steps)
    fleet, drives = [each["ambulances"] for each in card["stations"]], card["drives"]
    transported = card["transported_share"]
    rows = [
        ("Calls a day", f"{card['calls_per_day']:,.1f}"),
        ("Priorities, most urgent first", ", ".join(card["priorities"]) or "none"),
        ("Transported", "not in the log" if transported is None else f"{transported:.0%}"),
        ("Units on duty", f"{min(card['on_duty']):,.0f} to {max(card['on_duty']):,.0f}"),
        ("Assumed posts" if card["posts_assumed"] else "Stations", sum(map(bool, fleet))),
    ]
    if drives:
        rows.append(
            (f"Start-up, from {drives['trips']:,} drives", f"{drives['start_up_seconds']:.0f} s")
        )
        rows += [
            (f"  then on {n or 'any'} roads", f"{kmh:.0f} km/h") for n, kmh in drives["kmh"].items()
        ]
    print_table(f"{card['first_call'][:10]} to {card['last_call'][:10]}", (), rows)
    say(
        f"Calibration {card['version']} is in use. Test it with `goldenhour validate`, on other days."
    )


def show_validation(found: "Validation", report: Path, as_json: bool) -> None:
    from goldenhour.calibration import HEADER, MODEL_NAMES, main_rows, validation_document

    document = validation_document(found)
    warn(*found.warnings)
    if as_json:
        print_json(document | {"report": str(report)})
        return
    _print_rows(document)
    rows = [["-" if cell is None else cell for cell in row] for row in main_rows(found)]
    print_table("Simulated beside recorded", ("", *HEADER), rows)
    if errors := document["drive_mae_seconds"]:
        models = [(MODEL_NAMES[name], f"{seconds:.1f} s") for name, seconds in errors.items()]
        print_table(f"Mean absolute error of {document['drives']:,} drives", (), models)
    say(document["summary"])
    if document["off"]:
        say("\n  - ".join(["Where it is off:", *document["off"]]))
    else:
        say("No figure misses its tolerance.")


def _print_rows(facts: Mapping[str, Any]) -> None:
    others = facts["not_asked_for"]
    say(
        f"Of {facts['rows']:,} rows, {others['unit_type']:,} are of other unit types and "
        f"{others['time']:,} of other days. The rest hold {facts['calls']:,} calls."
    )
    for key, count in facts["set_aside"].items():
        say(f"  - {count:,} set aside. {facts['set_aside_because'][key]}.")
    say("")
