"""Ranking a log's priorities: some services count up to the most urgent, and some down."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import mannwhitneyu

from goldenhour.base import Floats, InputError, Ints
from goldenhour.calibration.log.dispatch_log import DispatchLog
from goldenhour.demand import priority_number
from goldenhour.simulation import MAX_PRIORITIES
from goldenhour.tables import id_key, listed

_SIGNIFICANCE = 0.01


def ranked_priorities(
    calls: DispatchLog, response_seconds: Floats, given: Sequence[str], warnings: list[str]
) -> tuple[Ints | None, tuple[str, ...]]:
    """Each call's priority from 1, and their names. An unknown priority becomes the commonest."""
    label, names = calls.priority
    counts = np.bincount(label[label >= 0], minlength=len(names))
    used = [each for each in np.argsort(-counts, kind="stable").tolist() if counts[each]]
    if not used:
        return None, ()
    words = tuple(given)
    if not words:
        order = _order(used[:MAX_PRIORITIES], calls, response_seconds, warnings)
        words = tuple(names[each] for each in order)
    rank_of = {id_key(word): rank for rank, word in enumerate(words, 1)}
    if len(rank_of) < len(words) or len(words) > MAX_PRIORITIES:
        raise InputError(f"--priorities: give at most {MAX_PRIORITIES}, and each once")
    rank = np.array([*(rank_of.get(id_key(name), 0) for name in names), 0], np.int32)[label]
    if not rank.any():
        raise InputError(
            f"--priorities: no call in {calls.source} has the priority {listed(words)}. "
            f"They have {listed([names[each] for each in used], 10)}"
        )
    if unknown := int((rank == 0).sum()):
        rank[rank == 0] = commonest = np.bincount(rank[rank > 0]).argmax()
        warnings.append(
            f"{unknown:,} calls in {calls.source} have no known priority, and are given the "
            f"commonest, {words[commonest - 1]!r}"
        )
    return rank, words


def _order(used: list[int], calls: DispatchLog, seconds: Floats, warnings: list[str]) -> list[int]:
    """The most urgent first: the lowest number, unless the higher half was clearly reached sooner.

    Names that are not all numbers or known words are ordered by their median response.
    """
    label, names = calls.priority
    timed = ~np.isnan(seconds)
    if len(used) < 2:
        return used
    if all(priority_number(names[each]) >= 0 for each in used):
        order = sorted(used, key=lambda each: priority_number(names[each]))
        halves = order[len(order) // 2 :], order[: len(order) // 2]
        high, low = (seconds[timed & np.isin(label, half)] for half in halves)
        has_both = len(high) and len(low)
        if not (has_both and mannwhitneyu(high, low, alternative="less")[1] < _SIGNIFICANCE):
            return order
        order.reverse()
    else:
        own = {each: seconds[timed & (label == each)] for each in used}
        order = sorted(used, key=lambda each: np.median(own[each]) if len(own[each]) else np.inf)
    warnings.append(
        f"By how soon their calls were reached, priorities run from the most urgent as "
        f"{listed([names[each] for each in order], MAX_PRIORITIES)}. Change that with --priorities"
    )
    return order
