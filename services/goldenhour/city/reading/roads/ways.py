"""The common form that every road reader returns, whatever the format of the file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Bools, offsets_of, row_of_each
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.zones_and_hospitals import Hospital

Tags: TypeAlias = Mapping[str, str]
Ids: TypeAlias = NDArray[np.int64]

_ROAD_KEYS = {
    *("highway", "oneway", "junction", "area", "service", "smoothness", "impassable"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "emergency"),
    *("maxspeed", "width", "est_width", "maxwidth", "maxheight", "bridge", "tunnel", "layer"),
}


def is_road_key(key: str) -> bool:
    """Whether a tag can bear on who drives a road, which way or how fast."""
    return key.partition(":")[0] in _ROAD_KEYS


@dataclass(frozen=True)
class Restriction:
    """An OpenStreetMap turn restriction. The turn passes one node, or one or more ways."""

    tags: Tags
    from_ways: tuple[str, ...]
    via_nodes: tuple[int, ...]
    via_ways: tuple[str, ...]
    to_ways: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Ways:
    """Polylines with OpenStreetMap tags, not yet cut at junctions into a graph."""

    source: str
    lines: Lines

    # For each line.
    ids: Sequence[str]
    names: Sequence[str]
    tags: Sequence[Tags]

    node_ids: Ids | None = None
    """For each vertex, in formats that have nodes. Other lines join by their coordinates."""
    own_classes: bool = False
    """Whether a `highway` that OpenStreetMap does not know may still be a road."""
    barriers: Mapping[int, Tags] = field(default_factory=dict)
    restrictions: Sequence[Restriction] = ()
    hospitals: tuple[Hospital, ...] = ()
    warnings: tuple[str, ...] = ()

    def keeping(self, vertices: Bools) -> "Ways":
        """Keep only some vertices. Each run of two or more becomes a line with its way's tags."""
        line = row_of_each(self.lines.offsets)
        linked = vertices[:-1] & vertices[1:] & (line[:-1] == line[1:])
        leaves, arrives = np.append(linked, False), np.insert(linked, 0, False)
        firsts, lasts = np.flatnonzero(leaves & ~arrives), np.flatnonzero(arrives & ~leaves)
        kept, origin = leaves | arrives, line[firsts].tolist()
        offsets = offsets_of((lasts - firsts + 1).astype(np.int32))
        return replace(
            self,
            lines=Lines(offsets, self.lines.lon[kept], self.lines.lat[kept]),
            ids=[self.ids[index] for index in origin],
            names=[self.names[index] for index in origin],
            tags=[self.tags[index] for index in origin],
            node_ids=None if self.node_ids is None else self.node_ids[kept],
        )
