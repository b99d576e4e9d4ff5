"""Parsing typed times, and numbering the hours of the week. Hour 0 is Monday 00:00, local time."""

import re
from datetime import datetime, time, timedelta, tzinfo

from goldenhour.base.errors import InputError

HOURS_PER_WEEK = 168
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY_AND_TIME = re.compile(r"([a-z]{3,9})[\s,]+(\d{1,2})(?::(\d\d))?\s*(am|pm)?")


def parse_weekday(text: str) -> int:
    """The number of a weekday: 0 for `mon` or `Monday`, up to 6 for Sunday."""
    name = text.strip().lower()
    for day, full_name in enumerate(DAY_NAMES):
        if len(name) >= 3 and full_name.startswith(name):
            return day
    raise InputError(f"{text!r} is not a day of the week: write mon, tue, ... or sun")


def parse_time(text: str, zone: tzinfo, now: datetime | None = None) -> datetime:
    """Read `now`, ISO 8601 or `mon 18:00` as a local time. A weekday is today or the next one."""
    today = (now or datetime.now(zone)).astimezone(zone)
    words = text.strip().lower()
    if words == "now":
        return today
    try:
        if match := _DAY_AND_TIME.fullmatch(words):
            day, hour, minute = parse_weekday(match[1]), int(match[2]), int(match[3] or 0)
            if match[4]:
                if not 1 <= hour <= 12:
                    raise ValueError(hour)
                hour = hour % 12 + 12 * (match[4] == "pm")
            date = today.date() + timedelta(days=(day - today.weekday()) % 7)
            return datetime.combine(date, time(hour, minute), zone)
        return local_time(datetime.fromisoformat(words.upper()), zone)
    except (ValueError, OverflowError):
        raise InputError(
            f"{text!r} is not a time: write it like 'mon 18:00' or 2026-03-02T18:00"
        ) from None


def local_time(moment: datetime, zone: tzinfo) -> datetime:
    """Convert a time to `zone`. One with no offset is taken to be local already."""
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def hour_of_week(moment: datetime, zone: tzinfo) -> int:
    local = local_time(moment, zone)
    return 24 * local.weekday() + local.hour


def hour_label(hour: int) -> str:
    """An hour of the week, like `mon 18:00`."""
    return f"{DAY_NAMES[hour // 24][:3]} {hour % 24:02}:00"
