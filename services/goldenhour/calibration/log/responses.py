"""A cleaned dispatch log, which learning and validation both start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from goldenhour.base import Bools, Floats, Ints
from goldenhour.calibration.log.dispatch_log import DispatchLog, Reason, Stamp
from goldenhour.demand import CallLog, Timeline, timeline_of
from goldenhour.simulation import PART_HOURS

ON_THE_ROAD_SECONDS = 180.0
"""A unit that is sent this soon after its last call is taken not to be back at its station."""
_ASSUMED_CALL_SECONDS = 1800.0


@dataclass(frozen=True)
class RowCounts:
    """How many rows were read, how many were not asked for, and how many were set aside."""

    rows: int
    other_unit_types: int
    other_times: int
    set_aside: dict[Reason, int]
    first_rows: dict[Reason, int]
    """The first row of the file that each reason applies to, or 0 for a database."""

    def document(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "not_asked_for": {"unit_type": self.other_unit_types, "time": self.other_times},
            "set_aside": {reason.key: count for reason, count in self.set_aside.items()},
            "set_aside_because": {
                reason.key: f"Each {reason.value}" + f" (the first is row {row})" * bool(row)
                for reason, row in self.first_rows.items()
            },
        }


@dataclass(frozen=True, eq=False)
class Responses:
    """The usable rows of a dispatch log, grouped into calls. A row is one unit's response.

    Rows are in the order of their calls, and within a call the first on scene comes first.
    A stamp that is not in `recorded` has been put at an assumed time.
    """

    log: DispatchLog
    calls: CallLog
    first: Ints
    """Each call's first row."""
    recorded: frozenset[Stamp]
    resolution_seconds: Floats
    """For each stamp: 60 if it is to the minute, and otherwise 0."""
    priorities: tuple[str, ...]
    """The log's own names for its priorities, the most urgent first."""
    accounts: RowCounts
    warnings: tuple[str, ...]

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.calls)

    @cached_property
    def is_first(self) -> Bools:
        return np.isin(np.arange(len(self.log)), self.first)

    @cached_property
    def priority(self) -> Ints:
        """For each row, its call's priority, from 0 for the most urgent."""
        logged = self.calls.priority
        of_call = np.ones(len(self.first), int) if logged is None else logged
        return np.repeat(of_call - 1, np.diff(self.first, append=len(self.log))).astype(np.int32)

    @cached_property
    def hour(self) -> Ints:
        """For each row, the hour of the timeline in which its call came."""
        return self.timeline.hour_at(self.at(Stamp.RECEIVED))

    @cached_property
    def hour_of_week(self) -> Ints:
        return self.timeline.hour_of_week[self.hour]

    @property
    def part_of_day(self) -> Ints:
        return self.hour_of_week % 24 // PART_HOURS

    @cached_property
    def busy(self) -> tuple[Floats, Floats]:
        """When each row's unit was sent and when it was free, as well as can be told."""
        start, stamps = np.nanmax(self.log.stamps[:, : Stamp.EN_ROUTE], axis=1), self.log.stamps
        assumed = _ASSUMED_CALL_SECONDS * (Stamp.AVAILABLE not in self.recorded)
        return start, np.nanmax(stamps, axis=1) + assumed

    @cached_property
    def previous(self) -> Ints:
        """For each row, the row of its unit's previous call, or -1."""
        unit, previous = self.log.unit.of_row, np.full(len(self.log), -1, np.int32)
        order = np.lexsort((self.busy[0], unit))
        same = (np.diff(unit[order]) == 0) & (unit[order[1:]] >= 0)
        previous[order[1:][same]] = order[:-1][same]
        return previous

    @cached_property
    def freed(self) -> Floats:
        """For each row, when its unit left the call before. NaN if that is not known."""
        return np.where(self.previous >= 0, self.at(Stamp.AVAILABLE)[self.previous], np.nan)

    @cached_property
    def on_the_road(self) -> Bools:
        return self.busy[0] - self.freed < ON_THE_ROAD_SECONDS

    def at(self, stamp: Stamp) -> Floats:
        return self.log.stamps[:, stamp]

    def span(self, start: Stamp, end: Stamp, rows: Bools | Ints) -> Floats:
        """The seconds between two stamps in some rows, or NaN where either is missing.

        Differences of whole minutes are right on average, but have no useful median. So each is
        spread over its minute, and their mean is then put back.
        """
        seconds = np.maximum(self.at(end)[rows] - self.at(start)[rows], 0)
        width = self.resolution_seconds[[start, end]].max() * (end in self.recorded)
        if not width or not np.nansum(seconds):
            return seconds
        jitter = np.random.default_rng([start, end]).uniform(-0.5, 0.5, len(seconds))
        spread: Floats = np.abs(seconds + width * jitter)
        shortest = seconds < width / 2
        if surplus := np.nansum(np.maximum(spread - seconds, 0)[shortest]):
            # Spans near zero can only grow, which raises the mean. Shrink the short ones to match.
            near = seconds < 1.5 * width
            spread[near] *= 1 - surplus / spread[near].sum()
        return spread
