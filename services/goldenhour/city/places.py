"""Where people live, and the hospitals that they are taken to."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from shapely.geometry.base import BaseGeometry

from goldenhour.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Zones:
    """Census areas. A city with none can route but not plan."""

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
    """Those based here today, if known. Together they are the `current` plan."""
