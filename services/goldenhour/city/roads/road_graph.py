"""The road graph of a whole city, from which each vehicle's network is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from goldenhour.base import Bools, Bounds, Floats, Ints, Plane, Point, Vehicle
from goldenhour.city.roads.polylines import Lines


@dataclass(frozen=True, eq=False)
class Roads:
    """Segments of road that meet only at their ends, each with one class, name and speed limit.

    An *arc* is a segment in one direction: arc `2 * s` follows segment `s` from `start[s]` to
    `end[s]`, and arc `2 * s + 1` runs back. Travel times and road conditions belong to arcs.
    """

    node_lon: Floats
    node_lat: Floats

    # For each segment.
    start: Ints
    end: Ints
    shapes: Lines
    meters: Floats
    road_class: tuple[str, ...]
    """OpenStreetMap's `highway` value, or empty if the file gave none."""
    name: tuple[str, ...]
    source_id: tuple[str, ...]
    """The id, in the user's file, of the line that the segment was cut from."""

    # For each arc.
    maxspeed_kmh: Floats
    """NaN where no limit is known."""
    legal: Bools
    """False against a one-way street."""
    allowed: Mapping[Vehicle, Bools]
    """Whether the vehicle may drive the arc, by direction, class, width and access."""

    banned_turns: tuple[tuple[int, ...], ...] = ()
    """Runs of consecutive arcs that turn restrictions forbid: two, or more for a via way."""

    @property
    def arc_count(self) -> int:
        return 2 * len(self.start)

    @cached_property
    def arc_tail(self) -> Ints:
        return np.column_stack([self.start, self.end]).ravel()

    @cached_property
    def arc_head(self) -> Ints:
        return np.column_stack([self.end, self.start]).ravel()

    @cached_property
    def bounds(self) -> Bounds:
        lat, lon = self.shapes.lat, self.shapes.lon
        return Bounds(float(lat.min()), float(lon.min()), float(lat.max()), float(lon.max()))

    @cached_property
    def plane(self) -> Plane:
        """The city's projection. Longitudes are averaged as angles, to span the 180th meridian."""
        lon = np.angle(np.exp(1j * np.radians(self.node_lon)).sum(), deg=True)
        return Plane(Point(round(float(self.node_lat.mean()), 6), round(float(lon), 6)))
