"""Exporting a vehicle's network as OSMnx's GraphML or as a GeoPackage."""

import re
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely
from numpy.typing import NDArray

from goldenhour.base import Floats, InputError, replacing, row_of_each
from goldenhour.city.roads.vehicle_network import Network

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def export_network(network: Network, edge_seconds: Floats, path: Path) -> None:
    """Write each edge as one direction of a road, with its `length` and `travel_time`."""
    write = {".graphml": _write_graphml, ".gpkg": _write_geopackage}.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: a network's name ends in .graphml or .gpkg")
    segment, shapes = network.arcs[network.arc_offsets[:-1]] >> 1, network.shapes
    lines = shapely.linestrings(shapes.lon, shapes.lat, indices=row_of_each(shapes.offsets))
    names = [_NOT_IN_XML.sub(" ", network.edge_name(edge)) for edge in range(len(segment))]
    columns = {
        "u": network.graph.tail,
        "v": network.graph.head,
        "osmid": np.array(network.roads.source_id, dtype=object)[segment],
        "highway": np.array(network.roads.road_class, dtype=object)[segment],
        "name": np.array(names, dtype=object),
        "length": network.meters,
        "travel_time": edge_seconds,
    }
    with replacing(path) as temporary:
        write(network, np.asarray(lines), columns, temporary)


def _write_graphml(
    network: Network, lines: NDArray[Any], columns: dict[str, NDArray[Any]], path: Path
) -> None:
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified="True")
    for node, (lon, lat) in enumerate(zip(network.node_lon, network.node_lat, strict=True)):
        graph.add_node(node, x=str(lon), y=str(lat))
    for edge, wkt in enumerate(shapely.to_wkt(lines, rounding_precision=-1)):
        facts = {name: str(values[edge]) for name, values in columns.items() if values[edge] != ""}
        ends = int(facts.pop("u")), int(facts.pop("v"))
        graph.add_edge(*ends, **facts, geometry=wkt, oneway=str(network.twin[edge] < 0))
    nx.write_graphml(graph, path)


def _write_geopackage(
    network: Network, lines: NDArray[Any], columns: dict[str, NDArray[Any]], path: Path
) -> None:
    import pyogrio.raw

    points = shapely.points(network.node_lon, network.node_lat)
    layers = (
        ("edges", "LineString", lines, columns | {"oneway": np.full(len(lines), "yes", object)}),
        ("nodes", "Point", points, {"node": np.arange(len(network.node_lon))}),
    )
    for layer, kind, shapes, fields in layers:
        pyogrio.raw.write(
            path, shapely.to_wkb(shapes), list(fields.values()), list(fields),
            layer=layer, driver="GPKG", geometry_type=kind, crs="EPSG:4326",
        )  # fmt: skip
