"""Reading roads from a GIS layer, with its attributes translated to OpenStreetMap tags."""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from goldenhour.base import offsets_of
from goldenhour.city.reading.gis.layers import Layer
from goldenhour.city.reading.roads.ways import Tags, Ways, is_road_key
from goldenhour.city.roads.polylines import Lines
from goldenhour.tables import Column, Table

CLASS = Column("highway", ("fclass", "road_class", "road_type", "mtfcc", "class", "type"))
ONEWAY = Column("oneway")
MAXSPEED = Column("maxspeed", ("speed_limit", "maxspeed_kmh"))
ROAD_ID = Column("road_id", ("osm_id", "id", "edge_id", "link_id", "way_id", "linearid"))
ROAD_NAME = Column("road_name", ("name", "street_name", "street", "fullname", "ref"))

_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "power", "boundary", "man_made")
_HSTORE_PAIR = re.compile(r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"')
_LIST_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,\[\]]+)""")
_GEOFABRIK_ONEWAY = {"b": "no", "f": "yes", "t": "-1"}


def items_of(text: str) -> list[str]:
    """The values in `['primary', 'secondary']`, which OSMnx writes for ways that it merged."""
    if not (text.startswith("[") and text.endswith("]")):
        return [text]
    return ["".join(groups) for groups in _LIST_ITEM.findall(text)] or [""]


def tag_value(key: str, text: str) -> str:
    """An attribute as a tag: the first of a list, but all of its limits, so the lowest applies."""
    items = items_of(text.strip())
    value = ";".join(items) if key.startswith(("max", "width")) else items[0]
    return "_".join(value.lower().split()) if key == "highway" else value


def layer_ways(layer: Layer) -> Ways:
    table = layer.table
    parts, feature = shapely.get_parts(layer.shapes, return_index=True)
    whole = ~shapely.is_empty(parts)
    parts, features = parts[whole], feature[whole].tolist()
    lon, lat = shapely.get_coordinates(parts).T
    ids = _texts(table, ROAD_ID)
    names, tags = _texts(table, ROAD_NAME), _tags(table)
    return Ways(
        table.source,
        Lines(offsets_of(shapely.get_num_coordinates(parts).astype(np.int32)), lon, lat),
        ids=[ids[index] or f"feature {table.row_numbers[index]}" for index in features],
        names=[_name(names[index]) for index in features],
        tags=[tags[index] for index in features],
        own_classes=True,
        warnings=tuple(table.warnings),
    )


def _name(text: str) -> str:
    """A street name, or empty if an export to another code page turned it into question marks."""
    return "" if "??" in text else items_of(text)[0]


def _header(table: Table, column: Column) -> str | None:
    """Find a column. A header that is exactly its role wins over others that only look like it."""
    if column.role in table.names and not table.options.headers_for(column.role):
        return column.role
    return table.find(column)


def _texts(table: Table, column: Column) -> Sequence[str]:
    if "id" in table.names and column is ROAD_ID and not table.options.headers_for(column.role):
        return table.text("osm_id" if "osm_id" in table.names else "id", required=False)
    header = _header(table, column)
    return table.text(header, required=False) if header else [""] * len(table)


def _tags(table: Table) -> list[Tags]:
    headers = {name.lower(): name for name in table.names}
    headers = {
        key: name
        for key, name in headers.items()
        if is_road_key(key) or key in (*_OTHER_LINES, "other_tags")
    }
    for column in (CLASS, ONEWAY, MAXSPEED):
        if header := _header(table, column):
            headers[column.role] = header
    columns = {key: table.cells(name) for key, name in headers.items()}
    if "oneway" in columns:
        columns["oneway"] = _oneway_cells(table, columns["oneway"])
    if "mph" in headers.get("maxspeed", "").lower():
        columns["maxspeed"] = [cell and f"{cell} mph" for cell in columns["maxspeed"]]
    rows = list(zip(*columns.values(), strict=True)) or [()] * len(table)
    distinct = {row: _row_tags(dict(zip(columns, row, strict=True))) for row in set(rows)}
    return [distinct[row] for row in rows]


def _row_tags(cells: dict[str, str]) -> Tags:
    """A row's tags. GDAL puts most in `other_tags`, and mixes rivers and railways with roads."""
    is_other = "other_tags" in cells or any(cells.get(key) for key in _OTHER_LINES)
    cells = dict(_HSTORE_PAIR.findall(cells.get("other_tags", ""))) | cells
    tags = {key: tag_value(key, text) for key, text in cells.items() if is_road_key(key)}
    tags = {key: value for key, value in tags.items() if value}
    return {"highway": "no"} if is_other and "highway" not in tags else tags


def _oneway_cells(table: Table, cells: Sequence[str]) -> Sequence[str]:
    """Translate Geofabrik's B, F and T. Without a B or `fclass`, F and T are booleans."""
    values = {cell.strip().lower() for cell in set(cells)}
    if "b" in values or "fclass" in map(str.lower, table.names):
        return [_GEOFABRIK_ONEWAY.get(cell.strip().lower(), cell) for cell in cells]
    if values & {"t", "f"}:
        table.warnings.append(f"{table.source}: oneway T and F were read as true and false.")
    return cells
