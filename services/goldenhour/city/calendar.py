"""A city's time zone and weekend, from its place on the map."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from goldenhour.base import InputError, Point

_FRIDAY_AND_SATURDAY = (
    *("Asia/Dhaka", "Asia/Dacca", "Africa/Cairo", "Africa/Algiers", "Africa/Tripoli"),
    *("Africa/Khartoum", "Asia/Riyadh", "Asia/Kuwait", "Asia/Qatar", "Asia/Bahrain"),
    *("Asia/Muscat", "Asia/Aden", "Asia/Amman", "Asia/Baghdad", "Asia/Damascus"),
    *("Asia/Jerusalem", "Asia/Gaza", "Asia/Hebron", "Indian/Maldives"),
)
_WEEKENDS = {
    **dict.fromkeys(_FRIDAY_AND_SATURDAY, (4, 5)),
    **dict.fromkeys(("Asia/Kabul", "Asia/Tehran", "Africa/Mogadishu"), (3, 4)),
    **dict.fromkeys(("Asia/Kathmandu", "Asia/Katmandu"), (5,)),
}


def named_timezone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"--timezone: {name!r} is not a time zone like Asia/Dhaka") from None


def zone_name_at(place: Point) -> str:
    import tzfpy  # It loads the world's borders, which only a build needs.

    return tzfpy.get_tz(place.lon, place.lat) or ""


def timezone_at(place: Point) -> ZoneInfo:
    if not (name := zone_name_at(place)):
        raise InputError(f"no time zone is known at {place.lat},{place.lon}: give --timezone")
    return named_timezone(name)


def usual_weekend(timezone: ZoneInfo) -> tuple[int, ...]:
    """The customary weekend days in a time zone, with Monday as 0."""
    return _WEEKENDS.get(timezone.key, (5, 6))
