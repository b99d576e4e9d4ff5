"""Dispatch's data: calls, assignments, units, hospitals, and the events that change them.

Records are immutable: an event carries the one that takes their place. Instants are Unix seconds.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from goldenhour.base import Point, Provenance, Vehicle


class Status(IntEnum):
    """The stage that a call or an assignment has reached, in the order of a call's life."""

    WAITING = auto()
    OFFERED = auto()
    EN_ROUTE = auto()
    ON_SCENE = auto()
    TRANSPORTING = auto()
    AT_HOSPITAL = auto()
    HANDED_OVER = auto()
    CLOSED = auto()
    CANCELLED = auto()

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


ON_THE_WAY = (Status.OFFERED, Status.EN_ROUTE)
PATIENT_ABOARD = (Status.TRANSPORTING, Status.AT_HOSPITAL)


class Route(NamedTuple):
    lat: tuple[float, ...]
    lon: tuple[float, ...]


class Trip(NamedTuple):
    """One unit's estimated trip to a call."""

    unit_id: str
    seconds: float = 0.0
    worst_case_seconds: float = 0.0
    access_seconds: float = 0.0
    position_stale: bool = False
    route: Route | None = None

    @property
    def arrival_seconds(self) -> float:
        return self.seconds + self.access_seconds


class Basis(NamedTuple):
    """Which travel-time model and road conditions gave an estimate."""

    provenance: Provenance | None
    model_version: int
    conditions_revision: int
    stale: bool


@dataclass(frozen=True, slots=True)
class Advice:
    """The unit to send, if any can go, and why."""

    reason: str
    best: Trip | None = None
    runners_up: tuple[Trip, ...] = ()
    unsure: tuple[Trip, ...] = ()
    warnings: tuple[str, ...] = ()
    straight_line: bool = False
    basis: Basis | None = None


@dataclass(frozen=True, slots=True)
class Assignment:
    """One unit's work on one call, from the offer until the unit is free again."""

    unit_id: str
    status: Status
    since: float
    steps: Mapping[Status, float] = field(default_factory=dict)
    """When each status was reached. One that was skipped is absent."""
    offer_expires: float | None = None
    trip: Trip | None = None
    reason: str = ""
    straight_line: bool = False
    hospital_id: str = ""
    replacement_call_id: str = ""
    reports_after: float | None = None
    """Crew reports up to this time are ignored: they predate a correction, or this trip."""


def furthest_status(active: Iterable[Assignment]) -> Status:
    """A call's status, from those of its present units."""
    return min(max(each.status for each in active), Status.TRANSPORTING)


@dataclass(frozen=True, slots=True)
class Call:
    """An emergency call, with an assignment for each unit that was sent to it."""

    id: str
    idempotency_key: str
    priority: int
    received: float
    status: Status
    status_since: float
    location: Point | None
    location_problem: str = ""
    units_needed: int = 1
    """Units that have finished count towards it."""
    vehicle: Vehicle | None = None
    needs: tuple[str, ...] = ()
    assignments: tuple[Assignment, ...] = ()
    """A unit that is taken off on its way has its assignment removed."""
    advice: Advice | None = None
    """Why the first unit was chosen."""
    passed_unit_ids: tuple[str, ...] = ()
    hospital_id: str = ""
    possible_duplicate_of: str = ""
    replaces_call_id: str = ""
    short_since: float | None = None
    """Since when fewer units have accepted than it needs."""
    reopened: float | None = None

    @property
    def is_open(self) -> bool:
        return self.status < Status.CLOSED

    @property
    def active(self) -> list[Assignment]:
        return [each for each in self.assignments if each.status < Status.CLOSED]

    @property
    def listed(self) -> list[Assignment]:
        """The assignments to show: the active ones or, once the call has ended, all."""
        return self.active if self.is_open else list(self.assignments)

    @property
    def vacancies(self) -> int:
        return self.units_needed - len(self.assignments) if self.is_open else 0

    def assignment_of(self, unit_id: str) -> Assignment | None:
        """The unit's active assignment, or else its latest. It may return for another patient."""
        own = (each for each in self.assignments if each.unit_id == unit_id)
        return max(own, key=lambda each: (each.status < Status.CLOSED, each.since), default=None)


class SetAsideFix(NamedTuple):
    """A GPS fix that was not believed, kept in case the next ones agree with it."""

    position: Point
    time: float
    reason: str
    agreeing: int
    """How many in a row agree with it. 0 once a later fix has been believed."""


class Move(NamedTuple):
    """A free unit's drive to a post, as it is suggested or once it is accepted."""

    unit_id: str
    post_id: str
    point: Point
    road_point: Point
    """Where the post meets its road. A unit near either point has arrived."""
    seconds: float
    gain: float
    reason: str
    expires: float | None = None


@dataclass(frozen=True, slots=True)
class Unit:
    """An ambulance: where it is, whether it is in service, and which call it has."""

    id: str
    vehicle: Vehicle = Vehicle.VAN
    in_service: bool = True
    call_id: str = ""
    position: Point | None = None
    heading_degrees: float | None = None
    position_problem: str = ""
    position_time: float = 0.0
    service_time: float = 0.0
    report_time: float = 0.0
    fixes_set_aside: int = 0
    set_aside: SetAsideFix | None = None
    move: Move | None = None
    move_time: float = 0.0
    """When its last move was accepted."""

    def move_at(self, now: float) -> Move | None:
        """Its move, unless that has lapsed."""
        return self.move if self.move and now < (self.move.expires or 0) else None

    @property
    def place(self) -> Point | None:
        """Its position, if that is on the map."""
        return None if self.position_problem else self.position

    @property
    def is_free(self) -> bool:
        return self.in_service and not self.call_id and self.place is not None


@dataclass(frozen=True, slots=True)
class Hospital:
    """A hospital as the city lists it, as it has been reported, or the two merged."""

    id: str
    point: Point | None = None
    accepting: bool = True
    capabilities: tuple[str, ...] | None = None
    note: str = ""
    updated: float | None = None


class Kind(Enum):
    CALL_RECEIVED = auto()
    CALL_UPDATED = auto()
    CALL_OFFERED = auto()
    CALL_RELEASED = auto()
    CALL_ADVANCED = auto()
    CALL_CORRECTED = auto()
    CALL_REOPENED = auto()
    CALL_ENDED = auto()
    UNIT_CHANGED = auto()
    UNIT_MOVED = auto()
    FIX_SET_ASIDE = auto()
    HOSPITAL_CHANGED = auto()
    DEAD_LETTER = auto()
    HISTORY_CUT = auto()
    MOVE_ACCEPTED = auto()
    MOVE_ENDED = auto()


class Event(NamedTuple):
    """An entry in the history. It carries each changed record whole, so replay needs no rule."""

    sequence: int
    time: float
    kind: Kind
    actor: str
    reason: str = ""
    call: Call | None = None
    unit: Unit | None = None
    hospital: Hospital | None = None
    dead_letter_id: str = ""
