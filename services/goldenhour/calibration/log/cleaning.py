"""Cleaning a dispatch log: selecting rows, setting aside bad ones, filling in missing stamps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from goldenhour.base import Bools, Floats, InputError
from goldenhour.calibration.log.dispatch_log import DispatchLog, Labels, Reason, Stamp
from goldenhour.calibration.log.priorities import ranked_priorities
from goldenhour.calibration.log.responses import Responses, RowCounts
from goldenhour.calibration.log.table import read_log_table
from goldenhour.city import City, calibrations
from goldenhour.demand import CallLog, far_calls, strays, zone_at
from goldenhour.tables import DAY_SECONDS, TableOptions, id_key, listed

_ASSUMED_SECONDS = {
    Stamp.DISPATCHED: 60.0,
    Stamp.EN_ROUTE: 60.0,
    Stamp.ON_SCENE: 300.0,
    Stamp.LEFT_SCENE: 900.0,
    Stamp.AT_HOSPITAL: 600.0,
}
"""How long after the previous stamp to put one that the log does not have."""
_RECORDED_SHARE = 0.2
"""A stamp counts as recorded if over this share of rows have it. For a transport's, any will do."""
_OVERLAP_SECONDS = 300.0
_LEFT_OUT = (
    *(Reason.UNREADABLE, Reason.STRAY_DATE, Reason.REPEATED),
    *(Reason.NO_UNIT_SENT, Reason.OFF_THE_MAP),
)


@dataclass(frozen=True)
class Selection:
    """Which rows of a log to use, and how to rank its priorities."""

    unit_types: Sequence[str] = ()
    since: datetime | None = None
    until: datetime | None = None
    without: tuple[datetime, datetime] | None = None
    """The first and last receipt of calls to leave out."""
    priorities: Sequence[str] = ()
    """The log's names for its priorities, the most urgent first. By default they are worked out."""


def read_log(city: City, path: Path, options: TableOptions) -> DispatchLog:
    """Read a dispatch log from a table, or from the dispatch service's SQLite database."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                from goldenhour.calibration.log.database import read_log_database

                return read_log_database(str(path), city.timezone)
    return read_log_table(path, city.timezone, options)


def calls_to_replay(
    city: City, path: Path, unit_types: Sequence[str], options: TableOptions
) -> CallLog:
    log = read_log(city, path, options)
    selection = selection_for(city, log, unit_types)
    responses = responses_in(log, city, selection)
    counts = responses.accounts.set_aside
    left_out = [(count, reason.value) for reason, count in counts.items() if reason in _LEFT_OUT]
    notes = [f"{count:,} rows of {log.source} are set aside: each {why}" for count, why in left_out]
    if responses.accounts.other_unit_types:
        types = listed(selection.unit_types)
        notes.append(f"Only the calls that {types} units went to are replayed")
    return responses.calls.warned(*responses.warnings, *notes)


def selection_for(
    city: City,
    log: DispatchLog,
    unit_types: Sequence[str],
    unseen_in: tuple[datetime | None, datetime | None] | None = None,
) -> Selection:
    """Select the unit types and priorities that the city was calibrated with, if the log has them.

    With `unseen_in`, select only the calls of that period that calibration did not see.
    """
    since, until = unseen_in or (None, None)
    if (stored := calibrations(city).current()) is None:
        return Selection(unit_types, since, until)

    def among(words: Sequence[str], labels: Labels) -> bool:
        return bool(set(map(id_key, words)) & set(map(id_key, labels.names)))

    card = stored.card
    kinds = unit_types or [each for each in card["unit_types"] if among([each], log.unit_type)]
    if not kinds and log.unit_type.names:  # None of them is there, which will be refused.
        kinds = card["unit_types"]
    first, last = (datetime.fromisoformat(card[key]) for key in ("first_call", "last_call"))
    priorities = card["priorities"] if among(card["priorities"], log.priority) else ()
    return Selection(kinds, since, until, (first, last) if unseen_in else None, priorities)


def responses_in(
    log: DispatchLog, city: City, selection: Selection, warnings: Sequence[str] = ()
) -> Responses:
    """Select and clean a log's rows, and group them into calls."""
    log = replace(_with_receipt_and_place(log), warnings=(*warnings, *log.warnings))
    of_type, in_time = _of_types(log, selection.unit_types), _in_time(log, selection)
    rows, log = len(log), log.only(of_type & in_time)
    if np.isnan(log.stamps[:, Stamp.RECEIVED]).all():
        raise InputError(f"{log.source} has no calls of those unit types at those times")
    resolution = _resolutions(log.stamps)
    stamps, early, late = _in_order(log.stamps, resolution)
    received, placeless = stamps[:, Stamp.RECEIVED], np.isnan(log.place[:, 0])
    faults = log.faults | {
        Reason.STRAY_DATE: strays(received),
        Reason.REPEATED: _repeats(log),
        Reason.OFF_THE_MAP: far_calls(_as_calls(log, received), city),
        Reason.OUT_OF_ORDER: early,
        Reason.NO_PLACE: placeless & (log.zone.of_row < 0),
        Reason.BAD_STAMP: late | log.faults.get(Reason.BAD_STAMP, False),
    }
    counts, first_rows, faulty, kept = {}, {}, np.zeros(len(log), bool), np.ones(len(log), bool)
    for reason in Reason:
        if (new := faults.get(reason, False) & ~faulty).any():
            counts[reason], first_rows[reason] = int(new.sum()), int(log.row_number[new].min())
            faulty |= new
            kept &= ~new | (reason not in _LEFT_OUT)
    if (faults[Reason.NO_PLACE] | ~kept).all():
        why = "; ".join(f"{count:,} rows: each {r.value}" for r, count in counts.items())
        raise InputError(f"{log.source} has no call with a place that can be used ({why})")
    others = int((~of_type).sum()), int((of_type & ~in_time).sum())
    accounts = RowCounts(rows, *others, counts, first_rows)
    return _grouped(replace(log, stamps=stamps).only(kept), city, selection, resolution, accounts)


def _grouped(
    log: DispatchLog, city: City, selection: Selection, resolution: Floats, accounts: RowCounts
) -> Responses:
    stamps, warnings = log.stamps, list(log.warnings)
    keys = stamps[:, Stamp.DISPATCHED], stamps[:, Stamp.ON_SCENE], log.call, stamps[:, 0]
    log = log.only(np.lexsort(keys).astype(np.int32))
    first = np.flatnonzero(np.diff(log.call, prepend=-1)).astype(np.int32)
    _keep_only_transports(log.stamps)
    shares = (~np.isnan(log.stamps)).mean(axis=0)
    transport = Stamp.LEFT_SCENE, Stamp.AT_HOSPITAL
    recorded = frozenset(s for s in Stamp if shares[s] > _RECORDED_SHARE * (s not in transport))
    firsts = log.only(first)
    response = firsts.stamps[:, Stamp.ON_SCENE] - firsts.stamps[:, Stamp.RECEIVED]
    priority, words = ranked_priorities(firsts, response, selection.priorities, warnings)
    calls = replace(_as_calls(firsts, firsts.stamps[:, Stamp.RECEIVED]), priority=priority)
    if len(city.zones) and not calls.zone_ids:
        zone = zone_at(city.zones, calls.lat, calls.lon)
        calls = replace(calls, zone=zone, zone_ids=city.zones.ids) if (zone >= 0).any() else calls
    if assumed := _fill_in(log.stamps, recorded):
        times = ", ".join(f"{s.role} {_ASSUMED_SECONDS[s] / 60:g} min" for s in assumed)
        warnings.append(
            f"{log.source} lacks some stamps, so each is assumed to follow the one before by at "
            f"most: {times}. If it has one, name it like --column {assumed[0].role}=NAME"
        )
    found = Responses(log, calls, first, recorded, resolution, words, accounts, tuple(warnings))
    if (found.freed > found.busy[0] + _OVERLAP_SECONDS).mean() <= 0.1:
        return found
    warnings.append(
        f"The units of {log.source} are not used: each is often on several calls at once, so they "
        "are not single vehicles. Name the right column with --column unit=NAME"
    )
    unnamed = replace(log, unit=Labels(np.full(len(log), -1, np.int32)))
    return replace(found, log=unnamed, warnings=tuple(warnings))


def _keep_only_transports(stamps: Floats) -> None:
    """Where nearly every scene is stamped as left, keep that stamp only if a hospital's follows."""
    arrived, left, delivered = (~np.isnan(stamps[:, Stamp.ON_SCENE : Stamp.AVAILABLE])).T
    if left.sum() > 0.95 * arrived.sum() and 0 < delivered.sum() < 0.9 * left.sum():
        stamps[~delivered, Stamp.LEFT_SCENE] = np.nan


def _with_receipt_and_place(log: DispatchLog) -> DispatchLog:
    """Each row gets its call's first receipt, and its call's place if it has none."""
    stamps, count = log.stamps.copy(), log.call.max() + 1
    receipts, place = np.full(count, np.nan), np.full((count, 2), np.nan)
    np.fmin.at(receipts, log.call, stamps[:, Stamp.RECEIVED])
    stamps[:, Stamp.RECEIVED] = np.where(np.isnan(stamps[:, 0]), np.nan, receipts[log.call])
    located = ~np.isnan(log.place[:, :1])
    place[log.call[located[:, 0]]] = log.place[located[:, 0]]
    return replace(log, stamps=stamps, place=np.where(located, log.place, place[log.call]))


def _of_types(log: DispatchLog, wanted: Sequence[str]) -> Bools:
    if not wanted:
        return np.ones(len(log), bool)
    if not log.unit_type.names:
        raise InputError(
            f"--unit-types: {log.source} has no column of unit types: name it with "
            "--column unit_type=NAME"
        )
    index = {id_key(name): number for number, name in enumerate(log.unit_type.names)}
    if unknown := [each for each in wanted if id_key(each) not in index]:
        raise InputError(
            f"--unit-types: no row of {log.source} is of the type {listed(unknown)}. "
            f"Its types are {listed(log.unit_type.names, 20)}"
        )
    return np.isin(log.unit_type.of_row, [index[id_key(each)] for each in wanted])


def _in_time(log: DispatchLog, selection: Selection) -> Bools:
    """The rows in the selected period. One with no time is kept, to be counted as unreadable."""
    received, out = log.stamps[:, Stamp.RECEIVED], np.zeros(len(log), bool)
    if selection.since:
        out |= received < selection.since.timestamp()
    if selection.until:
        out |= received >= selection.until.timestamp()
    if not (~out & ~np.isnan(received)).any():
        raise InputError(f"no call in {log.source} is in that period: it runs {_dates(log)}")
    if seen := selection.without:
        # Half a minute covers a receipt that was moved to the middle of its minute.
        out |= (received >= seen[0].timestamp() - 31) & (received <= seen[1].timestamp() + 1e-3)
        if not (~out & ~np.isnan(received)).any():
            raise InputError(
                f"calibration saw every call in {log.source}, which runs {_dates(log)}. Hold some "
                "days out with `calibrate --until`, or give a log of other days"
            )
    return ~out


def _dates(log: DispatchLog) -> str:
    ends = np.nanquantile(log.stamps[:, Stamp.RECEIVED], [0, 1])
    first, last = (datetime.fromtimestamp(each, log.timezone) for each in ends)
    return f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def _resolutions(stamps: Floats) -> Floats:
    known = (~np.isnan(stamps)).sum(axis=0)
    return np.where((known > 0) & ((stamps % 60 == 0).sum(axis=0) == known), 60.0, 0.0)


def _in_order(stamps: Floats, resolution: Floats) -> tuple[Floats, Bools, Bools]:
    """Blank the stamps that are out of order, or more than a day after the receipt.

    Also returns the rows that lost a stamp up to the scene, and those that lost a later one.
    Beside stamps to the second, one that was cut to its minute is put in the middle of it.
    """
    is_mixed = len(set(resolution[~np.isnan(stamps).all(axis=0)])) > 1
    stamps = stamps + resolution / 2 * is_mixed
    slack = resolution.max() / 2 * is_mixed
    overdue = stamps > stamps[:, :1] + DAY_SECONDS
    stamps[overdue] = np.nan
    backwards = stamps < np.fmax.accumulate(stamps, axis=1) - slack
    early = backwards[:, : Stamp.LEFT_SCENE].any(axis=1)
    late = backwards[:, Stamp.LEFT_SCENE :].any(axis=1)
    stamps[backwards] = np.nan
    stamps[early, Stamp.DISPATCHED : Stamp.LEFT_SCENE] = np.nan
    stamps[early, Stamp.AVAILABLE] = np.nan
    return stamps, early, late | overdue.any(axis=1)


def _repeats(log: DispatchLog) -> Bools:
    rows = np.column_stack([log.call, log.unit.of_row, np.nan_to_num(log.stamps)])
    return ~np.isin(np.arange(len(log)), np.unique(rows, axis=0, return_index=True)[1])


def _fill_in(stamps: Floats, recorded: frozenset[Stamp]) -> list[Stamp]:
    """Put each stamp that is not recorded between its neighbours. Returns the stamps filled in."""
    assumed = []
    for stamp, seconds in _ASSUMED_SECONDS.items():
        if stamp in recorded:
            continue
        # Only a patient who reached a hospital is known to have left the scene.
        last = Stamp.AT_HOSPITAL if stamp is Stamp.LEFT_SCENE else Stamp.AVAILABLE
        before, after = stamps[:, stamp - 1], np.fmin.reduce(stamps[:, stamp : last + 1], axis=1)
        filled = before + np.minimum(seconds, (after - before) / 3)
        if (rows := np.isnan(stamps[:, stamp]) & ~np.isnan(filled)).any():
            stamps[rows, stamp] = filled[rows]
            assumed.append(stamp)
    return assumed


def _as_calls(log: DispatchLog, received: Floats) -> CallLog:
    lat, lon = log.place.T
    return CallLog(log.source, log.timezone, received, lat, lon, *log.zone)
