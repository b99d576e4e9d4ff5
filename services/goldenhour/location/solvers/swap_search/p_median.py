"""Iterated swap search for the p-median of a table (Resende and Werneck).

Opening site `k` and closing slot `j` saves `gain[k] - loss[j] + extra[j, k]`. A swap updates these
only for the clients whose nearest or second-nearest site it changes.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints, inner, step, wide
from goldenhour.location.problem.problem import EXISTING, may_swap
from goldenhour.location.solvers.swap_search.coarse_table import Table


class Medians(NamedTuple):
    """The state of the search: the open sites, and the sums that score every swap."""

    sites: Ints
    """The open site in each slot."""
    slot: Ints
    """Each site's slot, or -1."""
    near: Ints
    """Each client's nearest and second-nearest slots."""
    costs: Floats
    """And their costs."""
    gain: Floats
    loss: Floats
    extra: Floats
    kept: Ints
    """A plan to go back to."""
    affected: Ints
    min_kept: int

    @classmethod
    def at(cls, table: Table, sites: Ints, min_kept: int) -> "Medians":
        (site_count, clients), count = table.by_site.shape, len(sites)
        slot = np.full(site_count, -1, np.int32)
        slot[sites] = np.arange(count)
        state = cls(
            sites=sites.astype(np.int32),
            slot=slot,
            near=np.zeros((clients, 2), np.int32),
            costs=np.zeros((clients, 2)),
            gain=np.zeros(site_count),
            loss=np.zeros(count),
            extra=np.zeros((count, site_count)),
            kept=sites.astype(np.int32),
            affected=np.zeros(clients, np.int32),
            min_kept=min_kept,
        )
        _start(table, state)
        return state

    @property
    def cost(self) -> float:
        return float(self.costs[:, 0].sum())


@step
def _start(table: Table, state: Medians) -> None:
    for client in range(len(state.near)):
        _assign(table, state, client)


@step
def kick_and_descend(table: Table, state: Medians, chances: Floats) -> None:
    """For each row of chances: swap a few neighbouring outposts at random, and descend.

    A result that is worse than before is undone.
    """
    clients, sites = table.nearest.shape
    count = len(state.sites)
    reach = min(4 * sites // count + 8, sites)
    _descend(table, state)
    for row in chances:
        before = _cost(state)
        for slot in range(count):
            state.kept[slot] = state.sites[slot]
        around = table.nearest[int(row[0] * clients)]
        for kick in range(1 + int(row[1] * min(count, (len(row) - 2) // 2))):
            opening = around[int(row[2 * kick + 2] * reach)]
            # The first outpost to go may be anywhere, so that outposts can cross the city.
            slot, rank = int(row[2 * kick + 3] * count), int(row[2 * kick + 3] * reach)
            while (kick or row[0] * clients % 1 < 0.5) and rank < sites:
                if state.slot[around[rank]] >= 0:
                    slot = state.slot[around[rank]]
                    break
                rank += 1
            roles = table.role[state.sites[slot]], table.role[opening]
            if state.slot[opening] < 0 and may_swap(roles[0], roles[1], _spare(table, state)):
                _swap(table, state, slot, wide(opening))
        _descend(table, state)
        if _cost(state) > before:
            _go_back(table, state)


@step
def relink(table: Table, state: Medians, target: Ints, steps: int) -> None:
    """Path relinking: make the best swaps toward another plan."""
    for _ in range(steps):
        best, spare = (-np.inf, -1, -1), _spare(table, state)
        for slot in range(len(state.sites)):
            closing = state.sites[slot]
            if _holds(target, closing):
                continue
            for site in target:
                saving = state.gain[site] - state.loss[slot] + state.extra[slot, site]
                allowed = may_swap(table.role[closing], table.role[site], spare)
                if state.slot[site] < 0 and saving > best[0] and allowed:
                    best = (saving, slot, wide(site))
        if best[1] >= 0:
            _swap(table, state, best[1], best[2])


@inner
def _descend(table: Table, state: Medians) -> None:
    gain, role = state.gain, table.role
    while True:
        before, spare = _cost(state), _spare(table, state)
        best, closing, opening = 1e-11 * before, -1, -1
        for slot in range(len(state.sites)):
            extra, needed = state.extra[slot], best + state.loss[slot]
            better = 0
            for site in range(len(gain)):
                better += gain[site] + extra[site] > needed
            for site in range(len(gain) if better else 0):
                saving = gain[site] + extra[site] - state.loss[slot]
                is_new = saving > best and state.slot[site] < 0
                if is_new and may_swap(role[state.sites[slot]], role[site], spare):
                    best, closing, opening = saving, slot, site
        if closing < 0:
            return
        _swap(table, state, closing, opening)
        if not _cost(state) < before:  # The saving was rounding.
            return


@inner
def _go_back(table: Table, state: Medians) -> None:
    slot = 0
    for site in state.kept:
        if state.slot[site] < 0:
            while _holds(state.kept, state.sites[slot]):
                slot += 1
            _swap(table, state, slot, wide(site))


@inner
def _swap(table: Table, state: Medians, slot: int, opening: int) -> None:
    count, costs = 0, table.by_site[opening]
    for client in range(len(state.near)):
        was_near = state.near[client, 0] == slot or state.near[client, 1] == slot
        if was_near or costs[client] < state.costs[client, 1]:
            _count(table, state, client, -1.0)
            state.affected[count] = client
            count += 1
    state.slot[state.sites[slot]], state.slot[opening], state.sites[slot] = -1, slot, opening
    for index in range(count):
        _assign(table, state, wide(state.affected[index]))


@inner
def _assign(table: Table, state: Medians, client: int) -> None:
    """Find a client's two nearest open sites. With one open, the furthest stands for the second."""
    found, nearest = 0, table.nearest[client]
    state.near[client, 1], state.costs[client, 1] = -1, table.ordered[client, -1]
    for rank in range(len(nearest)):
        if state.slot[nearest[rank]] >= 0:
            state.near[client, found] = state.slot[nearest[rank]]
            state.costs[client, found] = table.ordered[client, rank]
            found += 1
            if found == 2:
                break
    _count(table, state, client, 1.0)


@inner
def _count(table: Table, state: Medians, client: int, sign: float) -> None:
    first, second = state.costs[client, 0], state.costs[client, 1]
    ordered, nearest = table.ordered[client], table.nearest[client]
    extra, gain, rank = state.extra[state.near[client, 0]], state.gain, 0
    state.loss[state.near[client, 0]] += sign * (second - first)
    while ordered[rank] < first:
        gain[np.uint32(nearest[rank])] += sign * (first - ordered[rank])
        extra[np.uint32(nearest[rank])] += sign * (second - first)
        rank += 1
    while ordered[rank] < second:
        extra[np.uint32(nearest[rank])] += sign * (second - ordered[rank])
        rank += 1


@inner
def _cost(state: Medians) -> float:
    total = 0.0
    for client in range(len(state.costs)):
        total += state.costs[client, 0]
    return total


@inner
def _spare(table: Table, state: Medians) -> int:
    kept = 0
    for site in state.sites:
        kept += table.role[site] == EXISTING
    return kept - state.min_kept


@inner
def _holds(sites: Ints, site: int) -> bool:
    found = False
    for each in sites:
        found |= each == site
    return found
