"""A simulation's settings, which are also the keys of a scenario file, and their validation.

The defaults are Boutilier and Chan's rules. In a calibrated city, what its log showed takes the
place of any that is not given.
"""

import difflib
from collections.abc import Mapping
from datetime import date, datetime, time
from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from goldenhour.base import DEFAULT_BUDGET_SECONDS, InputError, RankBy, Vehicle, parse_weekday
from goldenhour.dispatch import Redeployment, checked_policy

MAX_DAYS = 3660
MAX_PRIORITIES = 9
_EVERY_DAY = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _time_as_text(value: object) -> object:
    """TOML and YAML turn a time without quotes into an object."""
    return value.isoformat() if isinstance(value, date | datetime | time) else value


def _clock_time(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError('should be a time of day in quotes, like "08:00"')
    return value.zfill(5) if isinstance(value, str) else value


def _weekday(name: str) -> str:
    parse_weekday(name)
    return name


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Share = Annotated[Number, Field(ge=0, le=1)]
Minutes = Annotated[Number, Field(ge=0, le=1440)]
Budget = Annotated[Number, Field(ge=0, le=1e6)]
Moment = Annotated[str, BeforeValidator(_time_as_text)]
Weekday = Annotated[str, AfterValidator(_weekday)]
LatLon = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=180)]]


class Travel(StrEnum):
    """Each leg takes its worst case, its undelayed time, or that with random noise and delays."""

    WORST_CASE = "worst-case"
    EXPECTED = "expected"
    SAMPLED = "sampled"


class Patients(StrEnum):
    """Those who would call a van, those who would call a small ambulance, or both."""

    VAN = "van"
    SMALL = "small"
    ALL = "all"


class MeetAt(StrEnum):
    """Calls, outposts and hospitals are at the nearest point of a road, or at its nearer end."""

    JUNCTION = "junction"
    ROAD = "road"


class SceneTime(StrEnum):
    EXPONENTIAL = "exponential"
    FIXED = "fixed"


class MoveRule(StrEnum):
    """Idle crews fill outposts that are empty, or free crews wait where they add most coverage."""

    EMPTY_OUTPOSTS = "empty-outposts"
    COVERAGE = "coverage"


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: object) -> object:
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key), cls.model_fields, n=1)
                keys = f"The keys are {', '.join(cls.model_fields)}"
                hint = f"Did you mean {close[0]!r}?" if close else keys
                raise ValueError(f"unknown key {key!r}. {hint}")
        return values


class Sampling(_Table):
    """How `sampled` travel departs from the undelayed time."""

    noise: Annotated[Number, Field(ge=0, le=2)] = 0.25
    """The deviation of the logarithm of a leg's time."""
    delays_per_hour: Annotated[Number, Field(ge=0, le=60)] = 0.5
    delay_minutes: Minutes = 10.0
    blockages_per_km: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """Delays of that length which lie on the roads, so that a crew may go round them."""
    worst_case_share: Share = 0.0
    """The drives that lose the whole delay budget, wherever it hurts them most."""


class MoveUp(_Table):
    max_minutes: Minutes = 20.0
    """The longest drive between outposts. With the coverage rule, the default is the policy's."""
    rule: MoveRule = MoveRule.EMPTY_OUTPOSTS
    max_return_minutes: Minutes = Redeployment.max_return_seconds / 60
    """The longest drive to an outpost after a call, unless none is nearer."""
    rest_minutes: Minutes = Redeployment.rest_seconds / 60
    """From sending a crew to an outpost until it may be moved from there."""
    min_saving: Annotated[Number, Field(ge=0, le=1000)] = Redeployment.min_saving
    """The late calls that a move between outposts must be expected to avoid."""

    @model_validator(mode="before")
    @classmethod
    def _default_by_rule(cls, values: object) -> object:
        if isinstance(values, Mapping) and values.get("rule") == MoveRule.COVERAGE:
            return {"max_minutes": Redeployment.max_seconds / 60, **values}
        return values

    @model_validator(mode="after")
    def _limits_go_with_their_rule(self) -> Self:
        for key in ("max_return_minutes", "rest_minutes", "min_saving"):
            is_changed = getattr(self, key) != MoveUp.model_fields[key].default
            if is_changed and self.rule is not MoveRule.COVERAGE:
                raise ValueError(f'{key} goes with rule = "coverage"')
        return self


class Shift(_Table):
    """Staffs a share of the fleet. Shifts that overlap add up."""

    start: Annotated[time, BeforeValidator(_clock_time)]
    hours: Annotated[Number, Field(gt=0, le=24)]
    share: Annotated[Share, Field(gt=0)] = 1.0
    days: Annotated[tuple[Weekday, ...], Field(min_length=1)] = _EVERY_DAY


class Closure(_Table):
    """Closes the roads at a point or in a polygon. Without times it lasts the whole run."""

    point: LatLon | None = None
    radius_meters: Annotated[Number, Field(gt=0, le=50_000)] | None = None
    polygon: Annotated[tuple[LatLon, ...], Field(min_length=3)] | None = None
    start: Moment | None = None
    end: Moment | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.point is None) == (self.polygon is None):
            raise ValueError("give either a point or a polygon")
        if self.polygon and self.radius_meters:
            raise ValueError("radius_meters goes with a point, not a polygon")
        return self


class Settings(_Table):
    days: Annotated[Whole, Field(ge=1, le=MAX_DAYS)] | None = None
    """The days measured: by default 7, or all of a call log."""
    warm_up_days: Annotated[Whole, Field(ge=0, le=MAX_DAYS)] | None = None
    """By default 3, or none for a call log."""
    start: Annotated[date, Field(ge=date(1980, 1, 1), le=date(2200, 1, 1))] | None = None
    """The first day measured: by default a Monday, or the start of a call log."""
    replications: Annotated[Whole, Field(ge=1, le=1000)] = 5
    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0
    target_minutes: Annotated[Minutes, Field(gt=0)] = 20.0
    check: bool = False
    calibrated: bool = True
    """False leaves out all that calibration learned, but for demand and travel times."""

    travel: Travel = Travel.WORST_CASE
    budget_seconds: Budget = DEFAULT_BUDGET_SECONDS
    home_budget_seconds: Budget = 100.0
    sampling: Sampling = Sampling()
    closures: tuple[Closure, ...] = ()
    meet_at: MeetAt | None = None
    """By default junctions, as in the paper, but roads for a call log."""

    patients: Patients | None = None
    """Whose calls are drawn: by default those of the fleet's `vehicle`."""
    demand_scale: Annotated[Number, Field(gt=0, le=1000)] = 1.0
    priorities: Annotated[tuple[Share, ...], Field(min_length=1, max_length=MAX_PRIORITIES)] = (1,)
    """Each priority's share of the calls, most urgent first."""
    no_transport_share: Share = 0.0

    handling_minutes: Minutes = 0.0
    """From a call's receipt until a unit can be sent."""
    turnout_minutes: Minutes = 0.0
    scene_minutes: Minutes = 15.0
    scene_time: SceneTime = SceneTime.EXPONENTIAL
    handover_minutes: Minutes = 0.0

    vehicle: Vehicle | None = None
    """Replaces the plan's vehicle."""
    small_share: Share | None = None
    """Makes that share of the fleet small ambulances, and the rest vans."""
    ambulances_per_outpost: Annotated[Whole, Field(ge=0, le=10_000)] | None = None
    shifts: tuple[Shift, ...] = ()

    policy: Annotated[str, AfterValidator(checked_policy)] = "urgent-first"
    """With one priority this is the same as `closest`."""
    ranking: RankBy | None = None
    """By default the worst case with `worst-case` travel, as in the paper, and else expected."""
    dispatch_returning: bool = False
    move_up: MoveUp | None = None

    @property
    def given(self) -> set[str]:
        """The keys that were set, and so are not left to a default."""
        return {key for key in self.model_fields_set if getattr(self, key) is not None}

    @property
    def rank_by(self) -> RankBy:
        is_papers = self.travel is Travel.WORST_CASE
        return self.ranking or (RankBy.WORST_CASE if is_papers else RankBy.EXPECTED)

    @property
    def ranking_budget_seconds(self) -> float:
        return self.budget_seconds if self.rank_by is RankBy.WORST_CASE else 0.0

    @field_validator("priorities")
    @classmethod
    def _add_up_to_one(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if abs(sum(shares) - 1) > 0.0101:
            raise ValueError(f"the shares add up to {sum(shares):g}, not 1")
        return shares

    @field_validator("move_up", mode="before")
    @classmethod
    def _may_be_a_switch(cls, value: object) -> object:
        return {True: MoveUp(), False: None}[value] if isinstance(value, bool) else value

    def but(self, **changes: object) -> "Settings":
        """A copy with some keys changed, and checked."""
        return changed(self, changes)


def changed(settings: Settings, changes: Mapping[str, Any], source: str = "settings") -> Settings:
    given = {key: getattr(settings, key) for key in settings.given}
    return settings_from(given | {**changes}, source)


def settings_from(values: Mapping[str, Any], source: str = "settings") -> Settings:
    """Check the keys of a scenario, and name every one that is wrong."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_problem(each) for each in error.errors())
        raise InputError(f"{source}: {problems}") from None


def _problem(error: ErrorDetails) -> str:
    """Like `shifts[2].hours: should be greater than 0, not -1`, counting from 1."""
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "tuple_type":
        message = "Input should be a list"
    elif error["type"] == "model_type":
        message = "Input should be a table of keys"
    if message.startswith("Input "):
        value = error["input"]
        shown = "" if isinstance(value, Mapping | list) else f", not {str(value)[:40]!r}"
        message = message.removeprefix("Input ") + shown
    return f"{key[1:]}: {message}" if key else message
