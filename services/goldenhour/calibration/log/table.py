"""Reading a dispatch log from an exported table, whatever the service calls its columns."""

from datetime import tzinfo
from pathlib import Path

import numpy as np

from goldenhour.base import Bools, Floats, InputError, Ints
from goldenhour.calibration.log.dispatch_log import DispatchLog, Labels, Reason, Stamp
from goldenhour.demand import reader
from goldenhour.tables import (
    RECEIVED,
    TIME,
    ZONE,
    Column,
    Table,
    TableOptions,
    find_stamp,
    is_blank,
    listed,
    read_receipts,
    read_stamp,
    read_table,
)

_STAMP_NAMES = {
    Stamp.DISPATCHED: (
        *("dispatch", "assigned", "assignment", "allocated", "allocation", "notified"),
        *("notified_by_dispatch", "alerted", "mobilised", "mobilized", "sent"),
    ),
    Stamp.EN_ROUTE: (
        *("responding", "response", "responded", "mobile", "activation", "rolling", "set_off"),
        *("left_station", "left_base", "departed", "departure", "depart", "turnout"),
    ),
    Stamp.ON_SCENE: (
        *("scene", "arrived_on_scene", "arrived_at_scene", "arrived_scene", "arrive_scene"),
        *("scene_arrival", "arrival_at_scene", "arrived", "arrival", "arrive", "reached"),
    ),
    Stamp.LEFT_SCENE: (
        *("transport", "transporting", "leave_scene", "depart_scene", "departed_scene"),
        *("scene_departure", "to_hospital", "to_hosp", "transport_start"),
    ),
    Stamp.AT_HOSPITAL: (
        *("hospital", "hospital_arrival", "hosp_arrival", "arrived_hospital", "arrive_hospital"),
        *("arrived_at_hospital", "destination", "patient_arrived_at_destination"),
    ),
    Stamp.AVAILABLE: (
        *("back_in_service", "in_service", "clear", "cleared", "free", "released", "close"),
        *("closed", "call_closed", "incident_close", "closed_incident", "completed", "finished"),
    ),
}
STAMPS = {stamp: Column(stamp.role, names) for stamp, names in _STAMP_NAMES.items()}
UNIT = Column(
    "unit",
    (
        *("unit_id", "unit_no", "unit_number", "unit_name", "call_sign", "vehicle_id", "vehicle"),
        *("vehicle_no", "ambulance_id", "ambulance", "resource", "resource_id", "apparatus"),
        "crew",
    ),
)
UNIT_TYPE = Column("unit_type", ("vehicle_type", "resource_type", "apparatus_type", "unit_kind"))
STATION = Column(
    "station", ("station_name", "station_id", "responding_station", "from_station", "base")
)
PRIORITY = Column(
    "priority", ("final_priority", *reader.PRIORITY.synonyms, "original_priority", "category")
)

_FURTHEST_SECONDS = 4 * 3600
"""A column whose times are mostly further than this from the receipt is not a stamp."""


def read_log_table(path: Path, timezone: tzinfo, options: TableOptions) -> DispatchLog:
    expect = (*reader.CALL_COLUMNS, *STAMPS.values(), UNIT, UNIT_TYPE)
    table = read_table(path, options, expect=expect, drop_bad_rows=True)
    reader.check_placed(table)
    stamps, unread, columns = _stamps(table, timezone)
    unreadable, place = ~table.good_rows(warn=False), np.full((len(table), 2), np.nan)
    stamps[unreadable] = np.nan
    if table.has_points():
        place[:] = np.column_stack(table.points())
        place[~(np.hypot(*place.T) >= reader.NULL_ISLAND_DEGREES)] = np.nan

    def labels(column: Column) -> Labels:
        if (name := table.find(column)) is None:
            return Labels(np.full(len(table), -1, np.int32))
        columns[column.role] = name
        return Labels(*reader.numbered(table, name))

    unit = labels(UNIT)
    call = reader.call_numbers(table, stamps[:, Stamp.RECEIVED])
    if call is not None:
        columns[reader.CALL.role] = table.require(reader.CALL)
    zone = labels(ZONE)
    return DispatchLog(
        table.source,
        timezone,
        stamps,
        _calls_by_receipt(stamps, place, unit, zone) if call is None else call,
        place,
        np.full((len(table), 2), np.nan),
        np.array(table.row_numbers, np.int32),
        unit,
        labels(UNIT_TYPE),
        labels(PRIORITY),
        zone,
        labels(STATION),
        {Reason.UNREADABLE: unreadable, Reason.BAD_STAMP: unread},
        columns,
        tuple(dict.fromkeys(table.warnings)),
    )


def _stamps(table: Table, timezone: tzinfo) -> tuple[Floats, Bools, dict[str, str]]:
    """Each row's stamps, the rows with an unreadable stamp, and the header of each stamp."""
    names = {stamp: name for stamp, c in STAMPS.items() if (name := find_stamp(table, c))}
    named = {
        table.find(c) for c in (RECEIVED, *STAMPS.values()) if table.options.headers_for(c.role)
    }
    names = {s: n for s, n in names.items() if n not in named or table.options.headers_for(s.role)}
    receipt = None if table.options.headers_for(TIME.role) else find_stamp(table, RECEIVED)
    receipt = receipt or table.find(TIME)
    if receipt is None and Stamp.DISPATCHED in names:
        receipt = names[Stamp.DISPATCHED]
        table.warnings.append(
            f"{table.source} has no time of receipt, so responses run from {receipt!r} and leave "
            "out call handling. If it has one, name it with --column received=NAME"
        )
    if receipt is None:
        raise InputError(
            f"{table.source} has no column with the time that each call was received. Its columns "
            f"are {listed(table.names, 20)}: name it with --column received=NAME"
        )
    stamps, unread = np.full((len(table), len(Stamp)), np.nan), np.zeros(len(table), bool)
    stamps[:, Stamp.RECEIVED] = received = read_receipts(table, timezone, receipt)
    columns = {RECEIVED.role: receipt}
    for stamp, name in names.items():
        seconds, cells = read_stamp(table, name, timezone, received), table.cells(name)
        lags = np.abs(seconds - received)
        if (lags > _FURTHEST_SECONDS).sum() > (lags <= _FURTHEST_SECONDS).sum():
            table.warnings.append(
                f"{table.source}, column {name!r} is not used: most of its times are hours from "
                f"the receipt. Name the right one with --column {stamp.role}=NAME"
            )
            continue
        stamps[:, stamp], columns[stamp.role] = seconds, name
        empty = np.flatnonzero(np.isnan(seconds)).tolist()
        unread[[row for row in empty if cells[row] and not is_blank(cells[row])]] = True
    # A header like "Departure" may be for leaving the scene, and not the station.
    after = stamps[:, Stamp.EN_ROUTE] - stamps[:, Stamp.ON_SCENE]
    if (after > 0).sum() > (after <= 0).sum() and names[Stamp.EN_ROUTE] not in named:
        name = columns.pop(Stamp.EN_ROUTE.role)
        if columns.setdefault(Stamp.LEFT_SCENE.role, name) == name:
            stamps[:, Stamp.LEFT_SCENE] = stamps[:, Stamp.EN_ROUTE]
        stamps[:, Stamp.EN_ROUTE] = np.nan
    return stamps, unread, columns


def _calls_by_receipt(stamps: Floats, place: Floats, unit: Labels, zone: Labels) -> Ints:
    """Call numbers for a log with none: units sent for one receipt to one place share a call."""
    if not unit.names:
        return np.arange(len(stamps), dtype=np.int32)
    keys = np.nan_to_num(np.column_stack([stamps[:, Stamp.RECEIVED], place, zone.of_row]))
    return np.unique(keys, axis=0, return_inverse=True)[1].astype(np.int32)
