"""Finding the column of zone ids, and joining a census's rows to the zones by it."""

from dataclasses import replace

import numpy as np

from goldenhour.base import InputError, Ints
from goldenhour.tables import (
    ZONE,
    Column,
    Table,
    best_headers,
    fitting_headers,
    header_key,
    id_key,
    listed,
)

ZONE_ID = Column(
    ZONE.role, (*ZONE.synonyms, "id", "code", "pcode", "h3", "hex_id", "name", "shape_name")
)


def id_headers(table: Table) -> list[str]:
    """The columns that could name the zones, the likeliest first."""
    named = table.options.headers_for(ZONE_ID.role)
    chosen = best_headers(table.names, ZONE_ID, table.options) if named else []
    return list(dict.fromkeys(chosen + fitting_headers(table.names, ZONE_ID)))


def own_ids(table: Table) -> list[str]:
    """Ids for zones with no census to join, so any column that tells them apart will do."""
    if table.options.headers_for(ZONE_ID.role):
        return table.ids(table.require(ZONE_ID), unique=True)
    if not (headers := id_headers(table)):
        table.warnings.append(
            f"{table.source} has no column of zone ids, so the zones were numbered. "
            "Name one with --column zone=NAME"
        )
        return [str(row + 1) for row in range(len(table))]
    distinct = (each for each in headers if _is_distinct(table, each))
    if (header := next(distinct, headers[0])) != headers[0]:
        table.warnings.append(
            f"{table.source}: {headers[0]!r} does not tell the zones apart, so {header!r} names "
            f"them, and each {table.row_word} counts as a zone"
        )
    return table.ids(header, unique=True)


def join_census(zones: Table, census: Table) -> tuple[list[str], Ints, str]:
    """Each zone's id and census row (-1 if it has none), and the census's column of ids."""
    zone_header, census_header = _join_headers(zones, census)
    ids = zones.ids(zone_header)
    keys, census_keys = list(map(id_key, ids)), list(map(id_key, census.ids(census_header)))
    census.reject_repeats(census_keys, census_header)
    known = set(keys)
    unmatched = np.array([key not in known for key in census_keys])
    if unmatched.any():
        better = _holding_all(zones, census_keys)
        advice = f". Try --column zone={better[0]!r}" if better else ""
        census.reject(
            unmatched,
            census_header,
            f"matches no zone in column {zone_header!r} of {zones.source}, which has "
            f"{listed(ids, 3)} ({unmatched.sum():,} of {len(census):,} rows match none){advice}",
        )
    row_of = {key: row for row, key in enumerate(census_keys)}
    return ids, np.array([row_of.get(key, -1) for key in keys], np.int32), census_header


def _join_headers(zones: Table, census: Table) -> tuple[str, str]:
    named = zones.options.headers_for(ZONE_ID.role)
    in_zones, in_census = (
        best_headers(each.names, ZONE_ID, each.options) if named else [] for each in (zones, census)
    )
    if named and not in_zones and not in_census:
        census.require(ZONE_ID)
    zone_header_of = {header_key(header): header for header in zones.names}
    shared = [header for header in census.names[:1] if header_key(header) in zone_header_of]
    census_headers = id_headers(census) or shared or [_require_id(census)]
    if in_census:
        census_headers = in_census
    pairs = [(header, each) for header in in_zones for each in census_headers] or [
        (zone_header_of[header_key(each)], each)
        for each in census_headers
        if header_key(each) in zone_header_of and _is_distinct(census, each)
    ]
    for zone_header, census_header in pairs:
        if set(_keys(census, census_header)) <= set(_keys(zones, zone_header)):
            return zone_header, census_header
    if pairs:
        return pairs[0]
    return _guess_zone_header(zones, _keys(census, census_headers[0])), census_headers[0]


def _guess_zone_header(zones: Table, census_keys: list[str]) -> str:
    """Find the column with the census's ids. Numbers match by chance, so need a likely header."""
    holding, likely = _holding_all(zones, census_keys), id_headers(zones)
    if telling := [header for header in fitting_headers(zones.names, ZONE) if header in holding]:
        return telling[0]
    if len({tuple(_keys(zones, header)) for header in holding}) > 1:
        raise InputError(
            f"{zones.source} has several columns that could be the census's zones "
            f"({listed(holding)}): choose one with --column zone=NAME"
        )
    if holding and not all(key.isdigit() for key in census_keys):
        return holding[0]
    return next((each for each in holding if each in likely), None) or _require_id(zones)


def _require_id(table: Table) -> str:
    """Find the id column, ignoring the user's `--column`, which was for the other table."""
    return replace(table, options=replace(table.options, columns=())).require(ZONE_ID)


def _holding_all(zones: Table, keys: list[str]) -> list[str]:
    once = [header for header in zones.names if zones.names.count(header) == 1]
    return [header for header in once if set(keys) <= set(_keys(zones, header))]


def _is_distinct(table: Table, header: str) -> bool:
    return len(set(_keys(table, header)) - {""}) == len(table)


def _keys(table: Table, header: str) -> list[str]:
    return [id_key(text) for text in table.text(header, required=False)]
