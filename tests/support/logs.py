"""A plain model of a service, written apart from the simulator, and the dispatch log that it keeps."""

import csv
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from goldenhour.base.terms import Vehicle

START = datetime.fromisoformat("2024-03-11")
STAMPS = (
    "received",
    "dispatched",
    "en_route",
    "on_scene",
    "left_scene",
    "at_hospital",
    "available",
)


@dataclass
class Service:
    """Each step is lognormal about its median. The unit that can be there soonest goes."""

    stations: list
    """Nodes of the van network. Each has a unit at all hours."""
    day_units: int = 0
    """So many of the first stations have a second unit from 08:00 to 20:00."""
    calls_a_day: float = 100
    kmh: dict = field(default_factory=dict)
    start_up: float = 45
    handling: tuple = (60, 150)
    """For the priorities 1 and 2."""
    turnout: float = 40
    scene: float = 600
    transport: float = 400
    hospital: float = 500
    transported: float = 0.6
    elsewhere: float = 0
    """The share of drives that start from some other station than the unit's own."""

    def seconds(self, network):
        """From each station to each node."""
        roads, graph = network.roads, network.graph
        pace = np.repeat([3.6 / self.kmh.get(each, 30) for each in roads.road_class], 2)
        weights = network.edge_totals(np.repeat(roads.meters, 2) * pace)
        order = np.lexsort((weights, graph.head, graph.tail))
        pairs = np.column_stack([graph.tail, graph.head])[order]
        least = order[np.unique(pairs, axis=0, return_index=True)[1]]
        matrix = csr_array((weights[least], (graph.tail[least], graph.head[least])))
        return self.start_up + dijkstra(matrix, indices=self.stations)

    def rows(self, city, days, seed=0):
        """Dictionaries, with each stamp in seconds from `START`."""
        network, random = city.networks[Vehicle.VAN], np.random.default_rng(seed)
        seconds = self.seconds(network)
        home = np.array([*range(len(self.stations)), *range(self.day_units)])
        free, by_day = np.zeros(len(home)), np.arange(len(home)) >= len(self.stations)
        times = np.sort(random.uniform(0, days * 86_400, random.poisson(days * self.calls_a_day)))
        for number, received in enumerate(times.tolist(), 1):
            node, priority = random.integers(seconds.shape[1]), 1 + (random.random() < 0.5)
            luck = random.lognormal(0, [0.4, 0.3, 0.15, 0.4, 0.3, 0.3]).tolist()
            ready = received + self.handling[priority - 1] * luck[0]
            arrival = np.maximum(free, ready) + seconds[home, node] + 1e5 * (free > ready)
            arrival[by_day & (not 8 <= ready / 3600 % 24 < 20)] = np.inf
            arrival -= 1e-3 * by_day * random.choice([-1, 1])
            unit = int(arrival.argmin())
            start = random.choice(home) if random.random() < self.elsewhere else home[unit]
            steps = [self.turnout, seconds[start, node], self.scene, self.transport, self.hospital]
            stamps = max(ready, free[unit]) + np.cumsum([0, *np.multiply(steps, luck[1:])])
            if random.random() >= self.transported:
                stamps[3:] = np.nan, np.nan, stamps[3]
            free[unit] = stamps[-1] + seconds[home[unit], node]
            yield {
                "call": number,
                "unit": f"U{unit}",
                "priority": priority,
                **dict(zip(STAMPS, [received, *stamps.tolist()], strict=True)),
                "lat": round(network.node_lat[node], 6),
                "lon": round(network.node_lon[node], 6),
            }

    def station_rows(self, city):
        network = city.networks[Vehicle.VAN]
        for n, node in enumerate(self.stations):
            units = [n, len(self.stations) + n] if n < self.day_units else [n]
            place = {"lat": network.node_lat[node], "lon": network.node_lon[node]}
            yield {"name": f"Station {n}", "unit": ";".join(f"U{u}" for u in units), **place}


def spread_out(city, count):
    """Nodes that are far from each other."""
    network = city.networks[Vehicle.VAN]
    places = network.node_lat + 1j * network.node_lon
    nodes = [int(np.abs(places - places.mean()).argmin())]
    gaps = np.abs(places - places[nodes[0]])
    while len(nodes) < count:
        nodes.append(int(np.argsort(gaps)[int(0.9 * len(gaps))]))
        gaps = np.minimum(gaps, np.abs(places - places[nodes[-1]]))
    return nodes


def write_log(path, rows, form="%Y-%m-%d %H:%M:%S", without=(), headers=None):
    def cell(key, value):
        if key not in STAMPS or isinstance(value, str):
            return value
        return "" if np.isnan(value) else (START + timedelta(seconds=value)).strftime(form)

    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        for number, row in enumerate(rows):
            keys = [key for key in row if key not in without]
            if not number:
                writer.writerow([(headers or {}).get(key, key) for key in keys])
            writer.writerow([cell(key, row[key]) for key in keys])
    return path
