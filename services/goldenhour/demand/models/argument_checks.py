"""Checks of the arguments that every kind of demand takes."""

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, InputError

MAX_SCENARIO_VALUES = 50_000_000


def check_hour(hour: int) -> None:
    if not 0 <= hour < HOURS_PER_WEEK:
        raise InputError(f"an hour of the week is from 0 to {HOURS_PER_WEEK - 1}, not {hour}")


def check_scenario_count(count: int, zones: int) -> None:
    most = MAX_SCENARIO_VALUES // zones
    if not 1 <= count <= most:
        raise InputError(f"scenarios must number from 1 to {most:,} in this city, not {count:,}")


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """A random generator for one purpose. Each has its own stream, so one seed serves them all."""
    if seed < 0:
        raise InputError(f"seed must not be negative, but is {seed}")
    return np.random.default_rng([*purpose.encode(), seed])
