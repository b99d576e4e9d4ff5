"""The dispatcher's own settings, and the core's rules that follow from them."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from goldenhour.base import DEFAULT_BUDGET_SECONDS, Point, RankBy, Vehicle
from goldenhour.city import City
from goldenhour.dispatch.core.hospitals import by_id
from goldenhour.dispatch.core.records import Status
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.policies.catalog import checked_policy
from goldenhour.routing import Snapper
from goldenhour.runtime import Section

Span = Annotated[float, Field(gt=0, le=1e6)]


class DispatchSettings(Section):
    dispatch_mode: Literal["advisory", "automatic"] | None = None
    """By default advisory, but automatic with `demo_calls`."""
    dispatch_policy: Annotated[str, AfterValidator(checked_policy)] = "urgent-first"
    dispatch_ranking: RankBy = RankBy.EXPECTED
    dispatch_budget_seconds: Annotated[float, Field(ge=0, le=1e6)] = DEFAULT_BUDGET_SECONDS
    offer_seconds: Span = 45.0
    stale_seconds: Span = 120.0
    max_speed_kmh: Span | None = None
    """By default 200, but no limit with `demo_calls`, whose crews outrun the clock."""
    out_of_service_is_breakdown: bool = True
    overdue_waiting_seconds: Span = 120.0
    overdue_en_route_seconds: Span = 600.0
    overdue_on_scene_seconds: Span = 1800.0
    overdue_transporting_seconds: Span = 3600.0
    overdue_at_hospital_seconds: Span = 1800.0
    duplicate_meters: Annotated[float, Field(gt=0, le=5000)] = 150.0
    duplicate_seconds: Span = 600.0
    retention_days: Annotated[float, Field(gt=0, le=36_500)] = 30.0
    straight_line_kmh: Span | None = None
    """By default a tertiary road's in the rush hour, by the city's profile."""
    demo_calls: bool = False

    @property
    def automatic(self) -> bool:
        return self.dispatch_mode == "automatic" or (self.demo_calls and not self.dispatch_mode)

    def rules_for(self, city: City) -> Rules:
        snappers = {each: Snapper(city.networks[each]) for each in Vehicle}

        def off_map(place: Point, vehicle: Vehicle) -> str:
            snapper = snappers[vehicle]
            return "" if snapper.snap_many(*place)[0].edge >= 0 else str(snapper.refusal(place))

        return Rules(
            off_map=off_map,
            hospitals=by_id(city.hospitals),
            policy=self.dispatch_policy,
            rank_by=self.dispatch_ranking,
            offer_seconds=self.offer_seconds,
            stale_seconds=self.stale_seconds,
            max_speed_kmh=self.max_speed_kmh or (math.inf if self.demo_calls else 200.0),
            straight_line_kmh=self.straight_line_kmh or city.profile.rush_hour_kmh["tertiary"],
            duplicate_seconds=self.duplicate_seconds,
            out_of_service_is_breakdown=self.out_of_service_is_breakdown,
            overdue_seconds={
                Status.WAITING: self.overdue_waiting_seconds,
                Status.EN_ROUTE: self.overdue_en_route_seconds,
                Status.ON_SCENE: self.overdue_on_scene_seconds,
                Status.TRANSPORTING: self.overdue_transporting_seconds,
                Status.AT_HOSPITAL: self.overdue_at_hospital_seconds,
                Status.HANDED_OVER: self.overdue_at_hospital_seconds,
            },
        )
