"""A directed multigraph's fixed topology. Edge times are kept apart, since they change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldenhour.base.arrays import Ints, offsets_of


class Adjacency(NamedTuple):
    """Adjacency lists: `start[v]:start[v + 1]` slices `v`'s edges in `edge`, far ends in `node`."""

    start: Ints
    edge: Ints
    node: Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """A directed graph. Edge `e` runs from `tail[e]` to `head[e]`; it may be parallel or a loop."""

    node_count: int
    tail: Ints
    head: Ints
    leaving: Adjacency
    entering: Adjacency

    @classmethod
    def from_edges(cls, node_count: int, tail: ArrayLike, head: ArrayLike) -> "Graph":
        tails, heads = np.array(tail, dtype=np.int32), np.array(head, dtype=np.int32)
        if tails.ndim != 1 or tails.shape != heads.shape:
            raise ValueError("tail and head must be lists of one length")
        ends = np.concatenate([tails, heads])
        if ((ends < 0) | (ends >= node_count)).any():
            raise ValueError(f"an edge names a node outside 0 to {node_count - 1}")
        leaving = _adjacency(node_count, tails, heads)
        return cls(node_count, tails, heads, leaving, _adjacency(node_count, heads, tails))

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    def reversed(self) -> "Graph":
        """The same edges, each running the other way."""
        return Graph(self.node_count, self.head, self.tail, self.entering, self.leaving)


def _adjacency(node_count: int, near: Ints, far: Ints) -> Adjacency:
    edge = np.argsort(near, kind="stable").astype(np.int32)
    degree = np.bincount(near, minlength=node_count).astype(np.int32)
    return Adjacency(offsets_of(degree), edge, far[edge])
