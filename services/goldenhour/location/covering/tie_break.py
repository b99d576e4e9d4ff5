"""Choosing among plans that a covering model cannot tell apart: the one with the shortest drives."""

from collections.abc import Callable

import numpy as np

from goldenhour.base import Ints, shortest_path_forest
from goldenhour.location.problem.problem import Problem, Rules

_STEPS = np.array([0, 1, 2, 4, 8, 16, 32, 64, 128, 256])
"""An outpost tries the candidates that are these places down the list of those nearest to it."""


def nudge_outposts(
    problem: Problem,
    rules: Rules,
    sites: Ints,
    key: Callable[[Ints], tuple[float, ...]],
    seconds_left: Callable[[], float],
) -> Ints:
    """Move one outpost at a time to a site near it, for as long as that lowers the key."""
    best, turn, unmoved = key(sites), 0, 0
    while unmoved < len(sites) and seconds_left():
        near = shortest_path_forest(problem.graph, problem.periods[0].seconds, sites[turn]).order
        near = near[rules.swaps(sites, turn)[near]]
        unmoved += 1
        for node in near[_STEPS[len(near) > _STEPS]]:
            moved = np.where(np.arange(len(sites)) == turn, node, sites)
            if (found := key(moved)) < best:
                sites, best, unmoved = moved, found, 0
        turn = (turn + 1) % len(sites)
    return sites
