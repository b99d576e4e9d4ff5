"""The commands that `decide` accepts. Their values have already been validated."""

from dataclasses import dataclass

from goldenhour.base import Point, Vehicle
from goldenhour.dispatch.core.records import Advice, Move, Status

DEFAULT_PRIORITY, LOWEST_PRIORITY = 2, 9
MAX_UNITS_A_CALL = 50


@dataclass(frozen=True)
class TakeCall:
    call_id: str
    idempotency_key: str
    digest: str
    """A summary of the request, which a repeat with the same key must match."""
    location: Point | None
    location_problem: str = ""
    priority: int = DEFAULT_PRIORITY
    received: float | None = None
    units_needed: int = 1
    vehicle: Vehicle | None = None
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class UpdateCall:
    """Change an open call. A field that is None stays as it is."""

    call_id: str
    location: Point | None = None
    priority: int | None = None
    units_needed: int | None = None
    vehicle: tuple[Vehicle | None] | None = None
    needs: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Cancel:
    call_id: str
    reason: str = ""


@dataclass(frozen=True)
class Reopen:
    call_id: str
    reason: str = ""


@dataclass(frozen=True)
class AskAgain:
    """Forget which units have passed the call on."""

    call_id: str


@dataclass(frozen=True)
class Offer:
    """Offer a call to `advice.best`. The advice is an input, so deciding waits for no route."""

    call_id: str
    advice: Advice
    add: bool = False
    divert: bool = False
    replace_unit_id: str = ""


@dataclass(frozen=True)
class Decline:
    call_id: str
    unit_id: str
    reason: str = ""


@dataclass(frozen=True)
class Release:
    call_id: str
    unit_id: str
    reason: str = ""


@dataclass(frozen=True)
class Advance:
    call_id: str
    status: Status
    unit_id: str = ""


@dataclass(frozen=True)
class Correct:
    call_id: str
    status: Status
    unit_id: str = ""
    reason: str = ""


@dataclass(frozen=True)
class UpdateUnit:
    unit_id: str
    time: float | None = None
    position: Point | None = None
    heading_degrees: float | None = None
    vehicle: Vehicle | None = None
    in_service: bool | None = None
    broken_down: bool | None = None
    call_id: str = ""
    call_status: Status | None = None


@dataclass(frozen=True)
class UpdateHospital:
    hospital_id: str
    accepting: bool | None = None
    capabilities: tuple[str, ...] | None = None
    note: str | None = None


@dataclass(frozen=True)
class SetDestination:
    call_id: str
    hospital_id: str
    unit_id: str = ""
    override: bool = False
    reason: str = ""


@dataclass(frozen=True)
class AcceptMove:
    """Send a free unit to a post. The move was judged beforehand, so deciding waits for no route."""

    move: Move


@dataclass(frozen=True)
class CancelMove:
    unit_id: str
    reason: str = ""


@dataclass(frozen=True)
class NoteDeadLetter:
    dead_letter_id: str
    reason: str


AboutCall = Cancel | Reopen | Decline | Release | Advance | Correct | SetDestination
Command = (
    AboutCall
    | TakeCall
    | UpdateCall
    | AskAgain
    | Offer
    | UpdateUnit
    | UpdateHospital
    | AcceptMove
    | CancelMove
    | NoteDeadLetter
)
