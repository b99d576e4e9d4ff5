"""Slow, obvious answers to hold the fast ones to."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, eye_array, hstack


def flow_cost(node_count, tail, head, seconds, sources, demand, budget, delayable=None):
    """Minimise c·f + B·z with 0 ≤ f ≤ z, as a linear program. Infinite if demand cannot be met."""
    tail, head, seconds = np.asarray(tail), np.asarray(head), np.asarray(seconds, float)
    is_open = np.isfinite(seconds)
    delayable = np.ones(len(tail), bool) if delayable is None else np.asarray(delayable)
    tail, head, seconds, delayable = (each[is_open] for each in (tail, head, seconds, delayable))
    edges = np.arange(len(tail))
    signs = np.repeat([1.0, -1.0], len(tail))
    shape = node_count, len(tail) + 1
    balance = coo_array((signs, (np.r_[head, tail], np.r_[edges, edges])), shape).tocsr()
    sinks = np.setdiff1d(np.arange(node_count), sources)
    capacity = hstack([eye_array(len(tail)), -np.ones((len(tail), 1))]).tocsr()[delayable]
    result = linprog(
        np.r_[seconds, budget],
        A_ub=capacity,
        b_ub=np.zeros(capacity.shape[0]),
        A_eq=balance[sinks],
        b_eq=np.asarray(demand, float)[sinks],
    )
    return result.fun if result.status == 0 else np.inf


def trip_worst_case(graph, seconds, origin, destination, budget):
    """Between two spots, whose own part-edges cannot be delayed."""
    source, sink = graph.node_count, graph.node_count + 1
    links = list(zip(graph.tail, graph.head, seconds, strict=True))

    def sides(waypoint):
        both = ((waypoint.edge, waypoint.fraction), (waypoint.twin, 1 - waypoint.fraction))
        return [(edge, share) for edge, share in both if edge >= 0]

    if origin.fraction == 0:
        links.append((source, graph.tail[origin.edge], 0))
    else:
        links += [(source, graph.head[e], seconds[e] * (1 - at)) for e, at in sides(origin)]
    if destination.fraction == 0:
        links.append((graph.tail[destination.edge], sink, 0))
    else:
        links += [(graph.tail[e], sink, seconds[e] * at) for e, at in sides(destination)]
    for edge, start in sides(origin):
        for other, end in sides(destination):
            if edge == other and end >= start - 1e-12:
                links.append((source, sink, seconds[edge] * (end - start) if end > start else 0))
    demand = np.zeros(sink + 1)
    demand[sink] = 1
    delayable = np.arange(len(links)) < graph.edge_count
    return flow_cost(sink + 1, *zip(*links, strict=True), [source], demand, budget, delayable)
