"""OpenStreetMap's turn restrictions, as runs of arcs that may not be driven."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from goldenhour.city.reading.roads.ways import Restriction
from goldenhour.city.roads.road_graph import Roads

_Run: TypeAlias = tuple[int, ...]
_KEYS = (
    "restriction:emergency",
    "restriction:motorcar",
    "restriction:motor_vehicle",
    "restriction",
)
_MOST_VIA_ARCS = 30


def banned_turns(
    roads: Roads,
    restrictions: Sequence[Restriction],
    node_of: Mapping[int, int],
    warnings: list[str],
) -> Roads:
    """Add turn bans to `roads`, skipping those that are timed or exempt ambulances or cars."""
    arcs, banned, unplaced = _ArcIndex(roads), set[_Run](), 0
    for each in restrictions:
        kind = next((each.tags[key] for key in _KEYS if key in each.tags), "")
        excepted = {name.strip() for name in each.tags.get("except", "").split(";")}
        is_timed = any(key in each.tags for key in ("hour_on", "day_on"))
        if (
            not kind.startswith(("no_", "only_"))
            or is_timed
            or excepted & {"emergency", "motorcar"}
        ):
            continue
        runs = arcs.runs(each, node_of, is_u_turn=kind.endswith("u_turn"))
        unplaced += not runs
        banned |= runs if kind.startswith("no_") else arcs.departures_from(runs)
    if unplaced:
        warnings.append(
            f"{unplaced:,} of {len(restrictions):,} turn restrictions are on roads that are not "
            "kept, or do not connect, and were left out."
        )
    return replace(roads, banned_turns=tuple(sorted(banned)))


class _ArcIndex:
    def __init__(self, roads: Roads) -> None:
        self._way, self._head = roads.source_id, roads.arc_head.tolist()
        self._leaving, self._of_way = defaultdict(list), defaultdict(list)
        for arc in np.flatnonzero(roads.legal).tolist():
            self._leaving[int(roads.arc_tail[arc])].append(arc)
            self._of_way[roads.source_id[arc >> 1]].append(arc)

    def runs(self, each: Restriction, node_of: Mapping[int, int], is_u_turn: bool) -> set[_Run]:
        """The sequences of arcs that a restriction describes."""
        runs: list[_Run] = [(arc,) for way in each.from_ways for arc in self._of_way[way]]
        if each.via_nodes:
            runs = [run for run in runs if self._head[run[0]] == node_of.get(each.via_nodes[0])]
        else:
            runs = self._along(runs, set(each.via_ways))
        return {
            (*run, arc)
            for run in runs
            for arc in self._onward(run)
            if self._way[arc >> 1] in each.to_ways
            and (
                self._way[arc >> 1] != self._way[run[-1] >> 1] or is_u_turn == (arc == run[-1] ^ 1)
            )
        }

    def departures_from(self, runs: set[_Run]) -> set[_Run]:
        """The turns that an `only_` restriction bans: every way of leaving its runs early."""
        starts = {run[:length] for run in runs for length in range(1, len(run))}
        turns = {(*start, arc) for start in starts for arc in self._onward(start)}
        return turns - starts - runs

    def _along(self, runs: list[_Run], via: set[str]) -> list[_Run]:
        """Each continuation of the runs that has driven all the via ways."""
        through: list[_Run] = []
        for _ in range(_MOST_VIA_ARCS):
            runs = [
                (*run, arc)
                for run in runs
                for arc in self._onward(run)
                if self._way[arc >> 1] in via and arc not in run and arc ^ 1 not in run
            ][:1000]
            through += [run for run in runs if via <= {self._way[arc >> 1] for arc in run}]
        return through

    def _onward(self, run: _Run) -> list[int]:
        return self._leaving[self._head[run[-1]]]
