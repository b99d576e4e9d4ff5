"""Tables of one vehicle's undelayed drives from the places where an ambulance may wait or stop.

They hold the week's mean speeds. A drive in one hour is the table's time, multiplied by that hour's
`pace`, plus its start-up. That is exact where all roads slow down together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import (
    HOURS_PER_WEEK,
    Floats,
    Graph,
    Ints,
    Progress,
    Vehicle,
    in_threads,
    shortest_path_forest,
)
from goldenhour.traveltime import TravelTimes, start_up_seconds

_PACE_SOURCES = 20


@dataclass(frozen=True, eq=False)
class WeekOfTraffic:
    graph: Graph
    edge_seconds: Floats
    """The mean over the week's calls."""
    pace: Floats
    start_up_seconds: Floats

    @classmethod
    def of(
        cls, graph: Graph, times: TravelTimes, vehicle: Vehicle, hours: Ints, nodes: Ints
    ) -> "WeekOfTraffic":
        """From each call's hour of the week and junction. Pace is measured on drives to those."""
        shares, week = np.bincount(hours, None, HOURS_PER_WEEK) / len(hours), range(HOURS_PER_WEEK)
        mean = np.zeros(graph.edge_count)
        sources, calls = nodes[:: len(nodes) // _PACE_SOURCES + 1], np.bincount(nodes)
        totals = np.zeros(HOURS_PER_WEEK)

        def total(seconds: Floats) -> float:
            drives = (shortest_path_forest(graph, seconds, s).seconds for s in (sources, nodes[0]))
            return next((found for d in drives if (found := float(calls @ d[: len(calls)]))), 1.0)

        for hour in week:
            seconds = times.edge_seconds(vehicle, hour)
            mean += shares[hour] * seconds
            totals[hour] = total(np.asarray(seconds, np.float64))
        start_ups = np.array([start_up_seconds(times, hour) for hour in week])
        return cls(graph, mean, totals / total(mean), start_ups)

    def from_nearest(self, sources: Ints) -> tuple[Floats, Ints]:
        """Each node's time from the nearest source, and that source's position."""
        forest = shortest_path_forest(self.graph, self.edge_seconds, sources)
        return forest.seconds, forest.source

    def to_nearest(self, ends: Ints) -> tuple[Floats, Ints]:
        forest = shortest_path_forest(self.graph.reversed(), self.edge_seconds, ends)
        return forest.seconds, forest.source

    def fill(
        self,
        table: NDArray[np.float32],
        origins: Ints,
        ends: Ints,
        progress: Progress,
        workers: int | None,
    ) -> None:
        """Write a row for each origin, and a column for each end."""

        def fill_rows(start: int) -> None:
            progress.report("Timing the sites", start, len(origins))
            progress.check()
            for row in range(start, min(start + 64, len(origins))):
                table[row, : len(ends)] = self.from_nearest(origins[row])[0][ends]

        in_threads(fill_rows, range(0, len(origins), 64), workers)
