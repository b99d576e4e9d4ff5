"""Default speeds and demand for three kinds of city, used until a city has data of its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from goldenhour.base import Floats, InputError
from goldenhour.city.speeds import Speeds

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
MINOR_CLASSES = ("unclassified", "residential", "road", "living_street", "service")
_CLASSES = (*MAIN_CLASSES, *MINOR_CLASSES)


@dataclass(frozen=True, eq=False)
class Profile:
    """The assumptions for one kind of city. None of them is measured."""

    name: str
    place: str
    """Where it fits, in words that follow "assumed for"."""
    rush_hour_kmh: Mapping[str, float]
    """Mean speed by road class, over whole trips with their junctions, so well below any limit."""
    factors: tuple[float, float, float]
    """How much faster it is between the rush hours, early and late, and at night."""
    van_classes: tuple[str, ...]
    van_share: float
    """The share of emergency trips that are made by van."""

    @property
    def speeds_warning(self) -> str:
        return f"Speeds are those assumed for {self.place}. Give --speeds, or fit GPS traces."

    def hourly_factors(self, weekend: Collection[int]) -> Floats:
        """How much faster than a weekday rush hour each hour of the week is."""
        midday, quiet, night = self.factors
        weekday = np.full(24, quiet)
        weekday[8:20] = 1.0
        weekday[10:16] = midday
        weekday[:6] = weekday[23] = night
        return np.concatenate(
            [np.maximum(weekday, quiet) if day in weekend else weekday for day in range(7)]
        )

    def speeds(self, weekend: Collection[int]) -> Speeds:
        factors = self.hourly_factors(weekend)
        return Speeds({name: kmh * factors for name, kmh in self.rush_hour_kmh.items()})


def _by_class(*kmh: float) -> dict[str, float]:
    return dict(zip(_CLASSES, map(float, kmh), strict=True))


DHAKA = Profile(
    "dhaka",
    "Dhaka",
    _by_class(16, 13, 11, 9, 8, 6.5, 6, 6, 5, 5),
    (1.2, 1.5, 2.0),
    MAIN_CLASSES,
    0.073,
)
CONGESTED = Profile(
    "congested",
    "a congested city",
    _by_class(40, 27, 21, 18, 16, 14, 12, 12, 8, 8),
    (1.15, 1.3, 1.6),
    _CLASSES[:8],
    0.073,
)
FREE_FLOWING = Profile(
    "free-flowing",
    "a city whose traffic gives way",
    _by_class(60, 40, 28, 25, 22, 20, 18, 18, 12, 12),
    (1.05, 1.15, 1.25),
    _CLASSES,
    0.25,
)
PROFILES = {each.name: each for each in (DHAKA, CONGESTED, FREE_FLOWING)}

# Time zones, by the start of their names: Europe, the USA, Canada, Australasia and rich East Asia.
_FREE_FLOWING_ZONES = (
    *("Europe/", "Arctic/", "Australia/", "Pacific/Auckland", "Pacific/Honolulu"),
    *(f"Atlantic/{each}" for each in ("Azores", "Canary", "Faroe", "Madeira", "Reykjavik")),
    *(f"Asia/{each}" for each in ("Tokyo", "Seoul", "Taipei", "Singapore", "Hong_Kong")),
    *(f"Asia/{each}" for each in ("Dubai", "Qatar", "Jerusalem", "Nicosia")),
    *(
        f"America/{each}"
        for each in (
            *("New_York", "Detroit", "Indiana", "Kentucky", "Chicago", "Menominee"),
            *("North_Dakota", "Denver", "Boise", "Phoenix", "Los_Angeles", "Anchorage", "Juneau"),
            *("St_Johns", "Halifax", "Glace_Bay", "Moncton", "Toronto", "Winnipeg", "Regina"),
            *("Swift_Current", "Edmonton", "Vancouver", "Whitehorse", "Puerto_Rico"),
        )
    ),
)


def named_profile(name: str) -> Profile:
    if (profile := PROFILES.get(name.strip().lower())) is None:
        raise InputError(f"--profile: {name!r} is not one of {', '.join(PROFILES)}")
    return profile


def usual_profile(timezone: str) -> Profile:
    """The profile for a place, by the name of the time zone that it lies in."""
    if timezone == "Asia/Dhaka":
        return DHAKA
    return FREE_FLOWING if timezone.startswith(_FREE_FLOWING_ZONES) else CONGESTED
