"""The likeliest drive through some fixes, by a hidden Markov model (Newson and Krumm).

A state is a candidate in one direction. Its emission is normal in the distance to the fix, and a
transition is exponential in how much longer the drive is than the straight line. That makes a
transition's cost a sum along the drive, so one search from all of a fix's states serves every pair.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Adjacency, Floats, Graph, Ints, inner, kernel, pop, push, step, wide
from goldenhour.city import Roads
from goldenhour.traveltime.gps.trips import TOP_METERS_PER_SECOND
from goldenhour.traveltime.matching.candidates import Candidates

NOISE_METERS = 7.0
_TURN_METERS = 25.0
"""A right angle counts as this much driving, since drivers keep straight on when they can."""
_U_TURN_METERS = 4 * _TURN_METERS
_WRONG_WAY = 2.5
"""A metre against a one-way street counts as this many."""
_BACKWARD_METERS = 35.0
"""A fix up to this far behind the last on one road is noise, and no loop is driven."""
_HOPELESS = 40.0
"""A state this much less likely than the best, in log odds, is not looked for."""
_MOST_SKIPPED = 3


class Arcs(NamedTuple):
    leaving: Adjacency
    head: Ints
    meters: Floats
    price: Floats
    """What each metre counts as."""
    heading: Floats
    """Each arc's first step, as a unit vector."""

    @classmethod
    def of(cls, roads: Roads) -> "Arcs":
        graph = Graph.from_edges(len(roads.node_lon), roads.arc_tail, roads.arc_head)
        price = np.where(roads.legal, 1.0, _WRONG_WAY)
        offsets, shapes = roads.shapes.offsets, roads.shapes
        xy = np.column_stack(roads.plane.project(lat=shapes.lat, lon=shapes.lon))
        first, last = offsets[:-1], offsets[1:] - 1
        forward, backward = xy[first + 1] - xy[first], xy[last - 1] - xy[last]
        steps = np.stack([forward, backward], axis=1).reshape(-1, 2)
        heading = steps / np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
        return cls(graph.leaving, graph.head, np.repeat(roads.meters, 2), price, heading)


class Search(NamedTuple):
    """Search arrays. A label is the cost in metres to an arc's start. `seen` ends in its length."""

    label: Floats
    before: Ints
    origin: Ints
    seen: Ints
    keys: Floats
    items: Ints

    @classmethod
    def sized(cls, arcs: Arcs) -> "Search":
        count = len(arcs.head)
        pushes = int(np.diff(arcs.leaving.start)[arcs.head].sum()) + 32 * count
        before, origin, seen = np.zeros((3, count + 1), np.int32)
        keys, items = np.empty(pushes), np.empty(pushes, np.int32)
        return cls(np.full(count, np.inf), before, origin, seen, keys, items)


class Track(NamedTuple):
    seconds: Floats
    xy: Floats
    candidates: Candidates
    cost: Floats
    """Of each state, which is numbered twice its candidate plus its direction."""
    previous: Ints


@kernel
def match_from(
    arcs: Arcs, track: Track, search: Search, start: int, end: int
) -> tuple[Ints, Ints, Floats, int]:
    """Match from a fix until the chain breaks.

    Return the arcs driven, the fixes used, each one's metres along the arcs, and the next fix.
    """
    first, chain = track.candidates.first, [start]
    for state in range(2 * first[start], 2 * first[start + 1]):
        track.cost[state] = _emission(track, state) + arcs.price[_arc(track, state)] - 1
    skipped = 0
    for fix in range(start + 1, end):
        if first[fix] == first[fix + 1]:
            continue
        if _advance(arcs, track, search, chain[-1], fix):
            chain.append(fix)
            skipped = 0
        else:
            skipped += 1
            if skipped > _MOST_SKIPPED:
                break
    fixes, states = np.array(chain, np.int32), np.empty(len(chain), np.int64)
    last = 2 * first[chain[-1]]
    states[-1] = last + track.cost[last : 2 * first[chain[-1] + 1]].argmin()
    for index in range(len(chain) - 1, 0, -1):
        states[index - 1] = track.previous[states[index]]
    driven, along = _drive(arcs, track, search, states)
    return driven, fixes, along, chain[-1] + 1


@step
def _advance(arcs: Arcs, track: Track, search: Search, last: int, fix: int) -> bool:
    """Cost a fix's states from those of the last. False if none can be driven to in the time."""
    first = track.candidates.first
    straight = np.hypot(track.xy[fix, 0] - track.xy[last, 0], track.xy[fix, 1] - track.xy[last, 1])
    scale, least = 4 + 0.04 * straight, np.inf
    for state in range(2 * first[last], 2 * first[last + 1]):
        least = min(least, track.cost[state])
    size = _reset(search)
    for state in range(2 * first[last], 2 * first[last + 1]):
        size = _leave(arcs, track, search, size, state, scale * (track.cost[state] - least))
    limit = TOP_METERS_PER_SECOND * (track.seconds[fix] - track.seconds[last])
    limit = 2 * _U_TURN_METERS + min(limit, 3 * straight + 500)
    size = _grow(arcs, search, size, min(limit, straight + _U_TURN_METERS))
    best = _arrive(arcs, track, search, last, fix, scale, least)
    while size and search.keys[0] < min(limit, scale * (best + _HOPELESS)):
        size = _grow(arcs, search, size, min(limit, search.keys[0] + _U_TURN_METERS + scale * 10))
        best = _arrive(arcs, track, search, last, fix, scale, least)
    is_reached: bool = best * scale < limit + scale * _HOPELESS
    return is_reached


@inner
def _arrive(
    arcs: Arcs, track: Track, search: Search, last: int, fix: int, scale: float, least: float
) -> float:
    first, best = track.candidates.first, np.inf
    for state in range(2 * first[fix], 2 * first[fix + 1]):
        arc, along = _arc(track, state), _along(arcs, track, state)
        meters, previous = search.label[arc] + along * arcs.price[arc], wide(search.origin[arc])
        for other in range(2 * first[last], 2 * first[last + 1]):
            if _stays(arcs, track, other, state):
                ahead = along - _along(arcs, track, other)
                direct = (
                    scale * (track.cost[other] - least) + max(ahead, -2 * ahead) * arcs.price[arc]
                )
                if direct <= meters:
                    meters, previous = direct, other
        track.cost[state], track.previous[state] = (
            meters / scale + _emission(track, state),
            previous,
        )
        best = min(best, track.cost[state])
    return best


@kernel
def _drive(arcs: Arcs, track: Track, search: Search, states: Ints) -> tuple[Ints, Floats]:
    driven, along, behind = [_arc(track, states[0])], np.empty(len(states)), 0.0
    along[0] = _along(arcs, track, states[0])
    for index in range(1, len(states)):
        target = _arc(track, states[index])
        if not _stays(arcs, track, states[index - 1], states[index]):
            size = _leave(arcs, track, search, _reset(search), states[index - 1], 0.0)
            while size and search.keys[0] < search.label[target]:
                size = _grow(arcs, search, size, search.keys[0] + 20)
            way = [target]
            while search.before[way[-1]] >= 0:
                way.append(wide(search.before[way[-1]]))
            for arc in way[::-1]:
                behind += arcs.meters[driven[-1]]
                driven.append(arc)
        along[index] = max(behind + _along(arcs, track, states[index]), along[index - 1])
    return np.array(driven, np.int32), along


@inner
def _leave(arcs: Arcs, track: Track, search: Search, size: int, state: int, cost: float) -> int:
    arc = _arc(track, state)
    rest = (arcs.meters[arc] - _along(arcs, track, state)) * arcs.price[arc]
    return _turn(arcs, search, size, arc, cost + rest, -1, state)


@inner
def _grow(arcs: Arcs, search: Search, size: int, limit: float) -> int:
    while size and search.keys[0] <= limit:
        label, item, size = pop(search.keys, search.items, size)
        arc = wide(item)
        if label == search.label[arc]:
            onward = label + arcs.meters[arc] * arcs.price[arc]
            size = _turn(arcs, search, size, arc, onward, arc, wide(search.origin[arc]))
    return size


@inner
def _turn(
    arcs: Arcs, search: Search, size: int, arc: int, cost: float, before: int, origin: int
) -> int:
    for slot in range(arcs.leaving.start[arcs.head[arc]], arcs.leaving.start[arcs.head[arc] + 1]):
        onto = wide(arcs.leaving.edge[slot])
        back, ahead = arcs.heading[arc ^ 1], arcs.heading[onto]
        bend = 1 + back[0] * ahead[0] + back[1] * ahead[1]
        label = cost + _TURN_METERS * bend * (2 if onto == arc ^ 1 else 1)
        if label < search.label[onto]:
            if search.label[onto] == np.inf:
                search.seen[search.seen[-1]] = onto
                search.seen[-1] += 1
            search.label[onto], search.before[onto], search.origin[onto] = label, before, origin
            size = push(search.keys, search.items, size, label, onto)
    return size


@inner
def _reset(search: Search) -> int:
    """Forget the last search, and return the empty heap's size."""
    for index in range(search.seen[-1]):
        search.label[search.seen[index]] = np.inf
    search.seen[-1] = 0
    return 0


@inner
def _stays(arcs: Arcs, track: Track, state: int, later: int) -> bool:
    if _arc(track, state) != _arc(track, later):
        return False
    return _along(arcs, track, later) > _along(arcs, track, state) - _BACKWARD_METERS


@inner
def _arc(track: Track, state: int) -> int:
    arc: int = 2 * track.candidates.segment[state >> 1] + (state & 1)
    return arc


@inner
def _along(arcs: Arcs, track: Track, state: int) -> float:
    along: float = track.candidates.along[state >> 1]
    return arcs.meters[_arc(track, state)] - along if state & 1 else along


@inner
def _emission(track: Track, state: int) -> float:
    """Normal near the road, with a heavier tail, so that one wild fix cannot force a detour."""
    deviations: float = track.candidates.off[state >> 1] / NOISE_METERS
    return 0.5 * deviations**2 if deviations < 3 else 3 * deviations - 4.5
