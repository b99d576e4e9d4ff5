"""Routing beside its peers, between the same junctions and with equal answers."""

from collections.abc import Iterator

import igraph
import networkx as nx
import numpy as np
import routingkit_cch as kit
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness import cpu_seconds, dhaka, has_data, print_table, verdict
from goldenhour.base.terms import Vehicle
from goldenhour.city.city import City
from goldenhour.city.generate import generate_city
from goldenhour.routing.prepared_network import PreparedNetwork
from goldenhour.routing.router import Router
from goldenhour.traveltime.load import load_travel_times
from tests.support.oracles import trip_worst_case


def run() -> None:
    cities = {"Dhaka": dhaka} if has_data("dhaka") else {}
    for name, make in (cities | {"Generated": lambda: generate_city(scale=22.5)}).items():
        city = make()
        print(f"{name}, {city.networks[Vehicle.SMALL].graph.node_count:,} junctions\n")
        header = ("Work", "Ours", "Peer", "Its time", "Times faster", "Target")
        print_table(header, _rows(city, few=200 if name == "Dhaka" else 40))


def _row(work: str, ours: float, peer: str, its: float, target: float = 0) -> tuple[object, ...]:
    met = f"{target:.3g}, {verdict(its / ours >= target)}" if target else ""
    return work, f"{1e6 * ours:,.0f} µs", peer, f"{1e6 * its:,.0f} µs", f"{its / ours:,.1f}", met


def _rows(city: City, few: int) -> Iterator[tuple[object, ...]]:
    network, random = city.networks[Vehicle.SMALL], np.random.default_rng(0)
    graph, seconds = network.graph, load_travel_times(city).edge_seconds(Vehicle.SMALL, 18).round(3)
    router = Router(PreparedNetwork(network), seconds)
    at_nodes, pairs = (
        router.prepared.snapper.at_nodes,
        random.integers(graph.node_count, size=(2000, 2)).tolist(),
    )
    trips, tail, head = (
        [tuple(at_nodes(each)) for each in pairs],
        graph.tail.tolist(),
        graph.head.tolist(),
    )
    fastest_first = np.argsort(seconds)
    kept = fastest_first[np.unique(np.c_[tail, head][fastest_first], axis=0, return_index=True)[1]]
    matrix = csr_array((seconds[kept] + 1e-12, (graph.tail[kept], graph.head[kept])))
    order = kit.compute_order_inertial(
        graph.node_count, tail, head, network.node_lat.tolist(), network.node_lon.tolist()
    )
    query = kit.CCHQuery(
        kit.CCHMetric(
            kit.CCH(order, tail, head, False), np.rint(1000 * seconds).astype(int).tolist()
        )
    )
    other, weights = (
        igraph.Graph(list(zip(tail, head, strict=True)), directed=True),
        seconds.tolist(),
    )
    plain = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph)

    def by_kit(source: int, target: int) -> tuple[float, object]:
        found = query.run(source, target)
        return found.distance / 1000, found.arc_path

    def each(work: object, items: list, repeats: int = 3) -> float:
        return cpu_seconds(lambda: [work(*item) and None for item in items], repeats) / len(items)

    assert np.allclose([router.seconds(*t) for t in trips], [by_kit(*p)[0] for p in pairs])
    ours, scipy = (
        each(router.fastest, trips),
        each(lambda a, _: dijkstra(matrix, indices=a, return_predecessors=True), pairs[:few]),
    )
    yield _row("Fastest route", ours, "routingkit-cch", each(by_kit, pairs), 1 / 1.5)
    yield _row("", ours, "SciPy", scipy, 50)
    yield _row(
        "",
        ours,
        "igraph",
        each(lambda a, b: other.get_shortest_path(a, b, weights), pairs[:few], 1),
    )
    yield _row(
        "",
        ours,
        "NetworkX",
        each(lambda a, b: nx.bidirectional_dijkstra(plain, a, b), pairs[: few // 10], 1),
    )
    robust = each(lambda a, b: router.robust(a, b, 1000), trips[:500])
    yield _row("Robust route", robust, "one SciPy Dijkstra", scipy, 5)
    if graph.node_count < 50_000:
        found = []
        program = each(
            lambda a, b: found.append(trip_worst_case(graph, seconds, a, b, 1000)), trips[:3], 1
        )
        assert np.allclose(found, [router.worst_case_seconds(a, b, 1000) for a, b in trips[:3]])
        yield _row("", robust, "its linear program", program, 1000)
    fleet, calls = (
        at_nodes(random.integers(graph.node_count, size=269)),
        [(b,) for _, b in trips[: few // 10]],
    )

    def one_by_one(call: object) -> list[float]:
        return sorted(router.worst_case_seconds(unit, call, 1000) for unit in fleet)[:5]

    assert one_by_one(*calls[0]) == [
        r.worst_case_seconds for r in router.rank(fleet, *calls[0], 5, 1000)
    ]
    best = each(lambda call: router.rank(fleet, call, 5, 1000), calls)
    yield _row("Best 5 of 269", best, "269 robust routes", each(one_by_one, calls, 1), 30)
    rows, columns = random.integers(graph.node_count, size=(2, 1000))
    sides, table = (at_nodes(rows), at_nodes(columns)), []
    slow = cpu_seconds(lambda: table.extend(dijkstra(matrix, indices=n)[columns] for n in rows), 1)
    assert np.allclose(router.matrix(*sides), table)
    yield _row("1,000 by 1,000", cpu_seconds(lambda: router.matrix(*sides)), "SciPy", slow, 10)
    closed = np.where(random.random(len(seconds)) < 0.001, np.inf, seconds)
    yield _row(
        "Apply a closure",
        cpu_seconds(lambda: Router(router.prepared, closed)),
        "one SciPy Dijkstra",
        scipy,
        1 / 5,
    )
