"""A dispatch log as it was read, before cleaning."""

from dataclasses import dataclass, field, fields, replace
from datetime import tzinfo
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np

from goldenhour.base import Bools, Floats, Ints


class Stamp(IntEnum):
    """The time stamps of a response, in the order in which they happen."""

    RECEIVED = 0
    DISPATCHED = 1
    EN_ROUTE = 2
    ON_SCENE = 3
    LEFT_SCENE = 4
    AT_HOSPITAL = 5
    AVAILABLE = 6

    @property
    def role(self) -> str:
        return self.name.lower()


class Reason(Enum):
    """Why a row is set aside, and what is lost by it. A row counts under the first that fits."""

    UNREADABLE = "has no readable time of receipt, or the wrong number of cells: left out"
    STRAY_DATE = "is dated a month or more from the rest: left out"
    REPEATED = "repeats another row's call, unit and stamps: left out"
    NO_UNIT_SENT = "is a call that was cancelled with no unit on it, or is still open: left out"
    OFF_THE_MAP = "is more than 2 km from any road: left out"
    OUT_OF_ORDER = "has stamps out of order before the scene: the call counts, but not its times"
    NO_PLACE = "has no place, or the place 0,0: its times count, but it is kept off the map"
    BAD_STAMP = "has a stamp that is unreadable, out of order or a day late: that step is left out"

    @property
    def key(self) -> str:
        return self.name.lower()


class Labels(NamedTuple):
    """A column of names."""

    of_row: Ints
    """An index of `names`, or -1."""
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DispatchLog:
    """A service's record of its work: a row for each unit that was sent to a call."""

    source: str
    timezone: tzinfo

    # For each row.
    stamps: Floats
    """Unix seconds or NaN, with a column for each `Stamp`."""
    call: Ints
    """Equal for the rows of one call."""
    place: Floats
    """Latitude and longitude, or NaN."""
    origin: Floats
    """Where the unit was when it was sent, which only the dispatch database knows."""
    row_number: Ints
    unit: Labels
    unit_type: Labels
    priority: Labels
    zone: Labels
    station: Labels

    faults: dict[Reason, Bools] = field(default_factory=dict)
    """The rows that the reader found fault with."""
    columns: dict[str, str] = field(default_factory=dict)
    """The header that was read for each role."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.call)

    def only(self, rows: Bools | Ints) -> "DispatchLog":
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = {k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)}
        labels = {
            k: Labels(v.of_row[rows], v.names) for k, v in values.items() if isinstance(v, Labels)
        }
        faults = {reason: flags[rows] for reason, flags in self.faults.items()}
        return replace(self, **arrays, **labels, faults=faults)  # type: ignore[arg-type]
