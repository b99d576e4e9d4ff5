"""The Lagrangian dual of placing outposts when no edge may carry more than `z`.

There are two kinds of multiplier: a *worth* `λ` for each client (a node with demand), and a *toll*
`μ` for each exit (an edge that leaves a site). A site's gain is its clients' demand times what is
left of their worth after the time and the toll, plus `z` times its tolls. For any multipliers, the
total worth less the best plan's gains is at most the cost of any such plan.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, inner, kernel, step, wide
from goldenhour.location.lower_bound.site_columns import Columns
from goldenhour.location.problem.problem import FREE, Rules, choose

_FULL_EVERY = 12
"""Steps from one pass over all sites to the next. Those between see only the greatest gains."""
_ALWAYS_ENTRIES = 600_000
_MEMORY = 0.9


class Dual(NamedTuple):
    worth: Floats
    tolls: Floats
    gains: Floats
    """Of every site, without `z` times its tolls."""


class Ascent:
    """Maximises the dual by the volume algorithm (Barahona and Anbil), a subgradient method.

    That moves the worths. Each site then sets its tolls to just fill its exits.
    """

    def __init__(self, columns: Columns, demand: Floats, within: Floats, rules: Rules) -> None:
        self.columns, self._demand, self._within, self._rules = columns, demand, within, rules
        self._sites = np.arange(len(columns.role), dtype=np.int32)
        self._exit_site = np.repeat(self._sites, np.diff(columns.exits))
        self._spare = np.empty(np.diff(columns.first).max(initial=0))

    def value(self, dual: Dual, z: float) -> float:
        """The bound for a limit of `z`. It is concave in `z`."""
        gains = dual.gains + z * self._toll_totals(dual.tolls)
        return float(self._demand @ dual.worth - gains[self._choose(gains)].sum())

    def client_values(self, dual: Dual) -> Floats:
        """What a unit of each client's demand adds to the bound. Only for `plain_columns`."""
        columns, values = self.columns, dual.worth.copy()
        for site in self._choose(dual.gains):
            entries = slice(columns.first[site], columns.first[site + 1])
            clients = columns.client[entries]
            values[clients] -= np.maximum(dual.worth[clients] - columns.seconds[entries], 0)
        return values

    def climb(
        self,
        worth: Floats,
        tolls: Floats,
        z: float,
        target: float,
        steps: int,
        over: Callable[[], bool],
    ) -> Dual:
        """The best dual found from a start. With `z` at 0, there are no tolls."""
        columns, demand, tolls = self.columns, self._demand, tolls.copy()
        gains = np.zeros(len(self._sites))
        _fill_gains(columns, demand, worth, tolls, self._sites, gains)
        best = Dual(worth, tolls.copy(), gains.copy())
        best_value, centre, centre_value = self.value(best, z), worth, -np.inf
        direction, pace, misses, active = np.zeros(len(demand)), 0.3, 0, self._sites
        share = max(_ALWAYS_ENTRIES / (len(columns.seconds) + 1), 1 / 6)
        keep, promising = max(int(share * len(gains)), 5 * self._rules.outposts), gains * 0
        for turn in range(steps):
            is_full = turn % _FULL_EVERY == 0
            if is_full:
                worth, active, centre_value = centre, self._sites, -np.inf
            gains[:] = -np.inf
            _fill_gains(columns, demand, worth, tolls, active, gains)
            chosen, totals = self._chosen(worth, tolls, gains, z, is_full)
            value = float(demand @ worth - totals[chosen].sum())
            if is_full:
                if value > best_value:
                    best, best_value = Dual(worth, tolls.copy(), gains.copy()), value
                if best_value >= target * (1 - 1e-10) or pace < 1e-4 or over():
                    break
                promising *= _MEMORY
                promising[np.argsort(-totals)[: 3 * len(chosen)]] += 1
                rank = promising + totals / (1e3 * totals.max() + 1e-300)
                active = np.union1d(np.argsort(-rank)[:keep], np.flatnonzero(columns.role > FREE))
                active = active.astype(np.int32)
            shortfall = np.ones(len(demand))
            _take_served(columns, worth, tolls, chosen, shortfall)
            direction += (shortfall - direction) * (0.1 if turn else 1)
            if value > centre_value:
                if not is_full and (demand * shortfall) @ direction >= 0:
                    pace = min(1.1 * pace, 2)
                centre, centre_value, misses = worth, value, misses * is_full
            elif (misses := misses + 1) >= 10:
                pace, misses = 0.66 * pace, 0
            free = np.where(direction > 0, centre < self._within, centre > 0)
            norm = max(float(demand @ (direction * free) ** 2), 1e-9 * float(demand.sum()))
            stride = pace * max(target - centre_value, 1e-4 * target) / norm
            worth = np.clip(centre + stride * direction, 0, self._within)
        return best

    def _chosen(
        self, worth: Floats, tolls: Floats, gains: Floats, z: float, is_full: bool
    ) -> tuple[Ints, Floats]:
        """The best sites and all the gains, once the chosen sites' tolls are up to date."""
        totals = gains + z * self._toll_totals(tolls) if z else gains
        chosen, tolled = self._choose(totals), np.zeros(len(gains), bool)
        for _ in range((40 if is_full else 2) if z else 0):
            if not len(stale := chosen[~tolled[chosen]]):
                break
            _set_tolls(self.columns, self._demand, worth, tolls, stale, z, self._spare)
            _fill_gains(self.columns, self._demand, worth, tolls, stale, gains)
            totals, tolled[stale] = gains + z * self._toll_totals(tolls), True
            chosen = self._choose(totals)
        return chosen, totals

    def _choose(self, gains: Floats) -> Ints:
        return choose(gains, self.columns.role, self._rules.outposts, self._rules.min_kept)

    def _toll_totals(self, tolls: Floats) -> Floats:
        return np.bincount(self._exit_site, tolls, len(self._sites)).astype(np.float64)


@inner
def _least_cost(columns: Columns, tolls: Floats, site: int, row: int, skipped: int) -> float:
    """A client's least time plus toll, over a site's exits but one."""
    first, count = columns.exits[site], columns.exits[site + 1] - columns.exits[site]
    cell, least = columns.cell[site] + row * count, np.inf
    for edge in range(count):
        if edge != skipped:
            least = min(least, columns.seconds[cell + edge] + tolls[first + edge])
    return least


@step
def _fill_gains(
    columns: Columns, demand: Floats, worth: Floats, tolls: Floats, sites: Ints, gains: Floats
) -> None:
    for site in sites:
        own = columns.own[site]
        clients = columns.client[columns.first[site] : columns.first[site + 1]]
        total = 0.0 if own < 0 else demand[own] * worth[own]
        seconds = columns.seconds[columns.cell[site] : columns.cell[site + 1]]
        if own < 0:
            for row in range(len(clients)):
                client = np.uint32(clients[row])
                total += demand[client] * max(worth[client] - seconds[row], 0.0)
        else:
            exits = tolls[columns.exits[site] : columns.exits[site + 1]]
            for row in range(len(clients)):
                client, least = np.uint32(clients[row]), np.inf
                for edge in range(len(exits)):
                    least = min(least, seconds[np.uint64(row * len(exits) + edge)] + exits[edge])
                total += demand[client] * max(worth[client] - least, 0.0)
        gains[site] = total


@step
def _take_served(
    columns: Columns, worth: Floats, tolls: Floats, sites: Ints, shortfall: Floats
) -> None:
    for site in sites:
        if columns.own[site] >= 0:
            shortfall[columns.own[site]] -= 1
        for row in range(columns.first[site + 1] - columns.first[site]):
            client = columns.client[columns.first[site] + row]
            shortfall[client] -= worth[client] > _least_cost(columns, tolls, wide(site), row, -1)


@kernel
def _set_tolls(
    columns: Columns,
    demand: Floats,
    worth: Floats,
    tolls: Floats,
    sites: Ints,
    z: float,
    margins: Floats,
) -> None:
    """Give each exit in turn the least toll at which it draws no more than `z`.

    Exits that compete would creep up one by one, so all are also raised together.
    """
    weights = np.empty(len(margins))
    for site in sites:
        first, count = columns.exits[site], columns.exits[site + 1] - columns.exits[site]
        for turn in range(2 * count + 1):
            edge, size = -1 if turn == count else turn % (count + 1), 0
            for row in range(columns.first[site + 1] - columns.first[site]):
                client = columns.client[columns.first[site] + row]
                other = _least_cost(columns, tolls, wide(site), row, edge)
                margin = worth[client] - other
                if edge >= 0:
                    own = columns.seconds[columns.cell[site] + row * count + edge]
                    margin = min(worth[client], other) - own
                margins[size], weights[size] = margin, demand[client]
                size += margin > 0
            toll = _clearing_price(margins[:size], weights[:size], z * count if edge < 0 else z)
            for each in range(count):
                tolls[first + each] = (
                    toll if each == edge else tolls[first + each] + toll * (edge < 0)
                )


@inner
def _clearing_price(margins: Floats, weights: Floats, room: float) -> float:
    """The least price above which the margins' weights fit in `room`, to a thousandth."""
    low = high = total = 0.0
    for index in range(len(margins)):
        high, total = max(high, margins[index]), total + weights[index]
    for _ in range(12 if total > room else 0):
        middle, drawn = (low + high) / 2, 0.0
        for index in range(len(margins)):
            drawn += weights[index] * (margins[index] > middle)
        low, high = (middle, high) if drawn > room else (low, middle)
    return high if total > room else 0.0
