"""Grows one mix of vehicles until it meets the target, and then cuts its cost while it still does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import time
from typing import NamedTuple

import numpy as np

from goldenhour.base import Vehicle
from goldenhour.location import EXISTING, FIXED
from goldenhour.planning.fleet_size.prices import Prices
from goldenhour.planning.on_time.judge import Layout, Verdict
from goldenhour.planning.on_time.search import Search, with_change, with_outpost
from goldenhour.simulation import Shift

_GROWTH, _STEPS_BEYOND, _LEAST_GAIN = 0.15, 2, 0.0003
_SHIFT_STARTS, _SHIFT_HOURS = (6, 14, 22), 8


class Design(NamedTuple):
    layout: Layout
    crews: tuple[int, ...] | None = None
    """On duty in each shift. None is the whole fleet, or as the scenario says."""

    @property
    def ambulances(self) -> int:
        return sum(self.layout.counts)

    @property
    def shifts(self) -> tuple[Shift, ...] | None:
        if self.crews is None:
            return None
        shares = (math.floor(1e4 * each / self.ambulances) / 1e4 for each in self.crews)
        starts = map(time, _SHIFT_STARTS)
        return tuple(
            Shift(start=t, hours=_SHIFT_HOURS, share=s) for t, s in zip(starts, shares, strict=True)
        )


@dataclass(frozen=True, eq=False)
class Growth:
    search: Search
    prices: Prices
    share: float
    """Of calls, to reach in time."""
    most_outposts: int | None
    """None if their number is not the search's to choose."""
    has_own_shifts: bool

    def cost(self, design: Design) -> float:
        count, on_duty = design.ambulances, self.mean_on_duty(design)
        vans = self.search.judge.fleet([count]).vehicle.count(Vehicle.VAN)
        return self.prices.cost(len(design.layout.sites), vans, count - vans, on_duty)

    def mean_on_duty(self, design: Design) -> float:
        judge = replace(self.search.judge, shifts=design.shifts)
        return float(judge.on_duty(design.ambulances).mean())

    def verdict(self, design: Design) -> Verdict:
        self.search.progress.check()
        judge = self.search.judge
        return (replace(judge, shifts=design.shifts) if design.crews else judge).replay(
            design.layout
        )

    def meets(self, verdict: Verdict) -> bool:
        return verdict.in_time >= self.share and self.search.judge.meets_floors(verdict)

    def frontier(self, seed: int) -> list[tuple[Design, Verdict]]:
        """Ever larger fleets, to a little beyond the target, or until more no longer helps."""
        search, rules = self.search, self.search.rules
        cells = search.judge.screen.cells
        busy = float((cells.calls_per_second * cells.busy_seconds).sum(axis=0).max())
        outposts = self._fewest_outposts if self.most_outposts else rules.outposts
        if self.most_outposts and not self.prices.outpost:
            outposts = max(outposts, min(math.ceil(busy), self.most_outposts))
        first = replace(search, rules=replace(rules, outposts=outposts))
        start = first.start(max(outposts, math.ceil(busy)), np.random.default_rng(seed))
        design = Design(search.descend(start, 5))
        found = [(design, self.verdict(design))]
        while sum(self.meets(verdict) for _, verdict in found) <= _STEPS_BEYOND:
            design, last = found[-1]
            if len(found) > 2 and last.score < found[-3][1].score + _LEAST_GAIN:
                break
            search.progress.report(f"Trying {design.ambulances} ambulances")
            options = [(each, self.verdict(each)) for each in self._larger(design.layout)]
            found.append(max(options, key=lambda o: self._worth(o, found[-1])))
            if found[-1][1].in_time >= self.share and not self.meets(found[-1][1]):
                lifted = Design(search.lift_zones(found[-1][0].layout)[1])
                found[-1] = lifted, self.verdict(lifted)
        return found

    def cheapen(self, design: Design) -> Design:
        """Trade outposts against ambulances. The design that comes in meets the target."""
        self.search.progress.report("Cutting the cost")
        best = self._priced(self.just_enough(design.layout) or design)
        far = max(len(best.layout.sites) // 7, 2)
        for change in (-far, far, -1, 1) if self.most_outposts else ():
            while layout := self._with_outposts(best.layout, change):
                found = self.just_enough(self.search.descend(layout, 2))
                if found is None or self.cost(found := self._priced(found)) >= self.cost(best):
                    break
                best = found
        return best

    def just_enough(self, layout: Layout) -> Design | None:
        """The fewest ambulances with which about these outposts meet the target, if any do."""
        score = -math.inf
        while not self.meets(verdict := self.verdict(Design(layout))):
            if verdict.score < score + _LEAST_GAIN / 10:
                return None
            more = math.ceil(max(self.share - verdict.in_time, 1e-9) * sum(layout.counts))
            score, layout = verdict.score, self.search.descend(self._added(layout, more), 1)
        while givers := self.search.best_changes(layout, -1):
            fewer = with_change(layout, givers[0], -1)
            if not self.meets(self.verdict(Design(fewer))):
                fewer = self.search.descend(fewer, 1)
                if not self.meets(self.verdict(Design(fewer))):
                    break
            layout = fewer
        return Design(layout)

    def with_shifts(self, design: Design) -> Design:
        """Stand crews down where they are needed least. More vehicles may pay for fewer crews."""
        if self.has_own_shifts:
            return design
        best = self._fewest_crews(design.layout)
        while self.prices.crew:
            found = self._fewest_crews(self._added(best.layout, math.ceil(best.ambulances / 40)))
            if self.cost(found) >= self.cost(best):
                break
            best = found
        return best

    def _priced(self, design: Design) -> Design:
        """With its shifts, if they change its cost."""
        return self.with_shifts(design) if self.prices.crew else design

    def _fewest_crews(self, layout: Layout) -> Design:
        """Some shift staffs every vehicle, and none is cut so far that its own calls miss the target.

        An outpost is closed for a shift only if that saves money.
        """
        least = 1 if self.prices.crew else len(layout.sites)
        count, hours = sum(layout.counts), np.add.outer(_SHIFT_STARTS, range(_SHIFT_HOURS)) % 24
        crews, cut = (count,) * len(hours), max(count // 6, 1)
        calls = self.search.judge.sample.calls.sum(axis=0)[hours]
        while cut:
            options = []
            for shift in (each for each, on_duty in enumerate(crews) if on_duty - cut >= least):
                fewer = tuple(n - cut * (each == shift) for each, n in enumerate(crews))
                if max(fewer) < count:
                    continue
                verdict = self.verdict(Design(layout, fewer))
                own = verdict.hours[hours[shift]] @ calls[shift]
                if self.meets(verdict) and own >= self.share * calls[shift].sum():
                    options.append((verdict.score, fewer))
            crews, cut = (max(options)[1], cut) if options else (crews, cut // 2)
        return Design(layout, crews)

    @property
    def _fewest_outposts(self) -> int:
        return max(int((self.search.rules.role >= EXISTING).sum()), 1)

    def _worth(self, option: tuple[Design, Verdict], now: tuple[Design, Verdict]) -> float:
        return (option[1].score - now[1].score) / max(
            self.cost(option[0]) - self.cost(now[0]), 1e-9
        )

    def _larger(self, layout: Layout) -> Iterator[Design]:
        """With more ambulances, and with few or many more outposts."""
        more, opened = (
            math.ceil(_GROWTH * each) for each in (sum(layout.counts), len(layout.sites))
        )
        choices = [(more, 0), (more, max(opened, more // 3)), (math.ceil(more / 4), 2 * opened)]
        room = max((self.most_outposts or 0) - len(layout.sites), 0)
        if not self.prices.outpost:
            choices = [(more, sum(layout.counts) + more - len(layout.sites))]
        for ambulances, outposts in dict.fromkeys((a, min(o, room)) for a, o in choices):
            if larger := self._with_outposts(self._added(layout, ambulances), outposts):
                yield Design(self.search.descend(larger, 2))

    def _added(self, layout: Layout, ambulances: int) -> Layout:
        while ambulances:
            for taker in self.search.best_changes(layout, 1)[: math.ceil(ambulances / 3)]:
                layout, ambulances = with_change(layout, taker, 1), ambulances - 1
        return layout

    def _with_outposts(self, layout: Layout, change: int) -> Layout | None:
        """More or fewer outposts, if the rules allow. Ambulances are added only to give each one."""
        search, role, count = self.search, self.search.rules.role, len(layout.sites) + change
        if change and not self._fewest_outposts <= count <= (self.most_outposts or 0):
            return None
        layout = self._added(layout, max(count - sum(layout.counts), 0))
        for _ in range(change):
            layout = with_change(layout, search.best_changes(layout, -1)[0], -1)
            others = np.setdiff1d(np.arange(len(role)), layout.sites)
            layout = with_outpost(layout, int(search.best_sites(layout, others)[0]))
        for _ in range(-change):
            sites, counts = layout.arrays
            needed = (role[sites] == EXISTING).sum() <= search.rules.min_kept
            closing = np.flatnonzero(role[sites] < (EXISTING if needed else FIXED))
            closed = [
                Layout.of(np.delete(sites, each), np.delete(counts, each)) for each in closing
            ]
            rests = (self._added(each, int(counts.sum()) - sum(each.counts)) for each in closed)
            layout = max(rests, key=search.judge.approximate)
        return layout
