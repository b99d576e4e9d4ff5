"""The router: fastest and robust routes, matrices, rankings and isochrones."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base import Floats, InputError, Ints, Records
from goldenhour.routing.contraction_hierarchy.customisation import customise, rounded
from goldenhour.routing.contraction_hierarchy.one_to_many import fill_matrix
from goldenhour.routing.contraction_hierarchy.one_to_one import find_fastest
from goldenhour.routing.contraction_hierarchy.partial_edges import ARRIVING, LEAVING
from goldenhour.routing.isochrones import Reach, find_reach
from goldenhour.routing.near_ties import NEAR_TIE_SECONDS
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.robust.detours import find_detours
from goldenhour.routing.robust.worst_case import fill_worst_cases, find_robust
from goldenhour.routing.routes import Ranked, RobustRoute, Route, Stretch, stretches
from goldenhour.routing.snapping.closed_road_approach import Closures
from goldenhour.routing.snapping.waypoints import RECORD, Waypoint, Waypoints


class Router:
    """Answers routing queries on one network, with one set of edge times.

    It is immutable, so threads may share it. New times make a new router.

    Times leave out the walk to and from the road. A trip with no route takes `math.inf`.
    Any trip that moves at all takes `start_up_seconds` besides the times of its edges.

    Fastest routes obey turn restrictions unless `obey_turns` is false. The worst case is found
    without them, and is then raised to the fastest time if it is below it.
    """

    def __init__(
        self,
        prepared: PreparedNetwork,
        edge_seconds: ArrayLike,
        obey_turns: bool = True,
        start_up_seconds: float = 0.0,
    ) -> None:
        network, seconds = prepared.network, np.asarray(edge_seconds, dtype=np.float64)
        if seconds.shape != (network.graph.edge_count,) or not (seconds >= 0).all():
            raise InputError("each edge needs a time of zero or more, infinite if it is closed")
        self.prepared, self.start_up_seconds = prepared, start_up_seconds
        self.edge_seconds: Floats = rounded(seconds)
        self._graph = prepared.restricted if obey_turns else prepared.unrestricted
        self._metric = customise(self._graph.hierarchy, self.edge_seconds, network.meters)
        self._unrestricted = self._metric
        if self._graph is not prepared.unrestricted:
            hierarchy = prepared.unrestricted.hierarchy
            self._unrestricted = customise(hierarchy, self.edge_seconds, network.meters)
        is_open = np.isfinite(seconds)
        self._closures = None if is_open.all() else Closures(prepared.snapper, is_open)
        self._shapes = prepared.snapper.shapes

    @property
    def memory_bytes(self) -> int:
        """What this router holds beyond the prepared network, which is shared."""
        metrics = {id(each): each for each in (self._metric, self._unrestricted)}.values()
        arcs = sum(each.arc_seconds.nbytes + each.halves.nbytes for each in metrics)
        return arcs + self.edge_seconds.nbytes

    def approach(self, waypoint: Waypoint, also_cut_off: bool = False) -> Waypoint:
        """The waypoint itself or, if its road is closed, the nearest open one, marked `moved`.

        One on an open road that closures have cut off is moved only with `also_cut_off`.
        """
        if self._closures and (also_cut_off or self._closures.is_closed(*waypoint[:3])):
            return self._closures.approach(Waypoints.of([waypoint]), also_cut_off)[0]
        return waypoint

    def approach_many(self, waypoints: Waypoints, also_cut_off: bool = False) -> Waypoints:
        return self._closures.approach(waypoints, also_cut_off) if self._closures else waypoints

    def seconds(self, origin: Waypoint, destination: Waypoint) -> float:
        climb = self._graph.memory.climb
        return self._trip_time(find_fastest(self._metric, climb, origin[:3], destination[:3])[1])

    def fastest(self, origin: Waypoint, destination: Waypoint) -> Route | None:
        climb = self._graph.memory.climb
        stop, seconds, meters, start, end = find_fastest(
            self._metric, climb, origin[:3], destination[:3]
        )
        if seconds == math.inf:
            return None
        edges = climb.edges[:stop].copy()
        return Route(edges, self._trip_time(seconds), meters, start, end, self._shapes)

    def worst_case_seconds(
        self, origin: Waypoint, destination: Waypoint, budget_seconds: float
    ) -> float:
        if not _checked(budget_seconds):
            return self.seconds(origin, destination)
        worst, _ = self._find_robust(origin, destination, budget_seconds)
        if self._metric is self._unrestricted:
            return worst
        return max(worst, self.seconds(origin, destination))

    def robust(
        self, origin: Waypoint, destination: Waypoint, budget_seconds: float
    ) -> RobustRoute | None:
        budget = _checked(budget_seconds)
        if (fastest := self.fastest(origin, destination)) is None:
            return None
        if not budget:
            return RobustRoute(fastest, fastest.seconds, (fastest,), list)
        worst, count = self._find_robust(origin, destination, budget)
        memory, routes, begin = self.prepared.flow_memory, [], 0
        for stop, seconds, meters, start, end in memory.paths[: max(count, 1)].tolist():
            edges, begin = memory.edges[begin : int(stop)].copy(), int(stop)
            routes.append(Route(edges, self._trip_time(seconds), meters, start, end, self._shapes))
        routes.sort(key=lambda route: route.seconds)
        weak = partial(self._no_detour, origin, destination, budget, routes[0])
        worst = max(worst, fastest.seconds)
        return RobustRoute(fastest, worst, tuple(routes), weak if count == 1 else list)

    def matrix(
        self, origins: Waypoints, destinations: Waypoints, budget_seconds: float = 0
    ) -> Floats:
        """The fastest times or, with a budget, the worst cases. A row for each origin."""
        budget = _checked(budget_seconds)
        side = LEAVING if len(origins) <= len(destinations) else ARRIVING
        anchors, others = (origins, destinations) if side == LEAVING else (destinations, origins)
        seconds = self._fastest_times(anchors.records, others, side)
        if budget and len(others):
            no_extra = np.zeros(len(others))
            for anchor, row in zip(anchors, seconds, strict=True):
                self._raise_to_worst(anchor, others, side, budget, len(others), no_extra, row)
        if self.start_up_seconds:
            seconds[seconds > 0] += self.start_up_seconds
        return seconds if side == LEAVING else np.ascontiguousarray(seconds.T)

    def rank(
        self,
        origins: Waypoints,
        destination: Waypoint,
        count: int,
        budget_seconds: float = 0,
        extra_seconds: ArrayLike | None = None,
    ) -> list[Ranked]:
        """The best `count` origins, by worst case plus `extra_seconds` and then by position.

        Those with no route, or with infinite extra seconds, are left out.
        """
        return self._best(destination, origins, ARRIVING, count, budget_seconds, extra_seconds)

    def soonest(
        self,
        origins: Waypoints,
        destination: Waypoint,
        count: int,
        budget_seconds: float,
        extra_seconds: Floats,
    ) -> list[Ranked]:
        """As `rank`, but by fastest time, and with any others that nearly tie with the first."""
        budget, anchor = _checked(budget_seconds), np.array([destination], RECORD)
        if not len(origins):
            return []
        fastest = self._fastest_times(anchor, origins, ARRIVING)[0]
        totals = fastest + extra_seconds
        order = totals.argsort(kind="stable")[: np.isfinite(totals).sum()]
        best = order[: max(count, int((totals <= totals.min() + NEAR_TIE_SECONDS).sum()))]
        worst = fastest[best]
        if budget and len(best):
            chosen, no_extra = origins.take(best), np.zeros(len(best))
            self._raise_to_worst(destination, chosen, ARRIVING, budget, len(best), no_extra, worst)
        return list(map(self._ranked, best.tolist(), fastest[best].tolist(), worst.tolist()))

    def nearest(
        self,
        origin: Waypoint,
        destinations: Waypoints,
        count: int,
        budget_seconds: float = 0,
        extra_seconds: ArrayLike | None = None,
    ) -> list[Ranked]:
        """As `rank`, from one origin to many destinations."""
        return self._best(origin, destinations, LEAVING, count, budget_seconds, extra_seconds)

    def reach(self, waypoints: Waypoints, limit_seconds: float, inbound: bool = False) -> Reach:
        """The roads within an undelayed drive from any waypoint or, if `inbound`, to one."""
        limit = max(_checked(limit_seconds, "time limit") - self.start_up_seconds, 0.0)
        snapper, states = self.prepared.snapper, self._graph.states
        return find_reach(snapper, states, self.edge_seconds, waypoints, limit, inbound)

    def waypoint_after(self, route: Route, seconds: float) -> Waypoint:
        """Where a vehicle is after driving part of one of this router's routes."""
        starts, ends = np.zeros(len(route.edges)), np.ones(len(route.edges))
        starts[0], ends[-1] = route.start_fraction, route.end_fraction
        times = np.where(ends > starts, self.edge_seconds[route.edges], 0) * (ends - starts)
        arrivals = np.cumsum(times)
        if self.start_up_seconds and route.seconds:
            seconds *= 1 - self.start_up_seconds / route.seconds
        index = int(np.searchsorted(arrivals, max(seconds, 0), side="right"))
        if index == len(times):
            return self.prepared.snapper.along(int(route.edges[-1]), route.end_fraction)
        left = min((arrivals[index] - seconds) / times[index], 1)
        fraction = ends[index] - left * (ends[index] - starts[index])
        return self.prepared.snapper.along(int(route.edges[index]), float(fraction))

    def _trip_time(self, edge_seconds: float) -> float:
        return edge_seconds and edge_seconds + self.start_up_seconds

    def _ranked(self, position: int, fastest: float, worst: float) -> Ranked:
        return Ranked(position, self._trip_time(fastest), self._trip_time(worst))

    def _find_robust(
        self, origin: Waypoint, destination: Waypoint, budget: float
    ) -> tuple[float, int]:
        memory, places = self.prepared.flow_memory, (origin[:3], destination[:3])
        worst, count = find_robust(
            self._unrestricted, memory.work, *places, float(budget), memory.edges, memory.paths
        )
        return self._trip_time(worst), count

    def _no_detour(
        self, origin: Waypoint, destination: Waypoint, budget: float, route: Route
    ) -> list[Stretch]:
        whole = route.edges[origin.fraction > 0 : len(route.edges) - (destination.fraction > 0)]
        work, detours = self.prepared.flow_memory.work, np.zeros(len(whole))
        find_detours(self._unrestricted, work, origin[:3], destination[:3], budget, whole, detours)
        return stretches(self.prepared.network, whole, detours, budget)

    def _fastest_times(self, anchors: Records, others: Waypoints, side: int) -> Floats:
        seconds = np.empty((len(anchors), len(others)))
        fill_matrix(self._metric, self._graph.memory.field, anchors, others.records, side, seconds)
        return seconds

    def _best(
        self,
        anchor: Waypoint,
        others: Waypoints,
        side: int,
        count: int,
        budget_seconds: float,
        extra_seconds: ArrayLike | None,
    ) -> list[Ranked]:
        budget, extra = _checked(budget_seconds), np.zeros(len(others))
        if extra_seconds is not None:
            extra[:] = extra_seconds
        if (count := min(count, len(others))) < 1:
            return []
        fastest = self._fastest_times(np.array([anchor], RECORD), others, side)[0]
        worst = fastest.copy()
        if budget:
            tried = self._raise_to_worst(anchor, others, side, budget, count, extra, worst)
            tried.sort()
        else:
            tried = np.flatnonzero(fastest + extra < math.inf).astype(np.int32)
        best = tried[(worst + extra)[tried].argsort(kind="stable")[:count]]
        return [self._ranked(each, fastest.item(each), worst.item(each)) for each in best.tolist()]

    def _raise_to_worst(
        self,
        anchor: Waypoint,
        others: Waypoints,
        side: int,
        budget: float,
        count: int,
        extra: Floats,
        seconds: Floats,
    ) -> Ints:
        """Turn fastest times into worst cases. Return positions that include the best `count`."""
        order = (seconds + extra).argsort().astype(np.int32)
        heap = np.empty(count + 1), np.empty(count + 1, np.int32)
        metric, work = self._unrestricted, self.prepared.flow_memory.work
        done = fill_worst_cases(
            metric, work, anchor[:3], others.records, side, budget, order, extra, seconds, heap
        )
        return order[:done]


def _checked(seconds: float, name: str = "delay budget") -> float:
    if not 0 <= seconds < math.inf:
        raise InputError(f"the {name} must be zero or more seconds, not {seconds}")
    return float(seconds)
