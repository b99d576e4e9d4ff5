"""Step times and shares learned from a dispatch log, which a calibrated simulation draws from."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Floats, InputError, Ints
from goldenhour.city import City, calibrations
from goldenhour.simulation.scenario.settings import MeetAt, Settings, Travel

QUANTILES = 200
"""A distribution is kept as this many equally likely values, in ascending order."""
PART_HOURS = 3
PARTS_OF_DAY = 24 // PART_HOURS


class Step(StrEnum):
    HANDLING = "handling"
    TURNOUT = "turnout"
    TURNOUT_ON_ROAD = "turnout_on_road"
    """The turn-out of a crew that has just left another call."""
    SCENE = "scene"
    SCENE_BEFORE_TRANSPORT = "scene_before_transport"
    TRANSPORT = "transport"
    HOSPITAL = "hospital"
    FURTHER_UNIT = "further_unit"
    """How long a call keeps each unit after its first."""


_OVERRULED_BY = {
    Step.HANDLING: {"handling_minutes"},
    Step.TURNOUT: {"turnout_minutes"},
    Step.TURNOUT_ON_ROAD: {"turnout_minutes"},
    Step.SCENE: {"scene_minutes", "scene_time"},
    Step.SCENE_BEFORE_TRANSPORT: {"scene_minutes", "scene_time"},
    Step.HOSPITAL: {"handover_minutes"},
}


@dataclass(frozen=True, eq=False)
class Operations:
    """How a service works, by its log. What the log did not show is left to the settings."""

    steps: Mapping[Step, Floats]
    """Seconds, by priority, part of the day and quantile."""

    # For each priority, the most urgent first.
    priority_shares: Floats
    transported_share: Floats | None = None
    stood_down_share: Floats | None = None
    """Calls whose unit was called off, and so spends no time on scene."""
    further_units: Floats | None = None
    """The share of calls that take none, one, two and so on, besides their first."""
    drive_ratios: Floats | None = None
    """A drive's time over its expected time, by priority, band and quantile."""

    drive_bands: Floats | None = None
    """The expected seconds at the middle of each band."""
    pass_over: Floats | None = None
    """Two rows: the nearest free unit's lead in seconds, and the chance that the next one goes."""
    on_duty_share: Floats | None = None
    """The share of the fleet on duty in each hour of the week."""
    berths: Floats | None = None
    """The latitude and longitude of each of the logged fleet's units, the most staffed first."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        tables = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "steps"}
        steps = {f"step_{step}": table for step, table in self.steps.items()}
        return steps | {name: table for name, table in tables.items() if table is not None}

    def defaults_for(self, settings: Settings) -> Settings:
        """The settings, with a calibrated city's defaults in place of the paper's."""
        defaults = {
            "travel": Travel.SAMPLED,
            "meet_at": MeetAt.ROAD,
            "dispatch_returning": True,
            "priorities": tuple(self.priority_shares.tolist()),
        }
        return settings.but(**{k: v for k, v in defaults.items() if k not in settings.given})

    def under(self, settings: Settings) -> "Operations":
        """A copy without the parts that the settings override."""
        given, changes = settings.given, dict[str, Any]()
        if "no_transport_share" in given:
            changes["transported_share"] = None
        if given & _OVERRULED_BY[Step.SCENE]:
            changes["stood_down_share"] = None
        if "shifts" in given:
            changes["on_duty_share"] = None
        if "ranking" in given:
            changes["pass_over"] = None
        spread = settings.sampling.model_fields_set & {"noise", "delays_per_hour"}
        if spread or settings.travel is not Travel.SAMPLED:
            changes["drive_ratios"] = None
        steps = {s: t for s, t in self.steps.items() if not given & _OVERRULED_BY.get(s, set())}
        return replace(self, steps=steps, **changes)

    def row_of(self, priority: Ints) -> Ints:
        """Each priority's row in the tables. One that the log lacked counts as its least urgent."""
        return np.minimum(priority, len(self.priority_shares)) - 1


def load_operations(city: City) -> Operations | None:
    if (stored := calibrations(city).current()) is None:
        return None
    arrays = stored.arrays()
    steps = {step: arrays.pop(f"step_{step}") for step in Step if f"step_{step}" in arrays}
    try:
        return Operations(steps, **arrays)
    except TypeError:
        raise InputError(f"{stored.folder} is damaged: calibrate again, or roll back") from None
