"""Reading each zone's population and other figures, from a census table or GIS attributes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from goldenhour import tables
from goldenhour.base import Floats, InputError, Ints

MAX_POPULATION = 2e9

POPULATION = tables.Column(
    "population",
    (
        *("pop", "total_population", "population_total", "total_pop", "pop_total", "tot_pop"),
        *("residents", "resident_population", "night_population", "night_pop", "inhabitants"),
        *("জনসংখ্যা", "মোট_জনসংখ্যা", "população", "populacao", "población", "poblacion"),
        *("habitantes", "habitants", "einwohner", "people", "persons"),
    ),
)
DAY_POPULATION = tables.Column(
    "day_population",
    (
        *("day_pop", "daytime_population", "daytime_pop", "population_day", "pop_day"),
        "day_popula",  # As a shapefile shortens it.
    ),
)

_BOOKKEEPING = re.compile(
    r"(ogc)?fid|(object|osm|g)?id\d?|shape(area|leng|length)|sl(no)?|serial(no)?|no|index|unnamed\d+"
)


@dataclass(frozen=True)
class Census:
    population: Floats
    day_population: Floats | None = None
    features: Mapping[str, Floats] = field(default_factory=dict)

    def in_order(self, rows: Ints) -> "Census":
        """The given rows, in that order. A row of -1 has no people and no known feature."""

        def picked(values: Floats, absent: float) -> Floats:
            return np.where(rows < 0, absent, values[rows])

        return Census(
            picked(self.population, 0),
            None if self.day_population is None else picked(self.day_population, 0),
            {name: picked(values, np.nan) for name, values in self.features.items()},
        )


def read_census(table: tables.Table, id_headers: Collection[str]) -> Census:
    """Read each row's population and features. A blank day population is the resident one."""
    night_header, day_header = table.require(POPULATION), table.find(DAY_POPULATION)
    by_night, by_day = _head_count(table, night_header, required=True), None
    if day_header:
        by_day = _head_count(table, day_header, required=False)
        if (blank := np.isnan(by_day)).any():
            table.warnings.append(
                f"{table.where(int(blank.argmax()), day_header)}: {blank.sum():,} zones have no "
                "day population, so their residents stand for it"
            )
        by_day = None if blank.all() else np.where(blank, by_night, by_day)
    used = {night_header, day_header, *id_headers}
    for column in (tables.LAT, tables.LON, tables.POINT):
        used.update(
            tables.fitting_headers(table.names, column), table.options.headers_for(column.role)
        )
    others = [header for header in table.names if header not in used]
    return Census(by_night, by_day, _features(table, others))


def _head_count(table: tables.Table, header: str, *, required: bool) -> Floats:
    return table.numbers(
        header, minimum=0, maximum=MAX_POPULATION, usually_whole=True, required=required
    )


def _features(table: tables.Table, headers: list[str]) -> dict[str, Floats]:
    """Read the other numeric columns. They are optional, so a faulty one is only left out."""
    features = {}
    for header in headers:
        name = "_".join(filter(None, map(tables.header_key, re.split(r"[\s_\-./()]+", header))))
        if not name or _BOOKKEEPING.fullmatch(tables.header_key(header)):
            continue
        try:
            if name in features:
                raise InputError(f"{table.source} has more than one column {name!r}")
            if _is_numeric(table, header):
                features[name] = table.numbers(header, required=False, unit="%")
        except InputError as error:
            table.warnings.append(f"{error}. That column was left out of the zones' features")
    return features


def _is_numeric(table: tables.Table, header: str) -> bool:
    cells = [cell for cell in table.cells(header)[:1000] if not tables.is_blank(cell)]
    return bool(cells) and np.isnan(tables.read_numbers(cells, "%").with_point).mean() < 0.5
