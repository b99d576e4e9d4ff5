"""Reading roads from OSMnx's GraphML: nodes with `x` and `y`, and an edge for each direction."""

import io
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

import networkx as nx
import numpy as np
import shapely
from shapely.errors import ShapelyError

from goldenhour.base import InputError, offsets_of
from goldenhour.city.reading.gis.crs import to_wgs84
from goldenhour.city.reading.gis.format_detection import read_whole
from goldenhour.city.reading.roads.gis_roads import items_of, tag_value
from goldenhour.city.reading.roads.osm_xml import check_depth, strict_parser
from goldenhour.city.reading.roads.ways import Ways, is_road_key
from goldenhour.city.roads.polylines import Lines

_BAD_GRAPH = (expat.ExpatError, ParseError, nx.NetworkXError, LookupError, ValueError, TypeError)


class _Edge(NamedTuple):
    tail: str
    head: str
    points: tuple[tuple[float, ...], ...]
    facts: dict[str, str]


def read_graphml(plain: Path, source: str, fallback_crs: str | None) -> Ways:
    graph = _parse(read_whole(plain, source), source)
    edges = [_edge(graph, a, b, facts, source) for a, b, facts in graph.edges(data=True)]
    if not edges:
        raise InputError(f"{source} has no edges")
    if graph.is_directed():
        edges = list(_paired(edges))
    stated = str(graph.graph["crs"]) if "crs" in graph.graph else None
    xy = np.array([point for edge in edges for point in edge.points])
    lon, lat = to_wgs84(xy, stated, fallback_crs, source).T
    offsets = offsets_of(np.array([len(edge.points) for edge in edges], np.int32))
    number = {node: index for index, node in enumerate(graph)}
    node_ids = -1 - np.arange(len(xy), dtype=np.int64)  # Edges meet only at their ends.
    node_ids[offsets[:-1]] = [number[edge.tail] for edge in edges]
    node_ids[offsets[1:] - 1] = [number[edge.head] for edge in edges]
    return Ways(
        source,
        Lines(offsets, lon, lat),
        ids=[items_of(e.facts.get("osmid", f"{e.tail}-{e.head}"))[0] for e in edges],
        names=[items_of(edge.facts.get("name", ""))[0] for edge in edges],
        tags=[
            {key: tag_value(key, text) for key, text in edge.facts.items() if is_road_key(key)}
            for edge in edges
        ],
        node_ids=node_ids,
        own_classes=True,
        barriers={number[n]: _texts(tags) for n, tags in graph.nodes.items() if "barrier" in tags},
    )


def _parse(data: bytes, source: str) -> Any:
    parser, opened, closed = strict_parser(source), itertools.count(1), [0]

    def close(_: str) -> None:
        closed[0] += 1

    parser.StartElementHandler = lambda *_: check_depth(next(opened) - closed[0], source)
    parser.EndElementHandler = close
    try:
        parser.Parse(data, True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except InputError:
        raise
    except _BAD_GRAPH as error:
        raise InputError(f"{source} is cut off or is not valid GraphML ({error})") from None


def _edge(graph: Any, tail: str, head: str, facts: dict[str, object], source: str) -> _Edge:
    texts = _texts(facts)
    if not graph.is_directed() and (texts.get("from"), texts.get("to")) == (head, tail):
        tail, head = head, tail
    start, end = _position(graph, tail, source), _position(graph, head, source)
    try:
        shape = shapely.from_wkt(texts.get("geometry"))
    except (ShapelyError, NotImplementedError) as error:
        raise InputError(f"{source}, edge {tail} to {head}: bad geometry ({error})") from None
    points = list(map(tuple, shapely.get_coordinates(shape).tolist()))
    if points and np.hypot(*np.subtract(points[0], start)) > np.hypot(*np.subtract(points[0], end)):
        points.reverse()
    return _Edge(tail, head, (start, *points[1:-1], end), texts)


def _position(graph: Any, node: str, source: str) -> tuple[float, float]:
    try:
        return float(graph.nodes[node]["x"]), float(graph.nodes[node]["y"])
    except (KeyError, ValueError):
        raise InputError(f"{source}, node {node!r} needs numbers for 'x' and 'y'") from None


def _texts(facts: dict[str, object]) -> dict[str, str]:
    return {key: str(value) for key, value in facts.items() if str(value) not in ("", "nan")}


def _paired(edges: list[_Edge]) -> Iterator[_Edge]:
    """Merge each edge with its mirror image into one two-way road. Any other edge is one-way."""
    waiting: dict[tuple[object, ...], list[_Edge]] = {}
    for edge in edges:
        if mirrors := waiting.get((edge.head, edge.tail, edge.points[::-1])):
            first = mirrors.pop()
            first.facts["oneway"] = "no"
            if edge.facts.get("maxspeed") != first.facts.get("maxspeed"):
                first.facts["maxspeed:backward"] = edge.facts.get("maxspeed", "none")
        else:
            edge.facts["oneway"] = "yes"
            waiting.setdefault((edge.tail, edge.head, edge.points), []).append(edge)
            yield edge
