"""A speed for each road class and hour of the week, for roads with no GPS data."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from goldenhour.base import Floats


@dataclass(frozen=True, eq=False)
class Speeds:
    kmh: Mapping[str, Floats]
    """For each class, 168 speeds from Monday 00:00."""

    @property
    def digest(self) -> str:
        table = [(name, kmh.tolist()) for name, kmh in sorted(self.kmh.items())]
        return hashlib.sha256(repr(table).encode()).hexdigest()[:16]

    def of(self, road_class: str) -> Floats:
        """A class's speeds, or else a link's parent's, tertiary's for a blank, or service's."""
        names = (road_class, road_class.removesuffix("_link") or "tertiary", "service")
        return next(self.kmh[name] for name in names if name in self.kmh)
