"""A generated city's roads: a bent lattice of main and side streets, with gaps and a canal."""

import math

import numpy as np

from goldenhour.base import Bools, Floats, Ints, Vehicle, straight_meters
from goldenhour.city.generate.land import ASPECT, Land
from goldenhour.city.roads.polylines import Lines
from goldenhour.city.roads.road_graph import Roads

_CROSSINGS = 6850
"""Lattice crossings at scale 1. Gaps leave about 5,358 of them as junctions or dead ends."""
_MAIN_ROAD_EVERY = 3.65
_CLASSES = ("trunk", "tertiary", "secondary", "tertiary", "primary", "tertiary", "secondary")
_SHARE_OF_MAIN_BLOCKS_NARROW = 0.16
_SHARE_OF_SIDE_STREETS_MISSING = 0.30
_SHARE_OF_SIDE_STREETS_ONE_WAY = 0.04
_BRIDGE_EVERY = 3


def generate_roads(land: Land, random: np.random.Generator) -> Roads:
    columns = round(math.sqrt(_CROSSINGS * land.scale * 4 / math.pi / ASPECT))
    rows = round(columns * ASPECT)
    main_column, main_row = _main_lines(columns, random), _main_lines(rows, random)
    disc = _crossings(main_column >= 0, main_row >= 0, random)
    node = np.arange(columns * rows, dtype=np.int32).reshape(columns, rows)
    north = _segments(node, main_column, main_row, random)
    east = _segments(node.T, main_row, main_column, random)
    start, end, rank = (np.concatenate(pair) for pair in zip(north, east, strict=True))

    inside = np.hypot(*disc.T) <= 1
    beyond_canal = disc[:, 1] > 0.2 + 0.12 * np.sin(3 * disc[:, 0] + random.uniform(0, 7))
    is_bridge = (rank >= 0) & (rank % _BRIDGE_EVERY == 0)
    kept = inside[start] & inside[end] & ((beyond_canal[start] == beyond_canal[end]) | is_bridge)
    kept &= (rank >= 0) | (random.random(len(rank)) >= _SHARE_OF_SIDE_STREETS_MISSING)
    used, ends = np.unique(np.stack([start[kept], end[kept]]), return_inverse=True)
    return _roads(land, disc[used], ends.astype(np.int32), rank[kept], random)


def _main_lines(count: int, random: np.random.Generator) -> Ints:
    """For each line of the lattice, its number among the main roads, or -1 for a side street."""
    even = np.arange(1.5, count - 1.5, _MAIN_ROAD_EVERY)
    lines = np.rint(even + random.uniform(-0.7, 0.7, len(even))).astype(int)
    rank = np.full(count, -1, dtype=np.int32)
    rank[lines] = np.abs(np.arange(len(lines)) - len(lines) // 2)  # A trunk road is central.
    return rank


def _crossings(main_column: Bools, main_row: Bools, random: np.random.Generator) -> Floats:
    """Each crossing's place on the square around the disc. Only side streets wander."""
    u, v = np.meshgrid(
        np.linspace(-1, 1, len(main_column)), np.linspace(-1, 1, len(main_row)), indexing="ij"
    )
    u += random.uniform(-0.6, 0.6, u.shape) / len(main_column) * ~main_column[:, None]
    v += random.uniform(-0.6, 0.6, v.shape) / len(main_row) * ~main_row[None, :]
    return np.column_stack([u.ravel(), v.ravel()])


def _segments(
    node: Ints, line_rank: Ints, crossing_rank: Ints, random: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """The start, end and rank of the segments along each line, which is a row of `node`.

    Between two main roads that cross it, a tertiary road sometimes narrows to a side street.
    """
    block = np.cumsum(crossing_rank >= 0)[:-1]
    narrow = random.random((len(node), block[-1] + 1)) < 2 * _SHARE_OF_MAIN_BLOCKS_NARROW
    narrow[np.take(_CLASSES, line_rank, mode="wrap") != "tertiary"] = False
    rank = np.where(narrow[:, block], -1, line_rank[:, None])
    return node[:, :-1].ravel(), node[:, 1:].ravel(), rank.ravel()


def _roads(land: Land, disc: Floats, ends: Ints, rank: Ints, random: np.random.Generator) -> Roads:
    """Give each segment a middle vertex, so that it follows the bend of the ground."""
    count, is_main = len(rank), rank >= 0
    nodes = land.degrees(disc)
    start, end = ends
    vertices = np.stack([nodes[start], land.degrees(disc[ends].mean(axis=0)), nodes[end]], axis=1)
    lon, lat = vertices[..., 0], vertices[..., 1]
    legal = np.ones((count, 2), dtype=np.bool_)
    one_way = np.flatnonzero(~is_main & (random.random(count) < _SHARE_OF_SIDE_STREETS_ONE_WAY))
    legal[one_way, random.integers(2, size=len(one_way))] = False
    classes = np.where(is_main, np.take(_CLASSES, rank, mode="wrap"), "residential")
    return Roads(
        node_lon=nodes[:, 0].copy(),
        node_lat=nodes[:, 1].copy(),
        start=start,
        end=end,
        shapes=Lines(3 * np.arange(count + 1, dtype=np.int32), lon.flatten(), lat.flatten()),
        meters=straight_meters(lat[:, :-1], lon[:, :-1], lat[:, 1:], lon[:, 1:]).sum(axis=1),
        road_class=tuple(classes.tolist()),
        name=("",) * count,
        source_id=tuple(map(str, range(count))),
        maxspeed_kmh=np.full(2 * count, np.nan),
        legal=legal.ravel(),
        allowed={Vehicle.VAN: np.repeat(is_main, 2), Vehicle.SMALL: legal.ravel()},
    )
