"""Many polylines in flat arrays."""

from dataclasses import dataclass

import numpy as np

from goldenhour.base import Floats, Ints


@dataclass(frozen=True, eq=False)
class Lines:
    """Polylines in WGS 84. Line `i` has the vertices `offsets[i]:offsets[i + 1]`, at least two."""

    offsets: Ints
    lon: Floats
    lat: Floats

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def coordinates(self, line: int) -> Floats:
        """One line's `lon, lat` rows, in GeoJSON's order."""
        vertices = slice(self.offsets[line], self.offsets[line + 1])
        return np.column_stack([self.lon[vertices], self.lat[vertices]])
