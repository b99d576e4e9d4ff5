"""Map matching, the forest and the call forecast, on real data."""

import logging
import time
from datetime import UTC

import numpy as np
from leuvenmapmatching.map.inmem import InMemMap
from leuvenmapmatching.matcher.distance import DistanceMatcher

from benchmarks.harness import (
    DATA,
    cpu_seconds,
    has_data,
    print_table,
    run_command,
    scratch,
    verdict,
)
from goldenhour.base.progress import Progress
from goldenhour.city.building.build import build_city
from goldenhour.city.city import City
from goldenhour.city.storage.city_folder import save_city
from goldenhour.demand.call_log.reader import read_call_log
from goldenhour.demand.call_log.zoning import zone_calls
from goldenhour.demand.fitting.backtest import backtest_forecast
from goldenhour.traveltime.gps.fixes import Fixes, read_fixes
from goldenhour.traveltime.learning.fit import Recipe, fit_forest
from goldenhour.traveltime.matching.matcher import match_fixes
from tests.support.traces import mismatch


def run() -> None:
    if has_data("seattle"):
        _matching()
    if has_data("chicago"):
        city = save_city(build_city(DATA / "chicago" / "roads.geojson.gz"), scratch() / "chicago")
        matched = match_fixes(
            read_fixes(DATA / "chicago" / "gps.csv.gz", city.timezone), city.roads
        )
        card = fit_forest(city, matched, Recipe(), Progress()).stored.card
        errors = card["rmse_seconds"] | {
            f"forest, adding {n}": e for n, e in card["rmse_seconds_adding"].items()
        }
        rows = [
            (name, f"{each:.1f}", f"{each / errors['distance_line'] - 1:+.1%}")
            for name, each in errors.items()
        ]
        print_table(("Chicago", "RMSE, s", "Against the line"), rows)
        print(f"80% intervals cover {card['interval_coverage']:.1%}.\n")
    if has_data("montgomery"):
        log = zone_calls(read_call_log(DATA / "montgomery" / "calls.csv.gz", UTC), None).log
        deviance = backtest_forecast(log, 4, (5, 6))[0].poisson_deviance
        rows = [
            (name, f"{each:.4f}", f"{each / deviance['flat'] - 1:+.1%}")
            for name, each in deviance.items()
        ]
        print_table(("Montgomery", "Poisson deviance", "Against flat"), rows)


def _matching() -> None:
    city = save_city(build_city(DATA / "seattle" / "roads.gpkg.zip"), scratch() / "seattle")
    fixes, truth = (
        read_fixes(DATA / "seattle" / "gps.tsv", city.timezone),
        DATA / "seattle" / "true_route.tsv",
    )
    rows = []
    for every, most in ((1, 0.01), (30, 0.03)):
        samples = (fixes.only(np.arange(first, len(fixes), every)) for first in range(every))
        shares = [mismatch(city.roads, match_fixes(each, city.roads), truth) for each in samples]
        rows.append(
            (
                f"{every} s",
                f"{shares[0]:.2%}",
                f"{np.mean(shares):.2%}",
                f"{max(shares):.2%}",
                verdict(np.mean(shares) <= most),
            )
        )
    print_table(("A fix every", "Mismatch", "Mean over starting fixes", "Worst", "Target"), rows)
    part = fixes.only(np.arange(1000))
    ours, its = cpu_seconds(lambda: match_fixes(part, city.roads)), _leuven_seconds(city, part)
    print(
        f"1,000 fixes: {ours:.3f} s, and leuvenmapmatching {its:.1f} s: "
        f"{its / ours:.0f} times, {verdict(its >= 10 * ours)}.\n"
    )
    rows = []
    for copies in (13, 133):
        table = np.column_stack(
            [
                np.repeat(np.arange(copies), len(fixes)),
                np.tile(np.c_[fixes.unix_seconds, fixes.lat, fixes.lon], (copies, 1)),
            ]
        )
        np.savetxt(
            path := scratch() / "gps.csv",
            table,
            "%d,%d,%.7f,%.7f",
            header="trip,time,lat,lon",
            comments="",
        )
        seconds, peak = run_command("traveltime", "match", city.folder, "--gps", path)
        rows.append((f"{len(table):,}", f"{seconds:.1f}", f"{peak:.0f}"))
    print_table(("Fixes", "Seconds for the command", "Peak MB"), rows)


def _leuven_seconds(city: City, fixes: Fixes) -> float:
    """Only its matching is timed, and not the building of its map."""
    logging.getLogger("be.kuleuven.cs.dtai.mapmatching").setLevel(logging.ERROR)
    roads, graph = city.roads, {}
    places = np.column_stack(
        roads.plane.project(lat=roads.shapes.lat, lon=roads.shapes.lon)[::-1]
    ).round(2)
    points, node = np.unique(places, axis=0, return_inverse=True)
    graph = {n: (tuple(point), []) for n, point in enumerate(points.tolist())}
    for segment, (first, end) in enumerate(
        zip(roads.shapes.offsets, roads.shapes.offsets[1:], strict=False)
    ):
        for a, b in zip(
            node[first : end - 1].tolist(), node[first + 1 : end].tolist(), strict=True
        ):
            graph[a][1].extend([b] * int(roads.legal[2 * segment] and a != b))
            graph[b][1].extend([a] * int(roads.legal[2 * segment + 1] and a != b))
    road_map = InMemMap("roads", use_latlon=False, use_rtree=True, index_edges=True, graph=graph)
    matcher = DistanceMatcher(
        road_map, max_dist=100, max_dist_init=100, obs_noise=10, max_lattice_width=5
    )
    path = list(zip(*roads.plane.project(lat=fixes.lat, lon=fixes.lon)[::-1], strict=True))
    started = time.process_time()
    _, last = matcher.match(path)
    return (time.process_time() - started) * len(path) / (last + 1)
