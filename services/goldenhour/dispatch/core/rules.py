"""The settings that dispatch decides by, and what it needs to know of the city."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from goldenhour.base import Point, RankBy, Vehicle
from goldenhour.dispatch.core.records import Hospital, Status


@dataclass(frozen=True, kw_only=True)
class Rules:
    off_map: Callable[[Point, Vehicle], str]
    """Why a place is off the map for a class of vehicle, or empty."""
    hospitals: Mapping[str, Hospital]
    """By id, in the city's order."""
    policy: str
    rank_by: RankBy
    offer_seconds: float
    stale_seconds: float
    max_speed_kmh: float
    straight_line_kmh: float
    duplicate_seconds: float
    out_of_service_is_breakdown: bool
    overdue_seconds: Mapping[Status, float]
    """For WAITING, and for each status from EN_ROUTE, where it is beyond the expected trip."""
