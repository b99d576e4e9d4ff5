"""Small location problems with ties, zero times, and parallel and one-way edges."""

import numpy as np

from goldenhour.base.graph import Graph
from goldenhour.location.problem.problem import Period, Problem
from tests.support.maps import awkward_seconds


def random_problem(random, most_nodes=9, connected=True, periods=1):
    count = int(random.integers(4, most_nodes + 1))
    tail, head = random.integers(count, size=(2, random.integers(count, 4 * count)))
    if connected:
        tail, head = np.r_[tail, np.arange(count)], np.r_[head, np.roll(np.arange(count), 1)]

    def period():
        shape = count, random.integers(1, 4)
        kinds = np.ones(shape), random.integers(0, 3, shape), random.uniform(0, 50, shape)
        return Period.of(awkward_seconds(random, len(tail)), kinds[random.integers(3)], 1 / periods)

    budget = float(random.choice([0, 3, 40, 1000, 1e6]))
    return Problem(
        Graph.from_edges(count, tail, head), tuple(period() for _ in range(periods)), budget
    )
