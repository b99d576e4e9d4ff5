"""Gathering OpenStreetMap's elements, in any order and from any of its formats, into ways."""

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from goldenhour.base import Bounds, Floats, InputError, straight_meters
from goldenhour.city.reading.gis.crs import check_degrees
from goldenhour.city.reading.roads.ways import Ids, Restriction, Tags, Ways, is_road_key
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.zones_and_hospitals import Hospital

_SAME_HOSPITAL_METERS = 300


class Member(NamedTuple):
    kind: str
    """`n`, `w` or `r`."""
    ref: int
    role: str


class _HospitalSite(NamedTuple):
    """A hospital, at the middle of its own points, nodes and ways."""

    name: str
    lon_lat: Sequence[float]
    nodes: Sequence[int] = ()
    ways: Sequence[int] = ()


def is_hospital(tags: Tags) -> bool:
    return "hospital" in (tags.get("amenity"), tags.get("healthcare"))


def refuse_partial_reply(remark: str, source: str) -> None:
    """Refuse an Overpass reply that ran out of time or memory. Its remark is the only sign."""
    if "error" in remark.lower():
        raise InputError(
            f"{source} is only part of an Overpass reply ({remark.strip()[:200]!r}): fetch it again"
        )


class Elements:
    """Collects the roads, barriers, hospitals and turn restrictions that a parser finds.

    It keeps nothing outside `within`. A `lon_lat` alternates longitudes and latitudes, or NaN.
    """

    def __init__(self, source: str, within: Bounds | None) -> None:
        self.source, self.within = source, within
        self._node_ids, self._node_lon_lat = array("q"), array("d")
        self._inside: set[int] = set()
        self._has_nodes = False
        self._offsets, self._refs, self._lon_lat = array("i", [0]), array("q"), array("d")
        self._roads: dict[int, tuple[str, Tags]] = {}
        self._shared_tags: dict[tuple[tuple[str, str], ...], Tags] = {}
        self._outlines: dict[int, tuple[Sequence[int], Sequence[float]]] = {}
        self._barriers: dict[int, Tags] = {}
        self._restrictions: dict[int, Restriction] = {}
        self._sites: list[_HospitalSite] = []

    def is_near(self, lon: float, lat: float) -> bool:
        box = self.within
        return box is None or (box.west <= lon <= box.east and box.south <= lat <= box.north)

    def add_node(self, node: int, lon: float, lat: float, tags: Tags) -> None:
        self._has_nodes = True
        if self.within:
            if not self.is_near(lon, lat):
                return
            self._inside.add(node)
        self._node_ids.append(node)
        self._node_lon_lat.extend((lon, lat))
        if tags:
            if "barrier" in tags:
                self._barriers[node] = tags
            if is_hospital(tags):
                self._sites.append(_HospitalSite(_hospital_name(tags, "node", node), (lon, lat)))

    def add_way(
        self, way: int, refs: Sequence[int], tags: Tags, lon_lat: Sequence[float] = ()
    ) -> None:
        if self.within and self._has_nodes and not lon_lat and self._inside.isdisjoint(refs):
            return
        if is_hospital(tags):
            self._sites.append(_HospitalSite(_hospital_name(tags, "way", way), lon_lat, refs))
        if "highway" not in tags:
            if "building" not in tags:  # It may be the outline of a hospital's grounds.
                self._outlines[way] = refs, lon_lat
        elif len(refs) > 1 and way not in self._roads:
            self._refs.extend(refs)
            self._lon_lat.extend(
                lon_lat if len(lon_lat) == 2 * len(refs) else [math.nan] * (2 * len(refs))
            )
            self._offsets.append(len(self._refs))
            pairs = tuple(pair for pair in tags.items() if is_road_key(pair[0]))
            name = tags.get("name") or tags.get("name:en") or tags.get("ref", "")
            self._roads[way] = name, self._shared_tags.setdefault(pairs, dict(pairs))

    def add_relation(
        self, relation: int, members: Sequence[Member], tags: Tags, lon_lat: Sequence[float] = ()
    ) -> None:
        def refs(kind: str, *roles: str) -> tuple[int, ...]:
            return tuple(each.ref for each in members if each.kind == kind and each.role in roles)

        def ways(role: str) -> tuple[str, ...]:
            return tuple(map(str, refs("w", role)))

        if tags.get("type", "").startswith("restriction"):
            self._restrictions[relation] = Restriction(
                tags, ways("from"), refs("n", "via"), ways("via"), ways("to")
            )
        elif is_hospital(tags):
            name = _hospital_name(tags, "relation", relation)
            self._sites.append(_HospitalSite(name, lon_lat, refs("n", ""), refs("w", "outer", "")))

    def hospital_outlines(self) -> set[int]:
        """The ways that hospitals' relations are made of."""
        return {way for site in self._sites for way in site.ways}

    def ways(self) -> Ways:
        where = f" inside the boundary ({self.within})" if self.within else ""
        if not self._roads:
            raise InputError(f"{self.source} has no way with a highway tag{where}")
        node_ids, first = np.unique(np.array(self._node_ids, np.int64), return_index=True)
        nodes = node_ids, _rows(self._node_lon_lat)[first]
        refs, points = np.array(self._refs, np.int64), _rows(self._lon_lat)
        unknown = np.isnan(points).any(axis=1)
        points[unknown] = _look_up(refs[unknown], *nodes)
        known = ~np.isnan(points).any(axis=1)
        if not known.any():
            raise InputError(
                f"{self.source} has ways but none of their nodes{where}. "
                "An Overpass query needs `out geom;` or `(._;>;); out;`"
            )
        check_degrees(points[known], self.source)
        offsets = np.array(self._offsets, np.int32)
        broken = int(np.logical_or.reduceat(~known, offsets[:-1]).sum())
        warning = f"{self.source}: {broken:,} of its ways lack some nodes, and were cut there."
        return Ways(
            self.source,
            Lines(offsets, points[:, 0], points[:, 1]),
            ids=list(map(str, self._roads)),
            names=[name for name, _ in self._roads.values()],
            tags=[tags for _, tags in self._roads.values()],
            node_ids=refs,
            barriers=self._barriers,
            restrictions=list(self._restrictions.values()),
            hospitals=_without_duplicates(self._hospitals(*nodes)),
            warnings=(warning,) if broken and not self.within else (),
        ).keeping(np.asarray(known))

    def _hospitals(self, node_ids: Ids, node_points: Floats) -> Iterable[Hospital]:
        for site in self._sites:
            refs, lon_lat = list(site.nodes), list(site.lon_lat)
            for more_refs, more_lon_lat in filter(None, map(self._outlines.get, site.ways)):
                refs += more_refs
                lon_lat += more_lon_lat
            found = _look_up(np.array(refs, np.int64), node_ids, node_points)
            points = np.concatenate([_rows(lon_lat), found])
            if len(points := points[(np.abs(points) <= (180, 90)).all(axis=1)]):
                lon, lat = (points.min(axis=0) + points.max(axis=0)) / 2
                yield Hospital(site.name, round(float(lat), 7), round(float(lon), 7))


def _rows(lon_lat: Sequence[float]) -> Floats:
    return np.array(lon_lat, np.float64).reshape(-1, 2)


def _look_up(refs: Ids, node_ids: Ids, node_points: Floats) -> Floats:
    if not len(node_ids):
        return np.full((len(refs), 2), np.nan)
    place = np.searchsorted(node_ids, refs).clip(max=len(node_ids) - 1)
    return np.where((node_ids[place] == refs)[:, None], node_points[place], np.nan)


def _hospital_name(tags: Tags, kind: str, element: int) -> str:
    return tags.get("name") or tags.get("name:en") or f"Hospital ({kind} {element})"


def _without_duplicates(hospitals: Iterable[Hospital]) -> tuple[Hospital, ...]:
    """Drop duplicates: a hospital is often mapped twice, as a point and as its grounds."""
    by_name: dict[str, list[Hospital]] = {}
    for new in hospitals:
        namesakes = by_name.setdefault(new.name.casefold(), [])
        lat, lon = [each.lat for each in namesakes], [each.lon for each in namesakes]
        if (straight_meters(lat, lon, new.lat, new.lon) > _SAME_HOSPITAL_METERS).all():
            namesakes.append(new)
    kept = (each for namesakes in by_name.values() for each in namesakes)
    return tuple(sorted(kept, key=lambda each: (each.name, each.lat, each.lon)))
