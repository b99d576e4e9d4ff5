"""A week of Dhaka beside a plain SimPy and NetworkX model of the same rules."""

import time
from collections import deque
from collections.abc import Iterator
from functools import cache

import networkx as nx
import numpy as np
import simpy

import goldenhour as gh
from benchmarks.harness import cpu_seconds, dhaka, has_data, print_table, verdict
from goldenhour.routing.snapping.snapper import Snapper
from goldenhour.simulation.results.result import Result


def run() -> None:
    if not has_data("dhaka"):
        return
    city = dhaka()
    times, demand, plan = (
        gh.load_travel_times(city),
        gh.load_demand(city),
        gh.load_plan("current", city),
    )
    usual = gh.Settings(replications=1, warm_up_days=0)

    def simulate(**changes: object) -> Result:
        return gh.Simulator(city, times, demand).run(plan, usual.but(**changes))

    undelayed = {"travel": "expected", "budget_seconds": 0}
    result, started = simulate(**undelayed), time.process_time()
    plain, its = _plain_model(city, result), time.process_time() - started
    ours = cpu_seconds(lambda: simulate(**undelayed))
    print(
        f"Undelayed travel: {ours:.2f} s, and the plain model {its:.1f} s: "
        f"{its / ours:.0f} times, {verdict(its >= 10 * ours)}."
    )
    print(f"Mean response: {result.response.mean.value:.1f} s and {plain:.1f} s.\n")
    assert abs(plain / result.response.mean.value - 1) < 0.01
    sizes = {
        "A week": {},
        "70 days": {"days": 70},
        "Ten times the calls": {"demand_scale": 10, "ambulances_per_outpost": 30},
    }
    rows = [
        (name, f"{cpu_seconds(lambda c=changes: simulate(**c), 1):.2f}")
        for name, changes in sizes.items()
    ]
    print_table(("Worst-case travel", "Seconds"), rows)


def _plain_model(city: object, result: Result) -> float:
    """The mean response to the result's own calls, with a Dijkstra for each decision."""
    network, log, times = city.networks[gh.Vehicle.VAN], result.logs[0], gh.load_travel_times(city)
    snapper, clock, queue, responses = Snapper(network), simpy.Environment(), deque(), {}

    def nodes(places: object) -> list[int]:
        return snapper.nearest_nodes(
            snapper.snap_many([p.lat for p in places], [p.lon for p in places])
        ).tolist()

    @cache
    def roads(hour: int) -> nx.DiGraph:
        seconds, graph = times.edge_seconds(gh.Vehicle.VAN, hour), nx.DiGraph()
        for edge in np.argsort(-seconds):
            graph.add_edge(
                int(network.graph.tail[edge]), int(network.graph.head[edge]), weight=seconds[edge]
            )
        return graph

    def now() -> nx.DiGraph:
        return roads(int(clock.now // 3600) % 168)

    scenes, hospitals = nodes(list(map(gh.Point, log.lat, log.lon))), nodes(city.hospitals)
    idle = [nodes(result.plan.outposts)[each] for each in result.fleet.outpost]

    def crew(home: int, call: int | None) -> Iterator[object]:
        here = home
        while call is not None:
            yield clock.timeout(
                nx.dijkstra_path_length(now(), here, scenes[call]) + log.access_seconds[call]
            )
            responses[call] = clock.now - log.seconds[call]
            yield clock.timeout(log.access_seconds[call] + log.scene_seconds[call])
            reach = nx.single_source_dijkstra_path_length(now(), scenes[call])
            here = min(hospitals, key=reach.get)
            yield clock.timeout(reach[here])
            if not queue:
                yield clock.timeout(nx.dijkstra_path_length(now(), here, home))
                here = home
            call = queue.popleft() if queue else None
        idle.append(home)

    def caller() -> Iterator[object]:
        for call, seconds in enumerate(log.seconds):
            yield clock.timeout(seconds - clock.now)
            if idle:
                reach = nx.single_source_dijkstra_path_length(
                    now().reverse(copy=False), scenes[call]
                )
                idle.remove(home := min(idle, key=reach.get))
                clock.process(crew(home, call))
            else:
                queue.append(call)

    clock.process(caller())
    clock.run()
    return float(np.mean([responses[call] for call in range(len(log))]))
