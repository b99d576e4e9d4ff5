"""The shortcuts of a customisable contraction hierarchy (Dibbelt, Strasser and Wagner).

Nodes are numbered by rank. An *arc* joins a node to a higher one, and stands for the best way
between them through lower nodes. Every higher neighbour of a node is one of its ancestors in the
elimination tree, so a search walks up that tree and needs no queue. None of this depends on times.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from goldenhour.base import Adjacency, Graph, Ints, offsets_of, row_of_each, step
from goldenhour.routing.contraction_hierarchy.turn_bans import States

Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that a hot loop need not allow for counting from the end."""

UP, DOWN = range(2)


class Hierarchy(NamedTuple):
    first: Indices
    """Node `v` has the arcs `first[v]:first[v + 1]`, by ascending head."""
    head: Indices
    tail: Ints
    parent: Ints
    """In the elimination tree. A root's is the number of nodes."""
    below_first: Ints
    below: Indices
    """The arcs into `v` are `below[below_first[v]:below_first[v + 1]]`, by ascending tail."""
    links: Ints
    """A row for each link of the graph: its arc, `UP` or `DOWN`, and its edge or -1."""
    doors: Ints
    """As in `States`, by rank."""


def undirected(count: int, one: Ints, other: Ints) -> Adjacency:
    """Each node's neighbours, once each."""
    near, far = np.concatenate([one, other]).astype(np.int64), np.concatenate([other, one])
    pairs = np.sort((near * count + far)[near != far])
    return Graph.from_edges(count, *np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)).leaving


def contract(states: States, node_rank: Ints) -> Hierarchy:
    """Add the shortcuts. A junction's states take its rank, so a small cut stays small."""
    count = states.graph.node_count
    rank = ranks_of(np.argsort(node_rank[states.node], kind="stable").astype(np.int32))
    start, end = rank[states.graph.tail], rank[states.graph.head]
    neighbours = undirected(count, start, end)
    parent, marks = np.full(count, count, np.int32), np.empty(count, np.int32)
    degree = np.zeros(count, np.int32)
    _add_arcs(neighbours, parent, marks, degree, np.empty(0, np.uint32))
    first = offsets_of(degree)
    head, tail = np.empty(first[-1], np.uint32), row_of_each(first)
    _add_arcs(neighbours, parent, marks, first[:-1].copy(), head)

    keys = np.minimum(start, end).astype(np.int64) * count + np.maximum(start, end)
    arc = np.searchsorted(tail.astype(np.int64) * count + head, keys)
    links = np.column_stack([arc, start > end, states.edge])[start != end].astype(np.int32)
    below_first = offsets_of(np.bincount(head, minlength=count).astype(np.int32))
    below = np.argsort(head, kind="stable").astype(np.uint32)
    doors = rank[states.doors]
    return Hierarchy(first.astype(np.uint32), head, tail, parent, below_first, below, links, doors)


def ranks_of(order: Ints) -> Ints:
    """Each node's position in an order."""
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


@step
def _add_arcs(neighbours: Adjacency, parent: Ints, marks: Ints, slots: Ints, head: Indices) -> None:
    """Give each node an arc from each lower neighbour, and from its ancestors below the node.

    `slots` holds each node's next free place in `head`. With an empty `head` it only counts.
    """
    for top in range(len(parent)):
        marks[top] = top
        for slot in range(neighbours.start[top], neighbours.start[top + 1]):
            node = neighbours.node[slot]
            while node < top and marks[node] != top:
                marks[node], parent[node] = top, min(parent[node], top)
                if len(head):
                    head[slots[node]] = top
                slots[node] += 1
                node = parent[node]
