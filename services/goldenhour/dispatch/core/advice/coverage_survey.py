"""Coverage now, and the moves that would better it: the live fleet as the policy sees it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from goldenhour.base import Floats, Point, Vehicle, straight_meters
from goldenhour.dispatch.core.advice.recommendation import stale_penalty
from goldenhour.dispatch.core.decisions.moves import stale_move, why_not_movable
from goldenhour.dispatch.core.records import Move, Unit
from goldenhour.dispatch.core.rules import Rules
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.policies.coverage import chance_in_time
from goldenhour.dispatch.policies.redeployment import (
    AT_POST_METERS,
    Outlook,
    Posting,
    Redeployment,
    Standby,
)
from goldenhour.runtime import StateError

MAX_FREE_PLACES = 1000
"""The most places, other than posts, that free units are timed from."""

TripMatrix: TypeAlias = Callable[[Vehicle, Sequence[Point], Sequence[Point]], Floats]
"""Seconds with the walks, and a row for each origin. Infinite with no route, or off the map."""


class Post(NamedTuple):
    point: Point
    road_point: Point
    """Where it meets its road. A unit near either point is at the post."""


@dataclass(frozen=True)
class CoverageRules:
    target_seconds: float
    """From sending a unit until it is with the patient."""
    posts: Mapping[str, Post]
    """Empty while redeployment is off."""
    policy: Redeployment


class CoverageSurvey:
    """One look at the fleet. A stale unit counts as later, as in a ranking, and is never moved."""

    def __init__(
        self,
        state: State,
        rules: Rules,
        cover: CoverageRules,
        demand: tuple[Sequence[Point], Floats],
        matrix: TripMatrix,
        now: float,
    ) -> None:
        """`demand` is the places that calls come from, and their calls in this hour."""
        self._state, self._rules, self._cover, self._now = state, rules, cover, now
        self._post_ids = list(cover.posts)
        self._post_points = np.array(list(cover.posts.values())).T
        places, calls_per_hour = demand
        free = [each for each in state.units.values() if each.is_free]
        vehicles = [each for each in Vehicle if any(unit.vehicle is each for unit in free)]
        self._first_row = {each: n * len(cover.posts) for n, each in enumerate(vehicles)}
        self._at = {each.id: self._post_at(each) for each in free}
        self.waiting, self.coming = Counter[str](), Counter[str]()
        """How many free units are at each post, and how many are on their way to it. None is stale."""

        rows, from_units = self._timed(free, places, matrix)
        standbys, nearest = [], np.full(len(places), math.inf)
        for unit in free:
            to_places, to_posts = np.split(from_units[unit.id], [len(places)])
            to_places = to_places + stale_penalty(unit, rules, now)
            nearest = np.minimum(nearest, to_places)
            standbys.append(self._standby(unit, to_posts, len(rows)))
            if standbys[-1].row == len(rows):
                rows.append(to_places)

        self.in_time_by_place = chance_in_time(nearest, cover.target_seconds)
        """The chance that the nearest free unit would reach each place in time."""
        weights = calls_per_hour if calls_per_hour.any() else None
        self.in_time = float(np.average(self.in_time_by_place, weights=weights))
        chances = chance_in_time(np.array(rows).reshape(-1, len(places)), cover.target_seconds)
        busy = sum(bool(each.call_id) and each.in_service for each in state.units.values())
        names = self._post_ids * len(vehicles)
        self._outlook = Outlook(names, chances, calls_per_hour, standbys, busy)

    def moves(self) -> Iterator[Move]:
        """The best first. Each counts on those before it."""
        return map(self._move, self._cover.policy.moves(self._outlook) if self._post_ids else ())

    def review(self, unit: Unit, post_id: str) -> Move:
        """A move that was suggested earlier, as it stands now. It is an error if it is stale."""
        if problem := self._why_not_movable(unit):
            raise stale_move(unit.id, post_id, problem)
        standby = next(each for each in self._outlook.free if each.unit.id == unit.id)
        found = self._cover.policy.review(self._outlook, standby, self._row(unit, post_id))
        if isinstance(found, str):
            raise stale_move(unit.id, post_id, found)
        return self._move(found)

    def _timed(
        self, free: Sequence[Unit], places: Sequence[Point], matrix: TripMatrix
    ) -> tuple[list[Floats], dict[str, Floats]]:
        """Seconds from each post's rows to the places, and from each unit to places and posts."""
        posts = {name: each.road_point for name, each in self._cover.posts.items()}
        starts = {each.id: posts.get(self._at[each.id]) or each.place for each in free}
        if (count := len(set(starts.values()) - set(posts.values()))) > MAX_FREE_PLACES:
            raise StateError(
                f"free units are at {count:,} places, and the limit is {MAX_FREE_PLACES:,}"
            )
        rows, from_units = list[Floats](), dict[str, Floats]()
        for vehicle in self._first_row:
            own = {u.id: start for u in free if u.vehicle is vehicle and (start := starts[u.id])}
            origins = list(dict.fromkeys([*posts.values(), *own.values()]))
            seconds = matrix(vehicle, origins, [*places, *posts.values()])
            by_origin = dict(zip(origins, seconds, strict=True))
            rows += [by_origin[each][: len(places)] for each in posts.values()]
            from_units |= {name: by_origin[start] for name, start in own.items()}
        return rows, from_units

    def _standby(self, unit: Unit, to_posts: Floats, own_row: int) -> Standby[Unit]:
        move, post_id = unit.move_at(self._now), self._at[unit.id]
        post_id = move.post_id if move else post_id
        if is_posted := post_id in self._cover.posts and not self._is_stale(unit):
            (self.coming if move else self.waiting)[post_id] += 1
        row = self._row(unit, post_id) if is_posted else own_row
        if self._why_not_movable(unit):
            return Standby(unit, row)
        first = self._first_row[unit.vehicle]
        drives = np.full(len(to_posts) * len(self._first_row), math.inf)
        drives[first : first + len(to_posts)] = to_posts
        return Standby(unit, row, drives, self._now - unit.move_time)

    def _post_at(self, unit: Unit) -> str:
        if not (self._post_ids and unit.place):
            return ""
        meters = straight_meters(*unit.place, *self._post_points).min(axis=0)
        return self._post_ids[int(meters.argmin())] if meters.min() <= AT_POST_METERS else ""

    def _row(self, unit: Unit, post_id: str) -> int:
        return self._first_row[unit.vehicle] + self._post_ids.index(post_id)

    def _is_stale(self, unit: Unit) -> bool:
        return stale_penalty(unit, self._rules, self._now) > 0

    def _why_not_movable(self, unit: Unit) -> str:
        problem = why_not_movable(self._state, unit, self._now)
        return problem or "its position is stale" * self._is_stale(unit)

    def _move(self, posting: Posting[Unit]) -> Move:
        unit, row, seconds, gain, reason = posting
        post_id = self._outlook.posts[row]
        return Move(unit.id, post_id, *self._cover.posts[post_id], seconds, gain, reason)
