"""Church and ReVelle's maximal covering location problem, MCLP.

maximise  Σ weight·z    over y binary and 0 ≤ z ≤ 1, with
z ≤ cover·y,   zones·z ≥ floors,   Σ y = P

A swap search finds a plan, and a Lagrangian relaxation bounds it. If a gap is left, SCIP solves the
model on the sites that the bound does not rule out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldenhour.base import Bools, Floats, Ints, step
from goldenhour.location.problem.problem import EXISTING, FIXED, Rules

_TOLERANCE = 1e-9
_KICKS, _REWEIGHTINGS, _BOUND_STEPS = 60, 40, 400
_MAX_EXACT_CELLS = 1_500_000
"""SCIP takes about 1 GB for a model with this many pairs of a site and a client that it covers."""


@dataclass(frozen=True, eq=False)
class Covering:
    cover: Bools
    """A row for each client, and a column for each site."""
    weight: Floats
    """Each client's share of the demand."""
    rules: Rules
    """On the sites."""
    zones: sparse.csr_array
    """The share of each zone's demand (a row) that is at each client."""
    floors: Floats

    def covered(self, sites: Ints) -> Bools:
        return np.asarray(self.cover[:, sites].any(axis=1))

    def shortfalls(self, covered: Bools) -> Floats:
        short: Floats = np.maximum(self.floors - self.zones @ covered - _TOLERANCE, 0)
        return short

    def key(self, sites: Ints) -> tuple[float, float]:
        """Lower is better: how far the zones are below their floors, then the share left out."""
        covered = self.covered(sites)
        return float(np.linalg.norm(self.shortfalls(covered))), float(self.weight[~covered].sum())


class Covered(NamedTuple):
    sites: Ints
    bound: float
    """No plan that meets the floors leaves out a smaller share."""


def maximise_coverage(
    model: Covering,
    seed: int,
    seconds_left: Callable[[], float],
    on_better: Callable[[Ints], None] = lambda _: None,
) -> Covered:
    sites = _search(model, np.random.default_rng(seed), seconds_left)
    on_better(sites)
    bound, if_open = _bound(model, sites, seconds_left)
    short, left_out = model.key(sites)
    if (short or left_out > bound + _TOLERANCE) and seconds_left():
        candidates = model.rules.candidates
        useful = np.union1d(
            candidates[if_open[candidates] <= (np.inf if short else left_out)], sites
        )
        if np.count_nonzero(model.cover, axis=0)[useful].sum() <= _MAX_EXACT_CELLS:
            exact, proven = _solve_exactly(model, useful, seed, seconds_left)
            if exact is not None:
                sites = min(sites, exact, key=model.key)
            if not model.key(sites)[0]:
                bound = max(bound, proven if short else min(proven, left_out))
    return Covered(sites, bound)


def _search(
    model: Covering, random: np.random.Generator, seconds_left: Callable[[], float]
) -> Ints:
    """Swaps with random kicks. While a zone is below its floor, its clients weigh ever more."""
    rules, extra = model.rules, np.zeros(len(model.floors))
    best = sites = _swap(model, model.weight, rules.best_by(random.random(len(rules.role))))
    for turn in range(_KICKS + _REWEIGHTINGS * bool(model.floors.any())):
        if not seconds_left() or model.key(best) == (0, 0):
            break
        short = model.shortfalls(model.covered(sites))
        extra = np.where(short > 0, 2 * extra + 0.2 / max(len(extra), 1), 0.95 * extra)
        scores = random.random(len(rules.role))
        scores[random.permutation(sites if short.any() else best)[2 + turn % 3 :]] += 1
        sites = _swap(model, model.weight + model.zones.T @ extra, rules.best_by(scores))
        best = min(best, sites, key=model.key)
    return best


def _swap(model: Covering, weight: Floats, sites: Ints) -> Ints:
    """Make the best swap until none gains.

    Row `i` of `held` is the weight, within each site's reach, that only outpost `i` covers. Its
    last row is the weight that none covers.
    """
    cover, role, count = model.cover, model.rules.role, len(sites)
    sites, held, owner = sites.copy(), np.zeros((count + 1, len(role))), np.full(len(weight), -1)
    while True:
        reached, before = cover[:, sites], owner
        times = reached.sum(axis=1)
        owner = np.where(times > 1, -1, np.where(times, reached.argmax(axis=1), count))
        _add_rows(cover, np.where(owner != before, before, -1), -weight, held)
        _add_rows(cover, np.where(owner != before, owner, -1), weight, held)
        gain = held[count] + held[:count] - held[np.arange(count), sites][:, None]
        gain[~model.rules.swaps(sites)] = 0
        closing, opening = np.unravel_index(gain.argmax(), gain.shape)
        if gain[closing, opening] <= _TOLERANCE:
            return sites
        sites[closing] = opening


@step
def _add_rows(cover: Bools, row: Ints, weight: Floats, sums: Floats) -> None:
    """Add each client's weight, at the sites that cover it, to its row of `sums`. -1 is no row."""
    for client in range(len(row)):
        if row[client] >= 0 and weight[client]:
            total, covers, amount = sums[row[client]], cover[client], weight[client]
            for site in range(len(covers)):
                total[site] += amount * covers[site]


def _bound(model: Covering, sites: Ints, seconds_left: Callable[[], float]) -> tuple[float, Floats]:
    """The least share that any plan leaves out, and that any plan with each site does.

    With a price of at most its weight on each client, that is at least the prices' sum, less the
    most that P sites can collect. Subgradient steps look for the best prices.
    """
    rules, weight, aim = model.rules, model.weight, model.key(sites)[1]
    price = weight * ~model.covered(sites)
    bound, if_open, pace = 0.0, np.zeros(len(rules.role)), 1.0
    for _ in range(_BOUND_STEPS):
        collected = np.zeros((1, len(rules.role)))
        _add_rows(model.cover, np.zeros(len(price), np.int64), price, collected)
        chosen = rules.best_by(collected[0])
        value = float(price.sum() - collected[0, chosen].sum())
        if value > bound:
            least = collected[0, chosen[rules.role[chosen] != FIXED]].min(initial=np.inf)
            bound, if_open = value, value + least - collected[0] - _TOLERANCE
        else:
            pace *= 0.98
        slope = 1.0 - model.cover[:, chosen].sum(axis=1)
        slope[((price <= 0) & (slope < 0)) | ((price >= weight) & (slope > 0))] = 0
        if bound >= aim - _TOLERANCE or not (size := weight @ slope**2) or not seconds_left():
            break
        price = np.clip(price + pace * (aim - value) / size * weight * slope, 0, weight)
    return bound, if_open


def _solve_exactly(
    model: Covering, useful: Ints, seed: int, seconds_left: Callable[[], float]
) -> tuple[Ints | None, float]:
    """The best plan among some sites, and its bound. The variables are y, and then 1 - z."""
    from goldenhour.location.solvers.scip_process import model_of, solve_model  # Slow to load.

    role, clients = model.rules.role[useful], len(model.weight)
    cover = sparse.csr_array(model.cover[:, useful], dtype=float)
    counts = sparse.csr_array(np.array([np.ones(len(role)), role == EXISTING]))
    matrix = [[cover, sparse.eye_array(clients)], [None, -model.zones], [counts, None]]
    outposts, floors = model.rules.outposts, model.floors - model.zones.sum(axis=1)
    rows = (
        np.r_[np.ones(clients), floors, outposts, model.rules.min_kept],
        np.r_[np.full(clients + len(floors), np.inf), outposts, np.inf],
    )
    columns = np.r_[role == FIXED, np.zeros(clients)], np.ones(len(role) + clients)
    costs = np.r_[np.zeros(len(role)), clients * model.weight]
    proto = model_of(costs, sparse.block_array(matrix), rows, columns, len(role))
    found = solve_model(proto, seed, seconds_left(), lambda: not seconds_left())
    if found.integers is None:
        return None, 0.0
    return useful[np.array(found.integers) > 0.5].astype(np.int32), found.bound / clients
