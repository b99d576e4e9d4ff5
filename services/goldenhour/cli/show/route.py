"""Printing a route, with its worst case."""

import math
from collections.abc import Mapping

from goldenhour.cli.output import minutes, print_json, print_table, say
from goldenhour.routing import RobustRoute, Route, Waypoint

_MOST_ROADS_SHOWN = 8


def show_route(
    answer: RobustRoute | None,
    ends: tuple[Waypoint, Waypoint],
    facts: Mapping[str, object],
    as_json: bool,
) -> None:
    access = sum(end.access_seconds for end in ends)
    no_detour = answer.no_detour() if answer else []
    if as_json:
        no_route = dict.fromkeys(("seconds", "meters", "geometry"))
        document = (_route(answer.fastest) if answer else no_route) | {
            "worst_case_seconds": answer and answer.worst_case_seconds,
            "disjoint_routes": [_route(each) for each in answer.disjoint_routes] if answer else [],
            "no_detour": [
                {
                    "name": each.name,
                    "meters": each.meters,
                    "detour_seconds": None
                    if math.isinf(each.detour_seconds)
                    else each.detour_seconds,
                }
                for each in no_detour
            ],
            "access_seconds": access,
            "snap_meters": [end.meters for end in ends],
        }
        print_json({**document, **facts})
        return
    if answer is None:
        say("Unreachable: no route joins these places.")
        return
    worst_case = f"Worst case, with {facts['budget_seconds']:g} s of delay"
    walk_meters = ends[0].meters + ends[1].meters
    rows = [
        _row("Fastest route", answer.fastest),
        (worst_case, minutes(answer.worst_case_seconds), ""),
        *(_row(f"  disjoint route {n}", each) for n, each in enumerate(answer.disjoint_routes, 1)),
        ("On foot, to and from the road", minutes(access), f"{walk_meters:.0f} m"),
    ]
    print_table(f"A {facts['vehicle']} ambulance at {facts['at']}", (), rows)
    if no_detour:
        longest = sorted(no_detour, key=lambda each: -each.meters)[:_MOST_ROADS_SHOWN]
        roads = [(each.name or "(unnamed)", f"{each.meters:,.0f} m") for each in longest]
        print_table("Roads with no useful detour", (), roads)
    say(f"Travel times are {facts['travel_times']}.")


def _row(label: str, route: Route) -> tuple[str, str, str]:
    return label, minutes(route.seconds), f"{route.meters / 1000:.2f} km"


def _route(route: Route) -> dict[str, object]:
    geometry = {"type": "LineString", "coordinates": route.coordinates().round(7).tolist()}
    return {"seconds": route.seconds, "meters": route.meters, "geometry": geometry}
