"""Printing map-matched trips, and a fitted forest's card: its errors and its coverage."""

import json
from collections.abc import Mapping
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from goldenhour.base import write_text
from goldenhour.city import City
from goldenhour.cli.output import minutes, print_json, print_table, say, warn
from goldenhour.traveltime import Matched, Trip


def show_matched(city: City, matched: Matched, out: Path | None, as_json: bool) -> None:
    trips = [_trip(city, each) for each in matched.trips]
    if out:
        features = [
            {"type": "Feature", "properties": facts, "geometry": _geometry(city, trip)}
            for facts, trip in zip(trips, matched.trips, strict=True)
        ]
        write_text(out, json.dumps({"type": "FeatureCollection", "features": features}))
    warn(*matched.warnings)
    meters, seconds = (sum(trip[key] for trip in trips) for key in ("meters", "seconds"))
    if as_json:
        fixes = {"fixes": matched.fixes, "off_road_fixes": matched.off_road_fixes}
        driven = {"meters": meters, "trips": len(trips), "matches": trips}
        print_json(fixes | driven | {"warnings": matched.warnings})
        return
    rows = [
        ("Fixes", f"{matched.fixes:,}"),
        ("Trips", f"{len(trips):,}"),
        ("Driven", f"{meters / 1000:,.1f} km in {minutes(seconds)}"),
        ("The wrong way", f"{sum(trip['wrong_way_meters'] for trip in trips) / 1000:,.2f} km"),
    ]
    print_table("Matched", (), rows)


def show_forest_card(card: Mapping[str, Any], as_json: bool) -> None:
    warn(*card["warnings"])
    if as_json:
        print_json(card)
        return
    errors, line = card["rmse_seconds"], card["rmse_seconds"]["distance_line"]
    rows = [
        (name.replace("_", " "), f"{errors[name]:,.1f} s", f"{errors[name] / (line or 1) - 1:+.0%}")
        for name in sorted(errors, key=errors.get)
    ]
    title = f"Error on {card['trips']:,} held-out trips, of {minutes(card['mean_trip_seconds'])} on average"
    print_table(title, ("Model", "RMSE", "Against the line"), rows)
    adding = [
        (f"+ {group}", f"{rmse:,.1f} s") for group, rmse in card["rmse_seconds_adding"].items()
    ]
    print_table("What each group of features adds", ("Features", "RMSE"), adding)
    level, coverage = card["interval_level"], card["interval_coverage"]
    say(f"{level:.0%} intervals cover {coverage:.1%} of those trips.")
    say(f"The traces cover {card['road_share_covered']:.0%} of the roads. {_elsewhere(card)}")
    say(f"Suggested --budget: {card['suggested_budget_seconds']:,.0f}, which 1 trip in 20 exceeds.")
    say(f"Version {card['version']} is now in use. `traveltime rollback` undoes that.")


def _elsewhere(card: Mapping[str, Any]) -> str:
    factor = card["assumed_time_factor"]
    scaled = "" if factor == 1 else f", with their times scaled by {factor:.2f} to match the traces"
    return f"The rest use assumed speeds{scaled}."


def _trip(city: City, trip: Trip) -> dict[str, Any]:
    start = datetime.fromtimestamp(trip.start_unix_seconds, city.timezone)
    return {
        "name": trip.name,
        "start": start.isoformat(timespec="seconds"),
        "seconds": float(trip.arc_seconds.sum()),
        "meters": float(trip.arc_meters.sum()),
        "wrong_way_meters": trip.wrong_way_meters,
        "road_ids": [
            road for road, _ in groupby(city.roads.source_id[arc >> 1] for arc in trip.arcs)
        ],
    }


def _geometry(city: City, trip: Trip) -> dict[str, object]:
    lines = [city.roads.shapes.coordinates(arc >> 1)[:: -1 if arc & 1 else 1] for arc in trip.arcs]
    shares = trip.arc_meters / np.maximum(city.roads.meters[trip.arcs >> 1], 1e-9)
    for index, span in ((0, (1 - shares[0], 1)), (-1, (0, shares[-1])))[: 2 * (len(lines) > 1)]:
        part = substring(shapely.LineString(lines[index]), span[0], span[1], normalized=True)
        lines[index] = shapely.get_coordinates(part)
    return {"type": "LineString", "coordinates": np.concatenate(lines).round(7).tolist()}
