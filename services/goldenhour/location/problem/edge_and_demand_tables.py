"""Reads a location problem from a table of edges and a table of demand, with no city."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from goldenhour.base import Floats, Graph, InputError, Ints
from goldenhour.location.problem.problem import Period, Problem
from goldenhour.tables import Column, TableOptions, listed, normal_id, read_table

_FROM = Column("from", ("source", "tail", "origin", "from_node", "start", "u"))
_TO = Column("to", ("target", "head", "destination", "to_node", "end", "v"))
_SECONDS = Column("seconds", ("time_s", "travel_time", "time", "cost", "weight"))
_NODE = Column("node", ("node_id", "id"))
_MOST = 1e12


def read_problem(
    edges: Path, demand: Path | None, budget_seconds: float, options: TableOptions | None = None
) -> tuple[Problem, list[str]]:
    """The problem and warnings. Without a table of demand, every node has demand 1."""
    table = read_table(edges, options, expect=[_FROM, _TO, _SECONDS])
    tails, heads = table.ids(table.require(_FROM)), table.ids(table.require(_TO))
    seconds = table.numbers(table.require(_SECONDS), minimum=0, maximum=_MOST)
    ids = sorted({*tails, *heads}, key=lambda name: (len(name), name))
    number = {name: node for node, name in enumerate(ids)}
    graph = Graph.from_edges(len(ids), [number[n] for n in tails], [number[n] for n in heads])
    warnings, trips = table.warnings, np.ones((len(ids), 1))
    if demand:
        trips = _read_demand(demand, number, edges, options, warnings)
    return Problem(graph, (Period.of(seconds, trips),), budget_seconds, ids), warnings


def nodes_named(problem: Problem, names: list[str]) -> Ints:
    number = {name: node for node, name in enumerate(problem.node_ids)}
    ids = list(map(normal_id, names))
    if unknown := [name for name in ids if name not in number]:
        raise InputError(f"the graph has no node {listed(unknown)}")
    if repeated := [name for index, name in enumerate(ids) if name in ids[:index]]:
        raise InputError(f"node {listed(repeated)} is named twice")
    return np.array([number[name] for name in ids], np.int32)


def _read_demand(
    path: Path,
    number: dict[str, int],
    edges: Path,
    options: TableOptions | None,
    warnings: list[str],
) -> Floats:
    table = read_table(path, options, expect=[_NODE])
    header = table.require(_NODE)
    nodes = table.ids(header, unique=True)
    table.reject(np.array([node not in number for node in nodes]), header, f"is not in {edges}")
    others = [name for name in table.names if name != header]
    remarks = [name for name in others if _has_only_words(table.cells(name))]
    if remarks:
        warnings.append(f"{path}: {listed(remarks)} has no numbers, and is not a scenario")
    if not (scenarios := [name for name in others if name not in remarks]):
        raise InputError(f"{path} needs a column of demand for each scenario, after {header!r}")
    trips = np.zeros((len(number), len(scenarios)))
    columns = [table.numbers(name, minimum=0, maximum=_MOST) for name in scenarios]
    trips[[number[node] for node in nodes]] = np.column_stack(columns)
    warnings += table.warnings
    return trips


def _has_only_words(cells: Sequence[str]) -> bool:
    return any(cells) and not any(map(str.isdigit, "".join(cells)))
