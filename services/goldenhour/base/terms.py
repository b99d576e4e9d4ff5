"""The names and defaults that every package shares. Defaults follow Boutilier and Chan."""

from enum import StrEnum

DEFAULT_OUTPOSTS = 20
DEFAULT_BUDGET_SECONDS = 1000.0
DEFAULT_SCENARIOS = 100
DEFAULT_AMBULANCES_PER_OUTPOST = 7
DEFAULT_PLAN_TIME = "mon 18:00"

MAX_SNAP_METERS = 2000.0
"""A place further than this from any road is off the map."""


class Vehicle(StrEnum):
    """A kind of ambulance. A van keeps to larger roads; a small three-wheeler fits side streets."""

    VAN = "van"
    SMALL = "small"


class RankBy(StrEnum):
    """The time by which ambulances are ranked: with no delay, or with the whole delay budget."""

    EXPECTED = "expected"
    WORST_CASE = "worst-case"


class Provenance(StrEnum):
    """Where a figure comes from. Every answer says which."""

    ASSUMED = "assumed"
    LEARNED = "learned"
    GENERATED = "generated"
