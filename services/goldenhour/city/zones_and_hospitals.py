"""Where people live, and the hospitals that they are taken to."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from shapely.geometry.base import BaseGeometry

from goldenhour.base import Floats, InputError

MAX_CAPABILITIES, MAX_CAPABILITY_CHARACTERS = 20, 64


@dataclass(frozen=True, eq=False)
class Zones:
    """Census areas and their populations. A city with none can route but not plan."""

    ids: tuple[str, ...] = ()
    shapes: tuple[BaseGeometry, ...] = ()
    """Valid polygons, multipolygons or points, in WGS 84 with longitude first."""
    population: Floats = field(default_factory=lambda: np.zeros(0))
    """Residents, and so the population at night."""
    day_population: Floats | None = None
    features: Mapping[str, Floats] = field(default_factory=dict)
    """The census's other numeric columns, NaN where a zone has no value."""

    def __len__(self) -> int:
        return len(self.ids)

    def census_columns(self) -> dict[str, Floats]:
        """The columns that vary between zones, with the median in place of a blank."""
        columns = {"population": self.population, **self.features}
        if self.day_population is not None:
            columns["day_population"] = self.day_population
        return {
            name: np.nan_to_num(values, nan=float(np.nanmedian(values)))
            for name, values in columns.items()
            if len(np.unique(values[np.isfinite(values)])) > 1
        }


@dataclass(frozen=True)
class Hospital:
    name: str
    lat: float
    lon: float
    ambulances: int | None = None
    """How many are based here today, if known. Together they are the `current` plan."""
    capabilities: tuple[str, ...] = ()
    """What it is known to treat, such as "trauma"."""


def capabilities_of(words: Iterable[str]) -> tuple[str, ...]:
    """Normalise capability words and drop repeats, so that calls can be matched to hospitals."""
    plain = (" ".join(unicodedata.normalize("NFC", each).lower().split()) for each in words)
    found = tuple(filter(None, dict.fromkeys(plain)))
    if len(found) > MAX_CAPABILITIES:
        raise InputError(f"{len(found):,} words are over the limit of {MAX_CAPABILITIES}")
    for each in found:
        if len(each) > MAX_CAPABILITY_CHARACTERS:
            raise InputError(f"{each[:30]!r}… is over {MAX_CAPABILITY_CHARACTERS} characters")
    return found
