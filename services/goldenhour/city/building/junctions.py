"""Turning a map's ways into the road graph, by cutting each wherever it meets another."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
from pyproj import Geod

from goldenhour.base import Bools, InputError, Ints, Vehicle, offsets_of, row_of_each
from goldenhour.city.building.access_rules import AccessRule, blocks, is_unknown_class, rule_for
from goldenhour.city.building.turn_restrictions import banned_turns
from goldenhour.city.reading.roads.ways import Ids, Tags, Ways
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.roads.road_graph import Roads
from goldenhour.tables import listed

_JOIN_DEGREES = 1e-7
"""Vertices that round to the same multiple of this, about a centimetre, are one."""


def join_ways(ways: Ways, classes: Mapping[Vehicle, Collection[str]], warnings: list[str]) -> Roads:
    """Build the road graph from the ways that some ambulance may drive."""
    rules = _rules(ways, classes, warnings)
    driven = np.array([bool(rule.vehicles) and any(rule.legal) for rule in rules])
    driven &= np.diff(ways.lines.offsets) > 1
    if not driven.any():
        found = listed(sorted({rule.road_class for rule in rules}), 10)
        raise InputError(f"{ways.source} has no road that an ambulance may use, only {found}")
    rules = [rule for rule, kept in zip(rules, driven, strict=True) if kept]
    ways = ways.keeping(np.repeat(driven, np.diff(ways.lines.offsets)))
    lines = ways.lines
    line, is_end = row_of_each(lines.offsets), _ends(lines)
    vertex_node = _vertex_nodes(ways, line, is_end)
    barred = _barred(ways)
    is_cut = is_end | barred | (np.bincount(vertex_node)[vertex_node] > 1)
    cuts = np.flatnonzero(is_cut)
    within = line[cuts[:-1]] == line[cuts[1:]]
    first, last = cuts[:-1][within], cuts[1:][within]
    ends = np.column_stack([vertex_node[first], vertex_node[last]]).ravel()
    vertices = np.column_stack([first, last]).ravel()
    # Each road that meets a barrier gets a dead end of its own there.
    ends[barred[vertices]] = ends.max() + 1 + np.arange(barred[vertices].sum())
    steps = Geod(ellps="WGS84").line_lengths(lines.lon, lines.lat)
    along = np.concatenate([[0], np.cumsum(np.where(np.diff(line), 0, steps))])
    meters = along[last] - along[first]
    real = (meters > 0) | (ends[::2] != ends[1::2])
    if not real.any():
        raise InputError(f"{ways.source} has no road of any length")
    first, last, meters, owner = first[real], last[real], meters[real], line[first[real]].tolist()
    both = np.repeat(real, 2)
    _, place, nodes = np.unique(ends[both], return_index=True, return_inverse=True)
    offsets = offsets_of((last - first + 1).astype(np.int32))
    vertex = np.arange(offsets[-1]) + (first - offsets[:-1])[row_of_each(offsets)]
    legal = np.array([rule.legal for rule in rules])[owner].ravel()
    roads = Roads(
        node_lon=lines.lon[vertices[both][place]],
        node_lat=lines.lat[vertices[both][place]],
        start=nodes[::2].astype(np.int32),
        end=nodes[1::2].astype(np.int32),
        shapes=Lines(offsets, lines.lon[vertex], lines.lat[vertex]),
        meters=meters,
        road_class=tuple(rules[each].road_class for each in owner),
        name=tuple(ways.names[each] for each in owner),
        source_id=tuple(ways.ids[each] for each in owner),
        maxspeed_kmh=np.array([rule.maxspeed_kmh for rule in rules])[owner].ravel(),
        legal=legal,
        allowed={
            vehicle: legal & np.repeat(np.array([vehicle in r.vehicles for r in rules])[owner], 2)
            for vehicle in Vehicle
        },
    )
    if ways.node_ids is None or not ways.restrictions:
        return roads
    node_of = dict(zip(ways.node_ids[vertices[both]].tolist(), nodes.tolist(), strict=True))
    return banned_turns(roads, ways.restrictions, node_of, warnings)


def _rules(
    ways: Ways, classes: Mapping[Vehicle, Collection[str]], warnings: list[str]
) -> list[AccessRule]:
    distinct = {id(tags): tags for tags in ways.tags}
    rule_of = {key: rule_for(tags, classes, ways.own_classes) for key, tags in distinct.items()}
    rules = [rule_of[id(tags)] for tags in ways.tags]
    unknown = Counter(r.road_class for r in rules if r.vehicles and is_unknown_class(r.road_class))
    if unknown.total() == len(rules) and set(unknown) == {""}:
        warnings.append(f"{ways.source} gives no road classes, so both vehicles use every road.")
    elif unknown:
        warnings.append(
            f"{unknown.total():,} roads have a class that OpenStreetMap does not know "
            f"({listed(sorted(unknown))}), so both vehicles use them. "
            "Say what they are with --road-class, or choose with --van-classes and --small-classes."
        )
    bad_ids = [ways.ids[n] for n, rule in enumerate(rules) if rule.bad_maxspeed and rule.vehicles]
    if bad_ids:
        warnings.append(
            f"{len(bad_ids):,} roads have a maxspeed that is not a speed, and keep their class's "
            f"speed (ids {listed(bad_ids, 3)})."
        )
    return rules


def _ends(lines: Lines) -> Bools:
    is_end = np.zeros(len(lines.lon), bool)
    is_end[lines.offsets[:-1]] = is_end[lines.offsets[1:] - 1] = True
    return is_end


def _vertex_nodes(ways: Ways, line: Ints, is_end: Bools) -> Ids:
    """A node number for each vertex, shared by the vertices at which roads join.

    With node ids, those are shared nodes, and the ends of ways that lie at one position. Without,
    they are shared positions, except that a bridge or tunnel joins other levels only at its ends.
    """
    grid = np.rint(np.column_stack([ways.lines.lon, ways.lines.lat]) / _JOIN_DEGREES).astype("i8")
    position = _numbered(grid[:, 0] * 2**31 + grid[:, 1])
    if ways.node_ids is not None:
        node = _numbered(ways.node_ids)
        loose = np.flatnonzero(is_end & (np.bincount(node)[node] == 1))
        merged = np.full(len(position), -1)
        merged[position[is_end]] = node[is_end]
        fixed = np.setdiff1d(np.flatnonzero(is_end), loose)
        merged[position[fixed]] = node[fixed]
        node[loose] = merged[position[loose]]
        return node
    level = _numbered(np.array([_level(tags) for tags in ways.tags]))[line]
    has_end = np.bincount(position, is_end)[position] > 0
    return _numbered(position * (level.max() + 2) + np.where(has_end, 0, level + 1))


def _level(tags: Tags) -> int:
    def has(key: str) -> bool:
        return tags.get(key, "no").lower() not in ("no", "0", "0.0", "f", "false", "n")

    try:
        layer = max(min(int(float(tags.get("layer", 0))), 9), -9)
    except (ValueError, OverflowError):
        layer = 0
    return layer or has("bridge") - has("tunnel")


def _barred(ways: Ways) -> Bools:
    if ways.node_ids is None:
        return np.zeros(len(ways.lines.lon), bool)
    return np.isin(ways.node_ids, [node for node, tags in ways.barriers.items() if blocks(tags)])


def _numbered(keys: Ids) -> Ids:
    return np.unique(keys, return_inverse=True)[1].astype(np.int64)
