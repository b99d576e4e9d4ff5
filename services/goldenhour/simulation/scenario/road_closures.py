"""Turns a scenario's road closures into the edges that are closed at each time of a run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time

from goldenhour.base import InputError, Ints, Point, Vehicle, parse_time
from goldenhour.city import City
from goldenhour.simulation.scenario.period import Period
from goldenhour.simulation.scenario.settings import Closure
from goldenhour.traveltime import Circle, Polygon, RoadFinder


@dataclass(frozen=True)
class ClosedRoads:
    changes: tuple[float, ...]
    """The times at which closures change. `edges` has an entry for each spell around them."""
    edges: tuple[Mapping[Vehicle, frozenset[int]], ...]


def closed_roads(closures: Sequence[Closure], city: City, period: Period) -> ClosedRoads:
    finder, spans = RoadFinder(city), []
    for number, closure in enumerate(closures, 1):
        try:
            spans.append((*_span(closure, city, period), _arcs(closure, finder)))
        except InputError as error:
            raise InputError(f"closures[{number}]: {error}") from None
    changes = sorted({t for span in spans for t in span[:2] if 0 < t < period.end_seconds})

    def closed_at(now: float, vehicle: Vehicle) -> frozenset[int]:
        edge_of = city.networks[vehicle].edge_of_arc
        found = (edge_of[arcs].tolist() for start, end, arcs in spans if start <= now < end)
        return frozenset(edge for edges in found for edge in edges if edge >= 0)

    spells = ({vehicle: closed_at(now, vehicle) for vehicle in Vehicle} for now in (0, *changes))
    return ClosedRoads(tuple(changes), tuple(spells))


def _span(closure: Closure, city: City, period: Period) -> tuple[float, float]:
    first = datetime.combine(period.first_day, time(), city.timezone)
    start = parse_time(closure.start, city.timezone, first) if closure.start else None
    end = parse_time(closure.end, city.timezone, start or first) if closure.end else None
    span = period.seconds_at(start) if start else 0, period.seconds_at(end) if end else math.inf
    if span[0] >= period.end_seconds or span[1] <= 0:
        raise InputError(f"it is outside the days that are simulated, {period}")
    if span[1] <= span[0]:
        raise InputError("it ends before it starts")
    return span


def _arcs(closure: Closure, finder: RoadFinder) -> Ints:
    if closure.point:
        return finder.arcs(Circle(Point(*closure.point), closure.radius_meters))
    return finder.arcs(Polygon(tuple(Point(*each) for each in closure.polygon or ())))
