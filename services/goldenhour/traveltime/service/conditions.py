"""`Condition` messages (closures and slowdowns): checking them, and finding their effects."""

import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from goldenhour.api.v1.traveltime_pb2 import Condition
from goldenhour.base import InputError
from goldenhour.city import Roads
from goldenhour.runtime import fields, ring_of
from goldenhour.traveltime.conditions.areas import Area, Circle, Edges, Polygon, RoadFinder
from goldenhour.traveltime.conditions.effects import CLOSED, Effect

MAX_FACTOR = 1000
MAX_ITEMS = 10_000
_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")


def checked_id(name: str, field: str) -> str:
    if not _ID.fullmatch(name):
        raise InputError(f"{field}: must be 1 to 64 letters, digits or ._-")
    return name


def completed(given: Condition, finder: RoadFinder, roads: Roads, author: str) -> Condition:
    """A checked copy, with its id, times and roads filled in."""
    condition, now = Condition(), datetime.now(UTC)
    condition.CopyFrom(given)
    condition.id, condition.author = checked_id(given.id or uuid.uuid4().hex[:12], "id"), author
    fields.at_most("reason", len(given.reason), 500)
    if not given.closed and not 1 < given.time_factor <= MAX_FACTOR:
        raise InputError(f"effect: set closed, or a time_factor above 1 and at most {MAX_FACTOR:,}")
    start, ttl = fields.instant_of(given, "start_time") or now, fields.duration_of(given, "ttl")
    end = start + ttl if ttl else fields.instant_of(given, "expire_time")
    if end is None or end <= max(start, now):
        raise InputError(
            "expiry: give a ttl or an expire_time that is after now and after the start"
        )
    condition.start_time.FromDatetime(start)
    condition.expire_time.FromDatetime(end)
    segments = np.unique(effect_of(condition, finder).arcs >> 1)
    condition.road_meters = float(roads.meters[segments].sum())
    longest = segments[np.argsort(-roads.meters[segments])]
    names = filter(None, (roads.name[segment] for segment in longest))
    condition.road_names[:] = list(dict.fromkeys(names))[:5]
    return condition


def effect_of(condition: Condition, finder: RoadFinder) -> Effect:
    with fields.Naming(condition.WhichOneof("area") or "area"):
        arcs = finder.arcs(_area(condition))
    start, end = condition.start_time.ToDatetime(UTC), condition.expire_time.ToDatetime(UTC)
    return Effect(arcs, CLOSED if condition.closed else condition.time_factor, start, end)


def effects_of(conditions: Iterable[Condition], finder: RoadFinder) -> tuple[Effect, ...]:
    """The conditions' effects. One whose area has no road in this build of the city is skipped."""
    effects = []
    for each in conditions:
        with suppress(InputError):
            effects.append(effect_of(each, finder))
    return tuple(effects)


def _area(condition: Condition) -> Area:
    if condition.HasField("edges"):
        edges = condition.edges
        fields.at_most("edges", len(edges.edges), MAX_ITEMS)
        return Edges(fields.vehicle_of(edges.vehicle), tuple(edges.edges), edges.both_directions)
    if condition.HasField("point"):
        point = condition.point
        return Circle(fields.point_of(point.center, "center"), fields.given(point, "radius_meters"))
    if not condition.HasField("polygon"):
        raise InputError("give edges, a point or a polygon")
    rings = [ring_of(ring) for ring in (condition.polygon.outline, *condition.polygon.holes)]
    fields.at_most("vertices", sum(map(len, rings)), MAX_ITEMS)
    return Polygon(rings[0], tuple(rings[1:]))
