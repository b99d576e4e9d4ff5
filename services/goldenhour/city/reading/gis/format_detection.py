"""Telling a map's format from its first bytes, whatever its name."""

import codecs
import json
import re
from enum import Enum, auto
from pathlib import Path
from typing import Any

from goldenhour.base import InputError
from goldenhour.tables import check_json_depth, decode

MAX_DOCUMENT_BYTES = 2**30
"""The size limit for JSON and GraphML, which are parsed whole."""


class Format(Enum):
    PBF = auto()
    OSM_XML = auto()
    GRAPHML = auto()
    JSON = auto()
    GEOPACKAGE = auto()
    SHAPEFILE = auto()


_SIGNATURES = {
    Format.PBF: rb"\A.{6}OSMHeader",
    Format.GEOPACKAGE: rb"\ASQLite format 3\0",
    Format.SHAPEFILE: rb"\A\0\0\x27\x0a",
}
_TEXT_SIGNATURES = {
    Format.JSON: rb'\A[\s\x1e]*\{\s*(["}]|\Z)',
    Format.OSM_XML: rb"\A\s*(?=<).*<osm[\s>]",
    Format.GRAPHML: rb"\A\s*(?=<).*<graphml[\s>]",
}


def format_of(plain: Path) -> Format | None:
    with plain.open("rb") as file:
        start = file.read(8192)
    # Without its byte-order mark and zeros, the ASCII in any Unicode text is plain.
    text = start.replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)
    for signatures, data in ((_SIGNATURES, start), (_TEXT_SIGNATURES, text)):
        for kind, signature in signatures.items():
            if re.match(signature, data, re.DOTALL):
                return kind
    return None


def read_whole(plain: Path, source: str) -> bytes:
    if plain.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{source} is too large: the limit for JSON and GraphML is "
            f"{MAX_DOCUMENT_BYTES // 2**20:,} MB. Give OSM PBF or a GeoPackage"
        )
    return plain.read_bytes()


def read_json(plain: Path, source: str, encoding: str | None) -> tuple[dict[str, Any], list[str]]:
    """The file's object and warnings. Features on a line each become one feature collection."""
    text, warnings = decode(read_whole(plain, source).replace(b"\x1e{", b" {"), source, encoding)
    check_json_depth(text.encode(errors="replace"), source)
    try:
        try:
            return json.loads(text), warnings
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or not text[error.pos :].startswith("{"):
                raise
            features = [json.loads(line) for line in text.split("\n") if line.strip()]
            return {"type": "FeatureCollection", "features": features}, warnings
    except ValueError as error:
        raise InputError(f"{source} is cut off or is not valid JSON ({error})") from None
