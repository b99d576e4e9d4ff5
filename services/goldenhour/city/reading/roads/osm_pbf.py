"""Reading OpenStreetMap's binary format (PBF), streamed by libosmium."""

import math
import tempfile
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium
from osmium.filter import IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY

from goldenhour.base import InputError, Progress
from goldenhour.city.reading.roads.osm_elements import Elements, Member, is_hospital

_HOSPITAL_TAGS = (("amenity", "hospital"), ("healthcare", "hospital"))
_WKB_HEADER_BYTES = 9
_IN_MEMORY_BYTES = 32 * 2**20


def read_pbf(plain: Path, elements: Elements, progress: Progress) -> None:
    """Stream a file into `elements`. A large file's node positions stay on disk, to save memory."""
    with tempfile.TemporaryDirectory(prefix="goldenhour-") as folder:
        is_small = plain.stat().st_size < _IN_MEMORY_BYTES
        index = "sparse_mem_array" if is_small else f"sparse_file_array,{Path(folder, 'nodes')}"
        try:
            _read(osmium.io.File(str(plain.absolute()), "pbf"), index, elements, progress)
        except (RuntimeError, UnicodeDecodeError) as error:
            raise InputError(f"{elements.source} is cut off or damaged ({error})") from None


def _read(file: osmium.io.File, index: str, elements: Elements, progress: Progress) -> None:
    def scan(kind: osmium.osm.osm_entity_bits, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(file, kind, osmium.io.ThreadPool(2, 4))
        for each in filters:
            processor.with_filter(each)
        for count, element in enumerate(processor):
            if not count % 4096:
                progress.check()
            yield element

    positions = osmium.index.create_map(index)
    locate = osmium.NodeLocationsForWays(positions)
    locate.ignore_errors()
    for node in scan(NODE, locate, KeyFilter("barrier", "amenity", "healthcare")):
        tags = dict(node.tags)
        if ("barrier" in tags or is_hospital(tags)) and node.location.valid():
            elements.add_node(node.id, node.lon, node.lat, tags)
    for relation in scan(RELATION, KeyFilter("type")):
        members = [Member(each.type, each.ref, each.role) for each in relation.members]
        elements.add_relation(relation.id, members, dict(relation.tags))
    wanted = [KeyFilter("highway"), TagFilter(*_HOSPITAL_TAGS)]
    if outlines := {way for way in elements.hospital_outlines() if way > 0}:
        wanted.append(IdFilter(outlines))
    shapes = osmium.geom.WKBFactory()
    for each in wanted:
        for way in scan(WAY, each, locate):
            nodes = way.nodes
            if len(nodes) > 1 and (elements.within is None or _comes_near(nodes, elements)):
                refs = [node.ref for node in nodes]
                elements.add_way(way.id, refs, dict(way.tags), _lon_lat(nodes, shapes))


def _comes_near(nodes: Any, elements: Elements) -> bool:
    """Whether a way's ends or middle are unknown or in `within`, which has a wide margin."""
    places = (nodes[index].location for index in (0, len(nodes) // 2, len(nodes) - 1))
    return any(not each.valid() or elements.is_near(each.lon, each.lat) for each in places)


def _lon_lat(nodes: Any, shapes: osmium.geom.WKBFactory) -> "array[float]":
    """A way's positions, through WKB if every node is known, which is several times faster."""
    try:
        wkb = shapes.create_linestring(nodes, osmium.geom.use_nodes.ALL)
        return array("d", bytes.fromhex(wkb)[_WKB_HEADER_BYTES:])
    except osmium.InvalidLocationError:
        points = ((n.lon, n.lat) if n.location.valid() else (math.nan, math.nan) for n in nodes)
        return array("d", (degrees for point in points for degrees in point))
