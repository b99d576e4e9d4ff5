"""The stand-in: a generated city for use without real data, with a forest fitted to its traces."""

from datetime import datetime
from pathlib import Path

import numpy as np

from goldenhour.base import HOURS_PER_WEEK, Floats, Progress, Vehicle, shortest_path_forest
from goldenhour.city import City, check_destination, generate_city, save_city
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from goldenhour.traveltime.gps.fixes import Fixes
from goldenhour.traveltime.load import travel_time_models

_ORIGINS, _TRIPS_AN_ORIGIN = 200, 3
_FIX_SECONDS = 30.0
_NOISE_METERS = 6.0


def make_standin(
    folder: Path,
    seed: int = 0,
    scale: float = 1.0,
    forest: bool = True,
    progress: Progress | None = None,
) -> City:
    """Generate the city and store it. A forest that is already in use there is kept."""
    progress = progress or Progress()
    check_destination(folder)
    progress.report("Generating the city")
    city = save_city(generate_city(seed, scale), folder)
    if forest and travel_time_models(city).current_version() is None:
        from goldenhour.traveltime.learning.fit import Recipe, fit_forest
        from goldenhour.traveltime.matching.matcher import match_fixes

        progress.report("Generating traces")
        matched = match_fixes(generate_traces(city, seed), city.roads, progress)
        fit_forest(city, matched, Recipe(trees=16, folds=2, rivals=False, seed=seed), progress)
    return city


def generate_traces(city: City, seed: int) -> Fixes:
    """Noisy drives at the assumed speeds, slower toward the centre, each with its own luck."""
    random, times = np.random.default_rng([seed, 1]), AssumedTimes(city)
    monday = datetime(2024, 1, 1, tzinfo=city.timezone).timestamp()
    traces = []
    for origin in range(_ORIGINS):
        vehicle = list(Vehicle)[origin % 2]
        network = city.networks[vehicle]
        graph, shapes = network.graph, network.shapes
        xy = np.column_stack(city.roads.plane.project(lat=shapes.lat, lon=shapes.lon))
        from_centre = np.hypot(*xy[shapes.offsets[:-1]].T)
        crowding = 1.25 - 0.5 * from_centre / from_centre.max()
        source = random.integers(graph.node_count)
        forest = shortest_path_forest(graph, times.edge_seconds(vehicle, 18), source)
        nearby = forest.order[5 : max(len(forest.order) // 3, 6)]
        for node in random.choice(nearby, _TRIPS_AN_ORIGIN):
            hour, edges = int(random.integers(HOURS_PER_WEEK)), list[int]()
            while (edge := int(forest.parent_edge[node])) >= 0:
                edges.insert(0, edge)
                node = graph.tail[edge]
            seconds = (times.edge_seconds(vehicle, hour) * crowding)[edges]
            seconds *= random.lognormal(0, 0.12) * random.lognormal(0, 0.25, len(edges))
            lines = [xy[shapes.offsets[edge] : shapes.offsets[edge + 1]] for edge in edges]
            trace = _drive(lines, seconds, random)
            trace[:, 0] += monday + 3600 * (hour + random.random())
            traces.append(trace)
    when, x, y = np.concatenate(traces).T
    series = np.repeat(np.arange(len(traces), dtype=np.int32), [len(each) for each in traces])
    names = tuple(map(str, range(len(traces))))
    return Fixes("generated traces", when, *city.roads.plane.unproject(x, y), series, names)


def _drive(lines: list[Floats], seconds: Floats, random: np.random.Generator) -> Floats:
    """Noisy fixes along some edges, as rows of a time, x and y."""
    passed = []
    for line, start, duration in zip(lines, np.cumsum(seconds) - seconds, seconds, strict=True):
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
        passed.append(start + duration * along / max(along[-1], 1e-9))
    when = np.arange(0, seconds.sum(), _FIX_SECONDS)
    places = [np.interp(when, np.concatenate(passed), axis) for axis in np.concatenate(lines).T]
    return np.column_stack([when, *(places + random.normal(0, _NOISE_METERS, (2, len(when))))])
