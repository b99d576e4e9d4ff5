"""The dispatcher's own settings."""

from typing import Annotated, Literal

from pydantic import Field

from goldenhour.base.terms import DEFAULT_BUDGET_SECONDS
from goldenhour.runtime.settings import Section

Span = Annotated[float, Field(gt=0, le=1e6)]


class DispatchSettings(Section):
    dispatch_mode: Literal["advisory", "automatic"] | None = None
    """By default advisory, but automatic with `demo_calls`."""
    dispatch_policy: Literal["closest", "urgent-first", "diverting"] = "urgent-first"
    dispatch_budget_seconds: Annotated[float, Field(ge=0, le=1e6)] = DEFAULT_BUDGET_SECONDS
    offer_seconds: Span = 45.0
    stale_seconds: Span = 120.0
    duplicate_meters: Annotated[float, Field(gt=0, le=5000)] = 150.0
    duplicate_seconds: Span = 600.0
    retention_days: Annotated[float, Field(gt=0, le=36_500)] = 30.0
    straight_line_kmh: Span = 8.0
    demo_calls: bool = False

    @property
    def automatic(self) -> bool:
        return self.dispatch_mode == "automatic" or (self.demo_calls and not self.dispatch_mode)
