"""Where free units should wait, so that the fewest calls are reached late.

This is dynamic MEXCLP (Jagtenberg, Bhulai and van der Mei, 2015), with two additions. A move is
worth less the longer it takes, and a unit that is already at a post may be moved to a bare one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from goldenhour.base import Floats, Ints
from goldenhour.dispatch.policies.coverage import coverage_changes
from goldenhour.dispatch.policies.policy import UnitT

AT_POST_METERS = 200.0
"""A unit this near to a post is at it."""
_LEAST_BUSY, _MOST_BUSY = 0.1, 0.9
_ROUNDING = 1e-9
_SETTLING_SECONDS = 3600.0
"""Busy units come back, so the gaps of this moment are taken to last about this long at most."""


class Standby(NamedTuple, Generic[UnitT]):
    """A free unit."""

    unit: UnitT
    row: int
    """Its row of the outlook: the post that it is at or bound for, or else a row of its own."""
    drive_seconds: Floats | None = None
    """To each post, infinite if it cannot go there. None for a unit that is not to be moved."""
    rested_seconds: float = math.inf
    """Since it was last sent to a post."""


@dataclass(frozen=True, eq=False)
class Outlook(Generic[UnitT]):
    """The fleet and the demand at one moment."""

    posts: Sequence[str]
    """The names of the first rows. A post has a row for each class of vehicle."""
    chances: Floats
    """That a unit at a row would reach the place of a column in time."""
    calls_per_hour: Floats
    free: Sequence[Standby[UnitT]]
    busy_units: int


class Posting(NamedTuple, Generic[UnitT]):
    unit: UnitT
    post: int
    drive_seconds: float
    gain: float
    """In expected coverage, once the unit is there."""
    reason: str


class _Prices(NamedTuple):
    """A row for each unit that was asked about, and a column for each post."""

    gains: Floats
    savings: Floats
    """The late calls avoided. Minus infinity for a move that the limits forbid."""


@dataclass(frozen=True)
class Redeployment:
    max_seconds: float = 2400.0
    """The longest move between posts."""
    max_return_seconds: float = 7200.0
    """The longest drive of a unit with no post. If all are further, it goes to the nearest.

    It is long because a post beyond both limits is never filled again.
    """
    rest_seconds: float = 1800.0
    """The least time from sending a unit to a post until moving it from there."""
    min_saving: float = 0.02
    """The late calls that a move between posts must be expected to avoid."""

    def moves(self, outlook: Outlook[UnitT]) -> Iterator[Posting[UnitT]]:
        """A post for each unit that has none, and then the moves between posts that are worth it.

        The best comes first. Each counts on those before it, and no unit has two.
        """
        posts, units = len(outlook.posts), _counts(outlook)
        movable = [each for each in outlook.free if self._may_move(each, posts)]
        for least, group in (
            (-math.inf, [each for each in movable if each.row >= posts]),
            (self.min_saving, [each for each in movable if each.row < posts]),
        ):
            group.sort(key=lambda each: -each.rested_seconds)
            while group:
                # Of those at one post, the one that has rested longest would go.
                first = list({each.row: each for each in reversed(group)}.values())
                gains, savings = self._prices(outlook, units, first)
                index, post = divmod(int(savings.argmax()), posts)
                if savings[index, post] <= least + _ROUNDING:
                    break
                mover = first[index]
                group = [each for each in group if each is not mover]
                yield _posting(outlook, units, mover, post, gains.item(index, post))
                units[mover.row] -= 1
                units[post] += 1

    def review(
        self, outlook: Outlook[UnitT], mover: Standby[UnitT], post: int
    ) -> Posting[UnitT] | str:
        """A move that was suggested earlier, if it is still about as good as any, or else why not."""
        posts, units, name = len(outlook.posts), _counts(outlook), outlook.posts[post]
        if mover.row == post:
            return f"it is already at {name}"
        if not self._may_move(mover, posts):
            return f"it was last moved under {self.rest_seconds / 60:g} min ago"
        gains, savings = (each[0] for each in self._prices(outlook, units, [mover]))
        if savings[post] == -math.inf:
            limit = self.max_seconds if mover.row < posts else self.max_return_seconds
            return f"it cannot reach {name} within {limit / 60:g} min"
        if mover.row < posts and savings[post] <= 0:
            return f"it now covers more at {outlook.posts[mover.row]}"
        if savings[post] < savings.max() - self.min_saving:
            return f"it is now needed more at {outlook.posts[int(savings.argmax())]}"
        return _posting(outlook, units, mover, post, gains.item(post))

    def _may_move(self, unit: Standby[UnitT], posts: int) -> bool:
        is_rested = unit.row >= posts or unit.rested_seconds >= self.rest_seconds
        return is_rested and unit.drive_seconds is not None

    def _prices(
        self, outlook: Outlook[UnitT], units: Ints, movers: Sequence[Standby[UnitT]]
    ) -> _Prices:
        """A unit can be sent from the road, so its gain is taken to grow evenly along the drive.

        The gain lasts an exponential time: until the unit is called, or the gap would have closed.
        A unit with no post cannot stay where it is, so its gain is counted from its worst post.
        """
        posts, free = len(outlook.posts), len(outlook.free)
        rate = max(float(outlook.calls_per_hour.sum()) / 3600, 1e-12)
        busy = min(max(outlook.busy_units / (outlook.busy_units + free), _LEAST_BUSY), _MOST_BUSY)
        rows, shares = np.array([each.row for each in movers]), outlook.calls_per_hour / rate / 3600
        gains = coverage_changes(outlook.chances, units, shares, busy, rows, posts)
        drives = np.array([each.drive_seconds for each in movers])
        lasts = 1 / (rate / free + 1 / _SETTLING_SECONDS)
        spent = np.maximum(drives / lasts, 1e-9)
        worst = np.where(np.isinf(drives), math.inf, gains).min(axis=1, initial=1)
        on_the_road = np.where(rows < posts, 0, worst)[:, None]
        savings = (gains - on_the_road) * (rate * lasts) * -np.expm1(-spent) / spent
        limits = np.maximum(drives.min(axis=1), self.max_return_seconds)
        limits[rows < posts] = self.max_seconds
        barred = (drives > limits[:, None]) | np.isinf(drives) | (rows[:, None] == np.arange(posts))
        savings[barred] = -math.inf
        return _Prices(gains, savings)


def _counts(outlook: Outlook[UnitT]) -> Ints:
    rows = np.array([each.row for each in outlook.free], np.int32)
    return np.bincount(rows, minlength=len(outlook.chances)).astype(np.int32)


def _posting(
    outlook: Outlook[UnitT], units: Ints, mover: Standby[UnitT], post: int, gain: float
) -> Posting[UnitT]:
    def held(name: str, less: int = 0) -> str:
        count = (
            sum(units.item(row) for row, each in enumerate(outlook.posts) if each == name) - less
        )
        return f"{count or 'no'} free unit{'s' * (count > 1)}"

    assert mover.drive_seconds is not None
    name, seconds = outlook.posts[post], mover.drive_seconds.item(post)
    reason = f"{name} has {held(name)}, and is {max(seconds / 60, 1):.0f} min away. "
    if mover.row < len(outlook.posts):
        origin = outlook.posts[mover.row]
        reason += f"{origin} is left with {held(origin, 1)}. "
    else:
        reason += (
            "The unit has no post, and this is the best within its limit, or else the nearest. "
        )
    if gain >= 0.0005:
        reason += f"About {gain:.1%} more of the calls would be reached in time."
    elif gain <= -0.0005:
        reason += f"But about {-gain:.1%} fewer would be reached in time than from where it is."
    return Posting(mover.unit, post, seconds, gain, reason.strip())
