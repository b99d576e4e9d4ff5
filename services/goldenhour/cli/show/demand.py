"""Printing a demand model's card: what it was fitted on, and how well it fits."""

from collections.abc import Mapping
from typing import Any

from goldenhour.cli.output import print_json, print_table, say, warn


def show_demand_card(card: Mapping[str, Any], as_json: bool) -> None:
    warn(*card["warnings"])
    if as_json:
        print_json(card)
        return
    if "vehicles" in card:
        fits = card["vehicles"].items()
        rows = [
            (v, f"{fit['mean_share']:.1%}", *(f"{e:.4f}" for e in fit["rmse"].values()))
            for v, fit in fits
        ]
        title = f"Shares from {card['patients']:,} patients, with each model's RMSE on {card['zones']} zones"
        print_table(title, ("Vehicle", "Mean share", "Lasso", "Mean", "Weighted mean"), rows)
        slopes = [
            (f"{v}: {n}", f"{b:+.3f}") for v, fit in fits for n, b in fit["coefficients"].items()
        ]
        if slopes:
            print_table("Log odds for one standard deviation", (), slopes)
    else:
        facts = [
            ("Calls", f"{card['calls']:,}"),
            ("From", card["first_call"]),
            ("To", card["last_call"]),
            ("Calls a year", f"{card['calls_per_year']:,.0f}"),
            (f"Zones, of the {card['zones_from']}", f"{card['zones']:,}"),
        ]
        print_table("The call log", (), facts)
    say(f"Version {card['version']} is now in use. `demand rollback` undoes that.")
