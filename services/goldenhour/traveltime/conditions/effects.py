"""What closed and slowed roads do to edge times."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from goldenhour.base import Floats, Ints
from goldenhour.city import Network

CLOSED = math.inf
"""The factor of a closed road."""


@dataclass(frozen=True, eq=False)
class Effect:
    """Some road arcs take `factor` times as long, from `start` until just before `end`."""

    arcs: Ints
    factor: float = CLOSED
    start: datetime | None = None
    end: datetime | None = None

    def holds_at(self, moment: datetime) -> bool:
        started = self.start is None or self.start <= moment
        return started and (self.end is None or moment < self.end)


def edge_factors(network: Network, effects: Iterable[Effect]) -> Floats:
    """What to multiply each edge's time by. Where effects overlap, the worst one holds.

    An edge is closed if any part is. A slowed part counts by its share of the edge's length.
    """
    factors = np.ones(network.roads.arc_count)
    for effect in effects:
        factors[effect.arcs] = np.maximum(factors[effect.arcs], effect.factor)
    meters = np.maximum(np.repeat(network.roads.meters, 2), 1e-9)
    return network.edge_totals(meters * factors) / network.edge_totals(meters)


def slowed(seconds: Floats, factors: Floats) -> Floats:
    """Edge times under `edge_factors`. A closed edge is infinite, even one of no length."""
    return np.multiply(seconds, factors, out=factors.copy(), where=np.isfinite(factors))
