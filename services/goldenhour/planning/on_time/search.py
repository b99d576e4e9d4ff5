"""The search for the layout that reaches the most calls in time.

A move takes one outpost to another site, or one ambulance to another outpost. The queueing
approximation screens them all. From each of several starts it is followed to its own best, and the best
of those are crossed, a part of the city from each. Then the moves that it likes most are settled by
replaying the same calls, first a part of them and then all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from goldenhour.base import Ints, Progress, in_threads
from goldenhour.location import EXISTING, Rules, split_by_load
from goldenhour.planning.on_time.judge import Judge, Layout

_SITES_TRIED = np.array([0, 1, 3, 8, 24])
"""An outpost tries the sites that are these places down the screen's list."""
_TRANSFER_ENDS = 3
_LEAST_GAIN = 1e-6
_PART, _PART_SLACK = 0.2, 0.0004
"""A move that is this much worse on that part of the calls is not tried on the rest."""
_PRESSINGS = 12


@dataclass(frozen=True, eq=False)
class Search:
    judge: Judge
    rules: Rules
    """On the sample's sites. The number of outposts is each layout's own."""
    is_over: Callable[[], bool] = lambda: False
    workers: int | None = None
    progress: Progress = field(default_factory=Progress)

    def start(self, ambulances: int, random: np.random.Generator) -> Layout:
        """Random sites, with all the existing ones that fit, and an even share at each."""
        role = self.rules.role
        sites = self.rules.best_by(random.random(len(role)) + (role == EXISTING))
        return Layout.of(sites, np.array(split_by_load(np.ones(len(sites)), ambulances)))

    def descend(self, layout: Layout, sweeps: int = 100) -> Layout:
        """Make the moves that the approximation likes, until there is none."""
        score = self.judge.approximate(layout)

        def improve(moves: Iterator[Layout]) -> bool:
            nonlocal layout, score
            scored = [(self.judge.approximate(each), each) for each in moves]
            if is_better := bool(scored) and max(scored)[0] > score + _LEAST_GAIN:
                score, layout = max(scored)
            return is_better

        for _ in range(sweeps):
            before = score
            for site in layout.sites:
                if self.is_over():
                    return layout
                improve(self.relocations(layout, site, 2))
            while not self.is_over() and improve(self.transfers(layout)):
                pass
            if score < before + 30 * _LEAST_GAIN:
                break
        return layout

    def cross(self, one: Layout, other: Layout, random: np.random.Generator) -> Layout:
        """One layout's outposts in some part of the city, and the other's everywhere else."""
        (own, own_counts), (theirs, their_counts) = one.arrays, other.arrays
        away = self.judge.sample.replayed.seconds[0, random.choice(own), : len(self.rules.role)]
        inside = np.quantile(away[own], random.uniform(0.15, 0.85)) - away
        scores, counts = np.full(len(away), -1e30), np.ones(len(away))
        scores[theirs], counts[theirs] = -inside[theirs], their_counts
        is_own = inside[own] > scores[own]
        scores[own[is_own]], counts[own[is_own]] = inside[own[is_own]], own_counts[is_own]
        sites = self.rules.best_by(scores)
        return Layout.of(sites, np.array(split_by_load(counts[sites], sum(one.counts))))

    def lift_zones(self, layout: Layout) -> tuple["Search", Layout]:
        """Weigh the zones below their floors ever more. Return the search that did best with that."""
        search, verdict = self, self.judge.replay(layout)
        best = verdict.score, self, layout
        for _ in range(_PRESSINGS):
            if self.is_over() or not (verdict.zones < self.judge.floors).any():
                break
            judge = search.judge.pressing(verdict.zones)
            search = replace(self, judge=judge)
            layout = search.descend(layout, 3)
            if (verdict := self.judge.replay(layout)).score > best[0]:
                best = verdict.score, search, layout
        return best[1:]

    def settle(
        self, layout: Layout, replays: float, on_better: Callable[[Layout], None] | None = None
    ) -> Layout:
        """Make the moves that do better in a replay, until none does or the replays are spent."""
        judge, spent, is_moving = self.judge, 0.0, True
        score, first_part = judge.replay(layout).score, judge.replay(layout, _PART).score

        def trial(moved: Layout) -> tuple[float, float, Layout]:
            early = judge.replay(moved, _PART).score
            is_hopeless = early < first_part - _PART_SLACK
            return -np.inf if is_hopeless else judge.replay(moved).score, early, moved

        while is_moving:
            is_moving = False
            for site in (*layout.sites, *[None] * (len(layout.sites) // 5 + 1)):
                self.progress.report("Settling moves by simulation", spent, replays)
                if spent >= replays or self.is_over():
                    return layout
                moves = self.transfers(layout) if site is None else self.relocations(layout, site)
                trials = in_threads(trial, dict.fromkeys(moves), self.workers)
                spent += sum(_PART + (each[0] > -np.inf) for each in trials)
                if trials and max(trials)[0] > score + _LEAST_GAIN:
                    (score, first_part, layout), is_moving = max(trials), True
                    if on_better:
                        on_better(layout)
                elif site is None:
                    break
        return layout

    def relocations(self, layout: Layout, site: int, tried: int | None = None) -> Iterator[Layout]:
        """One outpost at other sites. If it goes far, it may leave its spare ambulances behind."""
        (sites, counts), outpost = layout.arrays, layout.sites.index(site)
        allowed = np.flatnonzero(self.rules.swaps(sites, outpost))
        if not len(allowed):
            return
        rest = Layout.of(np.delete(sites, outpost), np.delete(counts, outpost))
        ranked = self.best_sites(rest, allowed)
        for other in ranked[_SITES_TRIED[len(ranked) > _SITES_TRIED][:tried]]:
            yield Layout.of(np.where(sites == site, other, sites), counts)
        if not rest.sites:
            return
        staying = np.zeros(len(rest.sites), np.int64)
        seconds = self.judge.sample.replayed.seconds[0, list(rest.sites), site]
        np.add.at(staying, np.resize(np.argsort(seconds)[:2], counts[outpost] - 1), 1)
        merged = Layout.of(rest.arrays[0], rest.arrays[1] + staying)
        if staying.any():
            yield with_outpost(merged, int(self.best_sites(merged, allowed)[0]))

    def best_sites(self, layout: Layout, allowed: Ints) -> Ints:
        """Sites in order of what a further outpost would gain there."""
        return allowed[np.argsort(-self.judge.gains_of_opening(layout)[allowed], kind="stable")]

    def transfers(self, layout: Layout) -> Iterator[Layout]:
        """One ambulance from an outpost that would miss it least to one that would gain most."""
        givers, takers = self.best_changes(layout, -1), self.best_changes(layout, 1)
        for giver in givers[:_TRANSFER_ENDS]:
            for taker in takers[:_TRANSFER_ENDS]:
                if giver != taker:
                    yield with_change(with_change(layout, giver, -1), taker, 1)

    def best_changes(self, layout: Layout, change: int) -> list[int]:
        """The outposts, best first, at which to have one ambulance more or fewer. None is emptied."""
        outposts = [each for each, count in enumerate(layout.counts) if count + change > 0]
        return sorted(
            outposts, key=lambda o: -self.judge.approximate(with_change(layout, o, change))
        )


def with_change(layout: Layout, outpost: int, change: int) -> Layout:
    counts = list(layout.counts)
    counts[outpost] += change
    return Layout(layout.sites, tuple(counts))


def with_outpost(layout: Layout, site: int) -> Layout:
    """One more outpost, of one ambulance."""
    return Layout.of(np.array([*layout.sites, site]), np.array([*layout.counts, 1]))
