"""Routing's RPCs beside an empty one, a closure's delay, memory, and the console's first map."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.harness import (
    dhaka,
    has_data,
    megabytes,
    print_table,
    scratch,
    verdict,
    wall_seconds,
)
from goldenhour.api.v1 import dispatch_pb2, routing_pb2, server_pb2, traveltime_pb2
from goldenhour.cli.commands._services import SERVICES
from tests.support.browser import launch, open_view
from tests.support.processes import Served, eventually, free_port
from tests.support.traffic import places


def run() -> None:
    if not has_data("dhaka"):
        return
    folder, ports = scratch(), {name: free_port() for name in SERVICES}
    addresses = {
        f"{name}_address": f"127.0.0.1:{port}" for name, port in ports.items() if name != "console"
    }
    with ExitStack() as stack:
        servers = {
            n: stack.enter_context(Served(folder, n, port=p, city=dhaka().folder, **addresses))
            for n, p in ports.items()
        }
        for each in servers.values():
            each.ready()
        _latency(servers["routing"])
        _closure(servers["traveltime"], servers["routing"])
        _console(servers["console"], servers["dispatch"])
        print_table(
            ("Service", "MB, with its idle worker"),
            [(n, f"{_family(s.popen.pid):.0f}") for n, s in servers.items()],
        )


def _family(pid: int) -> float:
    children = " ".join(each.read_text() for each in Path(f"/proc/{pid}/task").glob("*/children"))
    return megabytes(pid) + sum(megabytes(int(each)) for each in children.split())


def _latency(server: Served) -> None:
    client, points = server.client(), places(dhaka(), 1001, 0)
    fleet = [{"position": each, "vehicle": "VEHICLE_SMALL"} for each in places(dhaka(), 269, 1)]

    def trips(**more: object) -> list[object]:
        return [
            routing_pb2.RouteRequest(origin=a, destination=b, vehicle="VEHICLE_SMALL", **more)
            for a, b in pairwise(points)
        ]

    ranks = [
        routing_pb2.RankAmbulancesRequest(call=each, ambulances=fleet, budget_seconds=1000)
        for each in points[1:]
    ]
    work = {
        "Empty RPC": (client.server.Ping, [server_pb2.PingRequest()] * 1000, 0),
        "Fastest route": (client.routing.Route, trips(), 2),
        "Robust route": (client.routing.Route, trips(budget_seconds=1000), 5),
        "Best 5 of 269": (client.routing.RankAmbulances, ranks, 5),
    }
    seconds = np.array(
        [
            [
                wall_seconds(lambda c=call, r=requests[n]: c(r))
                for call, requests, _ in work.values()
            ]
            for n in range(1000)
        ]
    )
    (middle, tail), rows = 1e3 * np.quantile(seconds, [0.5, 0.99], axis=0), []
    for index, (name, (call, requests, most)) in enumerate(work.items()):
        with ThreadPoolExecutor(4) as pool:
            rate = len(requests) / wall_seconds(
                lambda c=call, r=requests, pool=pool: list(pool.map(c, r))
            )
        ratio = middle[index] / middle[0]
        rows.append(
            (
                name,
                f"{rate:,.0f}",
                f"{middle[index]:.2f}",
                f"{tail[index]:.2f}",
                f"{ratio:.1f}",
                f"{most}, {verdict(ratio <= most)}" if most else "",
            )
        )
    print_table(("RPC", "A second", "p50 ms", "p99 ms", "Times the empty one", "Target"), rows)


def _closure(traveltime: Served, routing: Served) -> None:
    """From asking travel time to close a road, to the first route that avoids it."""
    times, routes, seconds = traveltime.client().traveltime, routing.client().routing, []

    def edges(trip: routing_pb2.RouteRequest) -> list[int]:
        return list(routes.Route(trip).fastest.edges)

    def close(name: str, edge: int, trip: routing_pb2.RouteRequest) -> None:
        closure = {"id": name, "edges": {"edges": [edge]}, "closed": True, "ttl": {"seconds": 600}}
        times.SetCondition(traveltime_pb2.SetConditionRequest(condition=closure))
        eventually(lambda: edge not in edges(trip))

    for number, (a, b) in enumerate(pairwise(places(dhaka(), 21, 2))):
        trip = routing_pb2.RouteRequest(origin=a, destination=b, include_edges=True)
        if len(used := edges(trip)) >= 3:
            seconds.append(wall_seconds(partial(close, f"c{number}", used[len(used) // 2], trip)))
    print(
        f"Each of {len(seconds)} closures reached routing within {max(seconds):.2f} s "
        f"({verdict(max(seconds) <= 1)}).\n"
    )


def _console(console: Served, dispatch: Served) -> None:
    def move(seed: int) -> None:
        updates = [
            {"unit_id": f"u{n}", "position": p, "vehicle": "VEHICLE_SMALL"}
            for n, p in enumerate(places(dhaka(), 269, seed))
        ]
        dispatch.client().dispatch.UpdateUnits(dispatch_pb2.UpdateUnitsRequest(updates=updates))

    move(0)
    with sync_playwright() as playwright, ThreadPoolExecutor(1) as pool:
        browser = launch(playwright)
        open_view(browser.new_page(), console.url, "route")  # This starts the browser's renderer.
        browser.contexts[0].close()
        page = browser.new_page(viewport={"width": 1360, "height": 860})
        pool.submit(lambda: [(move(each), time.sleep(1)) for each in range(1, 4)])
        seconds = wall_seconds(lambda: open_view(page, console.url, "dispatch"))
        sent = (
            page.evaluate(
                "performance.getEntries().reduce((sum, each) => sum + (each.transferSize ?? 0), 0)"
            )
            / 1e6
        )
    print(
        f"The console's first map: {seconds:.1f} s ({verdict(seconds <= 2)}), "
        f"{sent:.2f} MB ({verdict(sent < 2)}).\n"
    )
