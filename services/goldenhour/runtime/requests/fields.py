"""Reading and validating the fields of a request. Each error starts with the field's name."""

import math
from datetime import UTC, datetime, timedelta
from types import TracebackType
from typing import Any, TypeVar

from google.protobuf.message import Message

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.base import HOURS_PER_WEEK, InputError, Point, Provenance, Vehicle

Number = TypeVar("Number", int, float)
Choice = TypeVar("Choice")

MAX_BUDGET_SECONDS = 1e6

VEHICLES = {
    common.VEHICLE_UNSPECIFIED: Vehicle.VAN,
    common.VEHICLE_VAN: Vehicle.VAN,
    common.VEHICLE_SMALL: Vehicle.SMALL,
}
VEHICLE_CODES = {vehicle: code for code, vehicle in VEHICLES.items()}
PROVENANCES = {
    common.PROVENANCE_ASSUMED: Provenance.ASSUMED,
    common.PROVENANCE_LEARNED: Provenance.LEARNED,
    common.PROVENANCE_GENERATED: Provenance.GENERATED,
}
PROVENANCE_CODES = {provenance: code for code, provenance in PROVENANCES.items()}

_LAST_INSTANT_SECONDS = datetime(2200, 1, 1, tzinfo=UTC).timestamp()
_MAX_DURATION = timedelta(days=3660)


class Naming:
    """Puts a field's name before any `InputError` raised inside the `with` block."""

    def __init__(self, field: str) -> None:
        self._field = field

    def __enter__(self) -> None:
        return None

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if isinstance(error, InputError):
            raise type(error)(f"{self._field}: {error}") from None


def given(message: Message, field: str, default: Any = None) -> Any:
    """An optional field's value, or `default` if it is not set."""
    return getattr(message, field) if message.HasField(field) else default


def in_range(field: str, value: Number, low: float, high: float) -> Number:
    if not low <= value <= high:
        raise InputError(f"{field}: must be from {low:,.12g} to {high:,.12g}, not {value:.12g}")
    return value


def at_most(field: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{field}: {count:,} is over the limit of {limit:,}")


def one_of(field: str, code: int, choices: dict[Any, Choice]) -> Choice:
    if code not in choices:
        raise InputError(f"{field}: {code} is not a value of its enum that this server knows")
    return choices[code]


def vehicle_of(code: int, field: str = "vehicle") -> Vehicle:
    return one_of(field, code, VEHICLES)


def budget_of(seconds: float, field: str = "budget_seconds") -> float:
    return in_range(field, seconds, 0, MAX_BUDGET_SECONDS)


def hour_of(hour: int, field: str = "hour_of_week") -> int:
    return in_range(field, hour, 0, HOURS_PER_WEEK - 1)


def point_of(point: common.Point, field: str) -> Point:
    """A point with finite coordinates. Snapping checks later for one off the map, or swapped."""
    lat, lon = point.lat, point.lon
    if not (lat and lon and math.isfinite(lat + lon)):
        if not point.ListFields():
            raise InputError(f"{field}: is missing: give its lat and lon")
        for name, value in (("lat", given(point, "lat")), ("lon", given(point, "lon"))):
            if value is None:
                raise InputError(f"{field}.{name}: is missing")
            if not math.isfinite(value):
                raise InputError(f"{field}.{name}: {value} is not a finite number")
    return Point(lat, lon)


def instant_of(message: Message, field: str) -> datetime | None:
    if not message.HasField(field):
        return None
    stamp = getattr(message, field)
    if not (0 <= stamp.seconds < _LAST_INSTANT_SECONDS and 0 <= stamp.nanos < 1e9):
        raise InputError(f"{field}: must be from 1970 to 2199: are its seconds milliseconds?")
    return datetime.fromtimestamp(stamp.seconds, UTC).replace(microsecond=stamp.nanos // 1000)


def duration_of(message: Message, field: str) -> timedelta | None:
    if not message.HasField(field):
        return None
    duration = getattr(message, field)
    seconds = duration.seconds + duration.nanos / 1e9
    if not 0 < seconds <= _MAX_DURATION.total_seconds():
        raise InputError(
            f"{field}: must be above 0 and at most {_MAX_DURATION.days:,} days, not {seconds:g} s"
        )
    return timedelta(seconds=seconds)
