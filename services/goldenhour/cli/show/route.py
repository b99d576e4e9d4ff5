"""A route, with its worst case."""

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
    weak = answer.no_detour() if answer else []
    if as_json:
        fastest = (
            _route(answer.fastest) if answer else dict.fromkeys(("seconds", "meters", "geometry"))
        )
        document = fastest | {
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
                for each in weak
            ],
            "access_seconds": access,
            "snap_meters": [end.meters for end in ends],
        }
        print_json({**document, **facts})
        return
    if answer is None:
        say("Unreachable: no route joins these places.")
        return
    rows = [
        (
            "Fastest route",
            minutes(answer.fastest.seconds),
            f"{answer.fastest.meters / 1000:.2f} km",
        ),
        (
            f"Worst case, with {facts['budget_seconds']:g} s of delay",
            minutes(answer.worst_case_seconds),
            "",
        ),
        *(
            (f"  disjoint route {number}", minutes(each.seconds), f"{each.meters / 1000:.2f} km")
            for number, each in enumerate(answer.disjoint_routes, 1)
        ),
        (
            "On foot, to and from the road",
            minutes(access),
            f"{ends[0].meters + ends[1].meters:.0f} m",
        ),
    ]
    print_table(f"A {facts['vehicle']} ambulance at {facts['at']}", (), rows)
    if weak:
        longest = sorted(weak, key=lambda each: -each.meters)[:_MOST_ROADS_SHOWN]
        roads = [(each.name or "(unnamed)", f"{each.meters:,.0f} m") for each in longest]
        print_table("Roads with no useful detour", (), roads)
    say(f"Travel times are {facts['travel_times']}.")


def _route(route: Route) -> dict[str, object]:
    geometry = {"type": "LineString", "coordinates": route.coordinates().round(7).tolist()}
    return {"seconds": route.seconds, "meters": route.meters, "geometry": geometry}
