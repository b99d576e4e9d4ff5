"""The stretch of time that is simulated. It runs on the local clock, with no daylight saving."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from goldenhour.base import InputError
from goldenhour.demand import Replay
from goldenhour.simulation.scenario.settings import Settings

DAY_SECONDS = 86_400
DEFAULT_DAYS, DEFAULT_WARM_UP_DAYS = 7, 3
_A_MONDAY = date(2024, 1, 1)


@dataclass(frozen=True)
class Period:
    """The warm-up and measured days. Times are seconds from the warm-up's first midnight."""

    first_day: date
    """The first day that is measured."""
    days: int
    warm_up_days: int

    @property
    def origin(self) -> datetime:
        return datetime.combine(self.first_day - timedelta(self.warm_up_days), time())

    @property
    def start_hour(self) -> int:
        """The hour of the week at time 0."""
        return 24 * self.origin.weekday()

    @property
    def warm_up_seconds(self) -> int:
        return self.warm_up_days * DAY_SECONDS

    @property
    def end_seconds(self) -> int:
        return (self.warm_up_days + self.days) * DAY_SECONDS

    def seconds_at(self, local: datetime) -> float:
        return (local.replace(tzinfo=None) - self.origin).total_seconds()

    def __str__(self) -> str:
        return f"{self.first_day} to {self.first_day + timedelta(self.days - 1)}"


def period_of(settings: Settings, replay: Replay | None = None) -> Period:
    if replay is not None:
        return _within_log(settings, replay)
    warm_up = DEFAULT_WARM_UP_DAYS if settings.warm_up_days is None else settings.warm_up_days
    return Period(settings.start or _A_MONDAY, settings.days or DEFAULT_DAYS, warm_up)


def _within_log(settings: Settings, replay: Replay) -> Period:
    """All of the log unless the settings choose a part. The warm-up comes out of it too."""
    log = Period(replay.start.date(), max(math.ceil(replay.hours / 24), 1), 0)
    warm_up = settings.warm_up_days or 0
    first_day = settings.start or log.first_day + timedelta(warm_up)
    skipped = (first_day - log.first_day).days
    if skipped < warm_up or skipped >= log.days:
        raise InputError(
            f"start: the call log runs from {log}, so it does not hold {first_day} "
            f"with warm_up_days = {warm_up} before it"
        )
    return Period(first_day, min(settings.days or log.days, log.days - skipped), warm_up)
