from itertools import product

import numpy as np
import pytest

from goldenhour.dispatch.policies.coverage import chance_in_time, coverage_changes


def slow_coverage(chances, rows, shares, busy):
    """Over every choice of which units are busy, the best of the rest goes."""
    total = 0.0
    for are_free in product([False, True], repeat=len(rows)):
        free = [row for row, is_free in zip(rows, are_free, strict=True) if is_free]
        if free:
            likelihood = (1 - busy) ** len(free) * busy ** (len(rows) - len(free))
            total += likelihood * shares @ chances[free].max(axis=0)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_every_move_is_priced_as_by_listing_who_is_busy(seed):
    random = np.random.default_rng(seed)
    chances = random.random((6, 9)).round(1 + seed % 3)  # With ties, zeros and ones.
    shares, busy = random.dirichlet(np.ones(9)), random.uniform(0.05, 0.95)
    rows = random.integers(6, size=1 + seed % 6).tolist()
    found = coverage_changes(
        chances, np.bincount(rows, minlength=6), shares, busy, np.array(rows), 4
    )
    before = slow_coverage(chances, rows, shares, busy)
    for unit, post in np.ndindex(len(rows), 4):
        after = slow_coverage(chances, [*rows[:unit], post, *rows[unit + 1 :]], shares, busy)
        assert found[unit, post] == pytest.approx(after - before, abs=1e-12)


def test_a_trip_as_long_as_allowed_is_an_even_chance_and_no_route_is_none():
    chances = chance_in_time(np.array([0, 480, 600, np.inf]), 600)
    assert chances == pytest.approx([1, 0.75, 0.5, 0], abs=0.01)
