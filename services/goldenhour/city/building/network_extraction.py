"""Extracting from the road graph the connected network that one kind of vehicle can drive."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from goldenhour.base import Bools, InputError, Ints, Vehicle
from goldenhour.city.roads.road_graph import Roads
from goldenhour.city.roads.vehicle_network import Network


def build_network(roads: Roads, vehicle: Vehicle) -> Network:
    """Keep the largest strongly connected component, and chain its arcs into edges."""
    kept = _largest_component(roads, roads.allowed[vehicle])
    if not kept.any():
        raise InputError(f"no road lets a {vehicle} ambulance drive out and back again")
    following = _following_arcs(roads, kept)
    starts = kept.copy()
    starts[following[following >= 0]] = False
    if not starts.any():  # The whole network is one ring, so any of its nodes must serve.
        node = roads.arc_tail[kept][0]
        starts = kept & (roads.arc_tail == node)
        following[roads.arc_head == node] = -1
    next_arc = following.tolist()
    arcs, offsets = [], [0]
    for arc in np.flatnonzero(starts).tolist():
        while arc >= 0:
            arcs.append(arc)
            arc = next_arc[arc]
        offsets.append(len(arcs))
    return Network(vehicle, roads, np.array(offsets, np.int32), np.array(arcs, np.int32))


def _largest_component(roads: Roads, allowed: Bools) -> Bools:
    """The allowed arcs of the strongly connected component that has the most road."""
    tail, head, size = roads.arc_tail, roads.arc_head, len(roads.node_lon)
    links = coo_array((np.ones(allowed.sum()), (tail[allowed], head[allowed])), (size, size))
    count, component = connected_components(links, connection="strong")
    inside: Bools = allowed & (component[tail] == component[head])
    segments = inside.reshape(-1, 2).any(axis=1)
    meters = np.bincount(component[roads.start[segments]], roads.meters[segments], minlength=count)
    inside &= component[tail] == meters.argmax()
    return inside


def _following_arcs(roads: Roads, kept: Bools) -> Ints:
    """The arc that continues each arc through a node that is no junction, or -1.

    Such a node has two segment ends, and traffic passes it in each direction that it arrives in.
    """
    ends = np.flatnonzero(kept | kept[np.arange(len(kept)) ^ 1])  # Each as the arc that leaves.
    ends = ends[np.bincount(roads.arc_tail[ends])[roads.arc_tail[ends]] == 2]
    one, other = ends[np.argsort(roads.arc_tail[ends], kind="stable")].reshape(-1, 2).T
    passes = (kept[one ^ 1] == kept[other]) & (kept[other ^ 1] == kept[one])
    following = np.full(len(kept), -1, dtype=np.int32)
    following[one[passes] ^ 1], following[other[passes] ^ 1] = other[passes], one[passes]
    following[~kept] = -1
    return following
