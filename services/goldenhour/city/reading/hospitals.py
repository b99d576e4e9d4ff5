"""Reading hospitals from a table, or from a GIS file's points and outlines."""

import math
import re
from collections import Counter
from pathlib import Path

import shapely

from goldenhour.base import InputError
from goldenhour.city.reading.gis.layers import LayerChoice
from goldenhour.city.reading.gis.points_or_polygons import read_located
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.zones_and_hospitals import Hospital, capabilities_of
from goldenhour.tables import Column, Table, TableOptions, listed

MAX_AMBULANCES = 10_000

NAME = Column(
    "name",
    (
        *("hospital", "hospital_name", "name_of_hospital", "facility", "facility_name", "name_en"),
        *("নাম", "হাসপাতাল", "nome", "nombre", "nom", "title", "label", "hospital_id", "id"),
    ),
)
AMBULANCES = Column(
    "ambulances",
    (
        *("ambulance", "ambulance_count", "number_of_ambulances", "no_of_ambulances"),
        *("num_ambulances", "n_ambulances", "অ্যাম্বুলেন্স", "ambulancias", "ambulâncias"),
        *("fleet", "fleet_size", "vehicles"),
    ),
)
CAPABILITIES = Column("capabilities", ("capability", "specialties", "specialities"))


def read_hospitals(
    path: Path, roads: Roads, choice: LayerChoice, options: TableOptions, warnings: list[str]
) -> tuple[Hospital, ...]:
    columns = [NAME, AMBULANCES, CAPABILITIES]
    layer = read_located(path, "hospital", columns, roads.bounds, choice, options)
    table = layer.table
    places = shapely.get_coordinates(shapely.point_on_surface(layer.shapes)).tolist()
    rows = zip(_names(table), places, _fleets(table), _capabilities(table), strict=True)
    hospitals = tuple(Hospital(name, lat, lon, fleet, has) for name, (lon, lat), fleet, has in rows)
    warnings += table.warnings
    if repeated := [each.name for each, count in Counter(hospitals).items() if count > 1]:
        warnings.append(f"{path} lists {listed(repeated)} more than once, and each entry counts")
    return hospitals


def _names(table: Table) -> list[str]:
    """Each hospital's name. A GIS layer may have none, but a table must have the column."""
    header = table.require(NAME) if table.row_word == "row" else table.find(NAME)
    names = table.text(header, required=False) if header else [""] * len(table)
    if unnamed := names.count(""):
        table.warnings.append(
            f"{table.source}: {unnamed:,} of {len(table):,} hospitals have no name, "
            "and were numbered"
        )
    return [" ".join(name.split()) or f"Hospital {row + 1}" for row, name in enumerate(names)]


def _capabilities(table: Table) -> list[tuple[str, ...]]:
    """Each hospital's capabilities. A cell that holds prose is left out with a warning."""
    found: list[tuple[str, ...]] = [()] * len(table)
    if header := table.find(CAPABILITIES):
        for row, cell in enumerate(table.text(header, required=False)):
            try:
                found[row] = capabilities_of(re.split(r"[;,|\n]", cell))
            except InputError as error:
                table.warnings.append(f"{table.where(row, header)} was left out: {error}")
    return found


def _fleets(table: Table) -> list[int | None]:
    if not (header := table.find(AMBULANCES)):
        return [None] * len(table)
    counts = table.numbers(header, minimum=0, maximum=MAX_AMBULANCES, whole=True, required=False)
    return [None if math.isnan(count) else int(count) for count in counts]
