"""One scenario's robust cost: minimise `c·f + B·z` with `0 ≤ f ≤ z`, by a parametric dual simplex.

`f` is the flow of trips on each edge, `c` the edge times, and `B` the budget of delay.
It starts from the outposts' shortest-path forest, with `z` at its largest flow, and lowers `z`.
Every edge is in the forest, empty or *full*, and a forest edge's flow is linear in `z`. The
potentials stay optimal throughout, and a full edge's price is the delay that is put on it. Ties
go to the lowest edge (Bland's rule), so no run of pivots repeats.
"""

from typing import NamedTuple

import numpy as np

from goldenhour.base import (
    Adjacency,
    Bools,
    Floats,
    Ints,
    Records,
    ShortestPathForest,
    inner,
    kernel,
    wide,
)

_NODE = np.dtype(
    [
        ("demand", "f8"),  # Of the subtree, which needs `demand + slope * z` from its parent.
        ("limit", "f8"),  # The z at which the parent edge fills or empties.
        ("slope", "i4"),
        ("parent", "i4"),
        ("edge", "i4"),
        ("child", "i4"),
        ("next", "i4"),
        ("previous", "i4"),
        ("watched", "i4"),
    ],
    align=True,
)


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    leaving: Adjacency
    entering: Adjacency
    seconds: Floats


class _State(NamedTuple):
    """The simplex basis. The lists `watched` and `full` keep their length in their last place."""

    nodes: Records
    potential: Floats
    inside: Bools
    subtree: Ints
    watched: Ints
    """The nodes whose limit has been above the least possible z."""
    full: Ints
    is_full: Bools


@kernel
def robust_cost(
    arcs: Arcs, forest: ShortestPathForest, demand: Floats, budget: float, enough: float
) -> tuple[float, float, Ints, Floats]:
    """The cost, the largest flow, and the delayed edges with their delays.

    The cost only falls along the way, and the work stops once it is at most `enough`.
    """
    state, cost, z, floor = _start(arcs, forest, demand)
    cost, delay = cost + budget * z, 0.0
    for _ in range(100 * (len(arcs.seconds) + 10)):
        node = _next_to_leave(state)
        if node < 0 or delay >= budget or cost <= enough:
            full = state.full[: state.full[-1]]
            prices = state.potential[arcs.head[full]] - state.potential[arcs.tail[full]]
            return cost, z, full, prices - arcs.seconds[full]
        cost -= (budget - delay) * (z - state.nodes[node]["limit"])
        z = state.nodes[node]["limit"]
        delay = _pivot(arcs, state, node, delay, budget, floor)
    raise ValueError("the edge times differ too widely to be added")


@kernel
def _start(
    arcs: Arcs, forest: ShortestPathForest, demand: Floats
) -> tuple[_State, float, float, float]:
    count, edges = len(demand), len(arcs.seconds)
    nodes = np.zeros(count, _NODE)
    lists = (
        np.zeros(count + 1, np.int32),
        np.zeros(count + 1, np.int32),
        np.zeros(edges + 1, np.int32),
    )
    inside, is_full = np.zeros(count, np.bool_), np.zeros(edges, np.bool_)
    state = _State(nodes, forest.seconds.copy(), inside, lists[0], lists[1], lists[2], is_full)
    cost = z = carried = exits = 0.0
    for node in forest.order:
        nodes[node]["child"] = nodes[node]["parent"] = -1
        if forest.parent_edge[node] < 0:
            exits += arcs.leaving.start[node + 1] - arcs.leaving.start[node]
        else:
            carried += demand[node]
            cost += demand[node] * forest.seconds[node]
    floor = 0.999 * carried / max(exits, 1.0)
    for index in range(len(forest.order) - 1, -1, -1):
        node = wide(forest.order[index])
        edge = wide(forest.parent_edge[node])
        if edge >= 0:
            nodes[node]["demand"] += demand[node]
            nodes[arcs.tail[edge]]["demand"] += nodes[node]["demand"]
            _link(nodes, node, wide(arcs.tail[edge]), edge)
            _set_limit(arcs, state, node, floor)
            z = max(z, nodes[node]["demand"])
    return state, cost, z, floor


@inner
def _next_to_leave(state: _State) -> int:
    best, limit, edge = -1, 0.0, -1
    for index in range(state.watched[-1]):
        record = state.nodes[state.watched[index]]
        if record["limit"] > limit or (record["limit"] == limit and record["edge"] < edge):
            best, limit, edge = state.watched[index], record["limit"], record["edge"]
    return best


@inner
def _pivot(arcs: Arcs, state: _State, top: int, delay: float, budget: float, floor: float) -> float:
    """Cut off a subtree, shift its potentials until an edge can rejoin it, and return the delay."""
    nodes = state.nodes
    leaving = wide(nodes[top]["edge"])
    forward = arcs.head[leaving] == top
    slope = nodes[top]["slope"] if forward else -nodes[top]["slope"]
    fills = slope <= 0
    rate, is_short = 1 - slope if fills else slope, fills == forward
    size = _mark_subtree(state, top)
    entering, shift = _cheapest_across(arcs, state, size, is_short, leaving)
    is_last = delay + rate * shift >= budget
    shift = (budget - delay) / rate if is_last else shift
    ends = wide(arcs.tail[entering]), wide(arcs.head[entering])
    near, far = ends if state.inside[ends[0]] else (ends[1], ends[0])
    for index in range(size):
        state.potential[state.subtree[index]] += shift if is_short else -shift
        state.inside[state.subtree[index]] = False
    if fills:
        _set_full(arcs, state, leaving, True, floor)
    if is_last:
        return budget
    if state.is_full[entering]:
        _set_full(arcs, state, entering, False, floor)
    _rehang(arcs, state, top, near, far, entering, floor)
    return float(delay + rate * shift)


@inner
def _mark_subtree(state: _State, top: int) -> int:
    state.subtree[0], done, size = top, 0, 1
    while done < size:
        state.inside[state.subtree[done]] = True
        child = state.nodes[state.subtree[done]]["child"]
        while child >= 0:
            state.subtree[size], child = child, state.nodes[child]["next"]
            size += 1
        done += 1
    return size


@inner
def _cheapest_across(
    arcs: Arcs, state: _State, size: int, is_short: bool, leaving: int
) -> tuple[int, float]:
    """The edge that can most cheaply bring more flow into the subtree, or take more out."""
    potential, inside, best, least = state.potential, state.inside, leaving, np.inf
    start, edges, fars = arcs.entering if is_short else arcs.leaving
    for index in range(size):
        node = state.subtree[index]
        for slot in range(start[node], start[node + 1]):
            if not inside[fars[slot]] and not state.is_full[edges[slot]] and edges[slot] != leaving:
                rise = potential[node] - potential[fars[slot]]
                reduced = arcs.seconds[edges[slot]] - (rise if is_short else -rise)
                if reduced < least or (reduced == least and edges[slot] < best):
                    best, least = edges[slot], reduced
    for index in range(state.full[-1]):
        edge = state.full[index]
        tail, head = arcs.tail[edge], arcs.head[edge]
        if inside[tail] == is_short and inside[head] != is_short:
            price = potential[head] - potential[tail] - arcs.seconds[edge]
            if price < least or (price == least and edge < best):
                best, least = edge, price
    return best, max(least, 0.0)


@inner
def _set_full(arcs: Arcs, state: _State, edge: int, is_full: bool, floor: float) -> None:
    full, sign = state.full, 1 if is_full else -1
    state.is_full[edge] = is_full
    place = 0
    while place < full[-1] and full[place] != edge:
        place += 1
    full[place] = edge if is_full else full[full[-1] - 1]
    full[-1] += sign
    _add_above(arcs, state, wide(arcs.tail[edge]), 0.0, sign, floor)
    _add_above(arcs, state, wide(arcs.head[edge]), 0.0, -sign, floor)


@inner
def _rehang(
    arcs: Arcs, state: _State, top: int, near: int, far: int, edge: int, floor: float
) -> None:
    """Make `near` the top of the subtree, and hang it from `far` by an edge."""
    nodes = state.nodes
    demand, slope = nodes[top]["demand"], wide(nodes[top]["slope"])
    _add_above(arcs, state, wide(nodes[top]["parent"]), -demand, -slope, floor)
    _add_above(arcs, state, far, demand, slope, floor)
    below_demand, below_slope = 0.0, 0
    while far != top:
        record = nodes[near]
        parent, parent_edge = wide(record["parent"]), wide(record["edge"])
        below_demand, record["demand"] = record["demand"], demand - below_demand
        below_slope, record["slope"] = record["slope"], slope - below_slope
        _unlink(nodes, near)
        _link(nodes, near, far, edge)
        _set_limit(arcs, state, near, floor)
        near, far, edge = parent, near, parent_edge


@inner
def _add_above(
    arcs: Arcs, state: _State, node: int, demand: float, slope: int, floor: float
) -> None:
    while state.nodes[node]["parent"] >= 0:
        state.nodes[node]["demand"] += demand
        state.nodes[node]["slope"] += slope
        _set_limit(arcs, state, node, floor)
        node = wide(state.nodes[node]["parent"])


@inner
def _set_limit(arcs: Arcs, state: _State, node: int, floor: float) -> None:
    record = state.nodes[node]
    sign = 1 if arcs.head[record["edge"]] == node else -1
    flow, slope = sign * record["demand"], sign * record["slope"]
    record["limit"] = -flow / slope if slope > 0 else flow / (1 - slope)
    if record["limit"] > floor and not record["watched"]:
        record["watched"], state.watched[state.watched[-1]] = 1, node
        state.watched[-1] += 1


@inner
def _link(nodes: Records, node: int, parent: int, edge: int) -> None:
    record, first = nodes[node], nodes[parent]["child"]
    record["parent"], record["edge"], record["next"], record["previous"] = parent, edge, first, -1
    nodes[parent]["child"] = node
    if first >= 0:
        nodes[first]["previous"] = node


@inner
def _unlink(nodes: Records, node: int) -> None:
    record = nodes[node]
    if record["previous"] >= 0:
        nodes[record["previous"]]["next"] = record["next"]
    else:
        nodes[record["parent"]]["child"] = record["next"]
    if record["next"] >= 0:
        nodes[record["next"]]["previous"] = record["previous"]
