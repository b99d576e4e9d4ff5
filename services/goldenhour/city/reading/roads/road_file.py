"""Reading roads from a file of any supported format."""

from dataclasses import replace
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from goldenhour.base import Bounds, InputError, Progress
from goldenhour.city.reading.gis.boundary import clip, reading_bounds
from goldenhour.city.reading.gis.features import geojson_features
from goldenhour.city.reading.gis.format_detection import Format, format_of, read_json
from goldenhour.city.reading.gis.layers import GIS_SUFFIXES, LayerChoice, layer_of, read_layer
from goldenhour.city.reading.roads.gis_roads import layer_ways
from goldenhour.city.reading.roads.osm_elements import Elements
from goldenhour.city.reading.roads.osm_xml import read_osm_xml
from goldenhour.city.reading.roads.overpass import read_overpass
from goldenhour.city.reading.roads.ways import Ways
from goldenhour.tables import TableOptions, unpacked

ROAD_SUFFIXES = (".pbf", ".osm", ".graphml", *GIS_SUFFIXES, ".xml")


def read_ways(
    path: Path,
    choice: LayerChoice | None = None,
    options: TableOptions | None = None,
    boundary: BaseGeometry | None = None,
    progress: Progress | None = None,
) -> Ways:
    choice, options = choice or LayerChoice(), options or TableOptions()
    progress = progress or Progress()
    within = None if boundary is None else reading_bounds(boundary)
    with unpacked(path, ROAD_SUFFIXES, prefer="road") as plain:
        ways = _read(plain, Elements(str(path), within), choice, options, progress)
    return ways if boundary is None else clip(ways, boundary)


def _read(
    plain: Path, elements: Elements, choice: LayerChoice, options: TableOptions, progress: Progress
) -> Ways:
    source = elements.source
    match format_of(plain):
        case Format.PBF:
            from goldenhour.city.reading.roads.osm_pbf import read_pbf

            read_pbf(plain, elements, progress)
            return elements.ways()
        case Format.OSM_XML:
            read_osm_xml(plain, elements, progress)
            return elements.ways()
        case Format.GRAPHML:
            from goldenhour.city.reading.roads.graphml import read_graphml

            return read_graphml(plain, source, choice.crs)
        case Format.JSON:
            return _read_json(plain, elements, choice, options)
        case Format.GEOPACKAGE | Format.SHAPEFILE:
            return _read_gdal(plain, source, choice, options, elements.within)
    raise InputError(
        f"{source} is not a road map: expected OSM PBF or XML, Overpass JSON, GeoJSON, "
        "a GeoPackage, a shapefile or GraphML"
    )


def _read_json(plain: Path, elements: Elements, choice: LayerChoice, options: TableOptions) -> Ways:
    document, warnings = read_json(plain, elements.source, options.encoding)
    if "elements" in document:
        read_overpass(document, elements)
        ways = elements.ways()
    else:
        features = geojson_features(document, elements.source)
        ways = layer_ways(layer_of(features, elements.source, (1,), choice, options))
    return replace(ways, warnings=(*warnings, *ways.warnings))


def _read_gdal(
    plain: Path, source: str, choice: LayerChoice, options: TableOptions, within: Bounds | None
) -> Ways:
    layer = read_layer(
        plain, source, dimensions=(1,), prefer="road", choice=choice, options=options, within=within
    )
    return layer_ways(layer)
