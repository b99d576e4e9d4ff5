"""Loading a GIS file's raw shapes and attributes, from GeoJSON or through GDAL."""

import json
import shutil
import struct
import tempfile
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.errors import ShapelyError
from shapely.geometry import shape

from goldenhour.base import Bounds, InputError
from goldenhour.city.reading.gis.crs import WGS84, box_in
from goldenhour.city.reading.gis.format_detection import Format
from goldenhour.tables import cell_text, listed

Shapes: TypeAlias = NDArray[np.object_]

MAX_PROPERTY_CELLS = 200_000_000
"""A GeoJSON file's features times its distinct property names."""

_DIMENSIONS = {"Point": 0, "Line": 1, "Curve": 1, "Polygon": 2, "Surface": 2}
_BAD_GEOMETRY = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


@dataclass(eq=False)
class Features:
    shapes: Shapes
    """In `crs`. None where a feature has no shape."""
    columns: dict[str, list[str]]
    crs: str | None
    warnings: list[str] = field(default_factory=list)


def geojson_features(document: Mapping[str, Any], source: str) -> Features:
    kind = document.get("type")
    if "coordinates" in document or kind == "GeometryCollection":
        features = [{"geometry": document}]
    elif kind == "Feature":
        features = [dict(document)]
    elif kind == "FeatureCollection" and isinstance(document.get("features"), list):
        features = document["features"]
    else:
        raise InputError(f"{source} is JSON, but not GeoJSON: it has no feature collection")
    shapes = np.full(len(features), None, dtype=object)
    columns: dict[str, list[str]] = {}
    for index, feature in enumerate(features):
        try:
            shapes[index] = _shape(feature["geometry"])
            properties = _properties(feature)
        except _BAD_GEOMETRY as error:
            raise InputError(f"{source}, feature {index + 1} is not valid ({error!r})") from None
        for name, value in properties.items():
            if name not in columns:
                if len(columns) * len(features) > MAX_PROPERTY_CELLS:
                    raise InputError(f"{source} has too many property names: remove unused ones")
                columns[name] = [""] * len(features)
            columns[name][index] = _cell(value)
    return Features(shapes, columns, _geojson_crs(document.get("crs"), source))


def _shape(geometry: Any) -> object:
    if geometry is None:
        return None
    with np.errstate(invalid="ignore"):
        if geometry["type"] == "LineString":
            points = [point[:2] for point in geometry["coordinates"]]
            return shapely.linestrings(np.array(points, float)) if len(points) > 1 else None
        return shape(geometry)


def _properties(feature: Mapping[str, Any]) -> dict[str, Any]:
    """A feature's properties, with its own id and any nested OpenStreetMap tags."""
    properties = {"id": feature["id"]} if "id" in feature else {}
    properties.update((feature.get("properties") or {}).items())
    if isinstance(properties.get("tags"), dict):
        properties.update(properties.pop("tags"))
    return properties


def _cell(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else cell_text(value)
    if text.isascii():
        return text
    return text.encode(errors="replace").decode()  # JSON can spell half a character.


def _geojson_crs(stated: Any, source: str) -> str:
    if stated is None:
        return WGS84
    try:
        facts = stated["properties"] if isinstance(stated, dict) else {"name": stated}
        return str(facts["name"]) if "name" in facts else f"EPSG:{facts['code']}"
    except (LookupError, TypeError):
        raise InputError(f"{source} has a 'crs' with no name, such as EPSG:32645") from None


@dataclass(frozen=True)
class LayerQuery:
    """Which of a GeoPackage's layers to read, and which part of it."""

    dimensions: Collection[int]
    prefer: str = ""
    layers: Sequence[str] = ()
    within: Bounds | None = None


def gdal_features(
    plain: Path, source: str, kind: Format, wanted: LayerQuery, encoding: str | None
) -> Features:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with _linked_for_gdal(plain, source, kind) as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if kind is Format.GEOPACKAGE or path.with_suffix(".cpg").exists():
            encoding = None
        try:
            layer = _choose_layer(dict(pyogrio.list_layers(path).tolist()), source, wanted)
            crs = pyogrio.read_info(path, layer)["crs"]
            crs = None if crs is None or "Undefined" in crs[:40] else crs
            box = box_in(wanted.within, crs, source) if wanted.within and crs else None
            facts, _, wkb, values = pyogrio.raw.read(
                path, layer, encoding, force_2d=True, bbox=box, datetime_as_string=True
            )
        except UnicodeDecodeError:
            raise InputError(f"{source} has text that is not in its stated encoding") from None
        except (DataSourceError, DataLayerError) as error:
            cause = str(error).replace(str(path), plain.name).split(";")[0]
            raise InputError(f"{source} is cut off or damaged ({cause})") from None
        shapes = shapely.from_wkb(wkb, on_invalid="ignore")
    columns = {
        str(name): list(map(cell_text, column.tolist()))
        for name, column in zip(facts["fields"], values, strict=True)
    }
    return Features(shapes, columns, crs)


def _choose_layer(geometry_types: Mapping[str, str | None], source: str, wanted: LayerQuery) -> str:
    spatial = {name: kind for name, kind in geometry_types.items() if kind}
    if not spatial:
        raise InputError(f"{source} has no layer of shapes")
    if len(spatial) == 1:
        return next(iter(spatial))
    fitting = [
        name
        for name, kind in spatial.items()
        if all(size in wanted.dimensions for word, size in _DIMENSIONS.items() if word in kind)
    ]
    named = [name for name in fitting if name in wanted.layers]
    preferred = [name for name in fitting if wanted.prefer in name.lower()]
    if not named and (unknown := [name for name in wanted.layers if name not in spatial]):
        raise InputError(
            f"--layer: {source} has no layer {listed(unknown)}. It has {listed(list(spatial), 20)}"
        )
    if len(found := named or preferred or fitting) != 1:
        names = listed(found or list(spatial), 20)
        why = "more than one fits: choose with --layer NAME" if found else "none of the right kind"
        raise InputError(f"{source} has several layers ({names}), and {why}")
    return found[0]


@contextmanager
def _linked_for_gdal(plain: Path, source: str, kind: Format) -> Iterator[Path]:
    """Link to the file under a name in which GDAL finds the format, and no archive or address."""
    parts = _shapefile_parts(plain, source) if kind is Format.SHAPEFILE else {".gpkg": plain}
    with tempfile.TemporaryDirectory(prefix="goldenhour-") as folder:
        links = [Path(folder, f"layer{suffix}") for suffix in parts]
        for link, part in zip(links, parts.values(), strict=True):
            try:
                link.symlink_to(part.resolve())
            except OSError:
                shutil.copyfile(part, link)
        yield links[0]


def _shapefile_parts(plain: Path, source: str) -> dict[str, Path]:
    """A shapefile's files, .shp first. Sizes are checked, since GDAL accepts a cut-off file."""
    beside = {
        each.suffix.lower(): each for each in plain.parent.iterdir() if each.stem == plain.stem
    }
    parts = {".shp": beside.get(".shp", plain)}
    parts |= {each: beside[each] for each in (".shx", ".dbf", ".prj", ".cpg") if each in beside}
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(
                f"{source} lacks {plain.stem}{suffix}: a shapefile is several files, kept together"
            )
        with parts[suffix].open("rb") as file:
            header = file.read(32).ljust(32, b"\xff")
        if suffix == ".dbf":
            rows, header_bytes, row_bytes = struct.unpack_from("<IHH", header, 4)
            promised_bytes = header_bytes + rows * row_bytes
        else:
            promised_bytes = 2 * struct.unpack_from(">I", header, 24)[0]
        if parts[suffix].stat().st_size < promised_bytes:
            raise InputError(f"{source} is cut off: {parts[suffix].name} is not whole")
    return parts
