"""A table of times from sites to clients: a quick stand-in for the problem, early in the search.

A small graph keeps every node. A large one is grouped into clusters of demand, and has one site in
each, so the table's size does not grow with the city.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from goldenhour.base import Floats, Ints, in_threads, shortest_path_forest
from goldenhour.location.problem.problem import FREE, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import PricedPlan
from goldenhour.location.solvers.incumbent import Incumbent

WHOLE_UP_TO_NODES = 1500
_CLUSTERS = 1000
_ROWS_AT_ONCE = 32


class Table(NamedTuple):
    nodes: Ints
    """Each site's node."""
    role: Ints
    by_site: Floats
    """A client's demand times its time, with a row for each site."""
    nearest: Ints
    """For each client, the sites in order of cost."""
    ordered: Floats
    """Those costs."""


class Coarse(NamedTuple):
    """The table, with what is needed to weight it again for other demand."""

    table: Table
    weight: Floats
    """Each client's demand in the table."""
    clients: csr_array
    """Which nodes each client stands for."""

    def table_for(self, demand: Floats) -> Table:
        """The table under other demand at the nodes."""
        scale, table = np.maximum(self.clients @ demand / self.weight, 1e-3), self.table
        return table._replace(by_site=table.by_site * scale, ordered=table.ordered * scale[:, None])


def worst_demand(problem: Problem, plan: PricedPlan) -> Floats:
    """The mean over the periods of the plan's worst scenario."""
    pairs = zip(problem.periods, plan.worst, strict=True)
    demand: Floats = np.sum([p.weight * p.demand[:, worst.scenario] for p, worst in pairs], axis=0)
    return demand


def coarse_table(
    problem: Problem,
    rules: Rules,
    start: PricedPlan,
    random: np.random.Generator,
    incumbent: Incumbent,
    workers: int | None,
) -> Coarse | None:
    """Build the table for the mean of the periods' worst scenarios. None if time runs out.

    Leaving a site costs an even share of the budget over its edges, so that plans favour junctions.
    """
    graph, demand = problem.graph, worst_demand(problem, start)
    seconds = np.sum([period.weight * period.seconds for period in problem.periods], axis=0)
    demand = np.where(problem.has_demand, np.maximum(demand, 1e-9 * demand.max() + 1e-300), 0)
    wanted = np.flatnonzero(demand)
    client, sites = np.arange(len(wanted)), rules.candidates
    if graph.node_count > WHOLE_UP_TO_NODES:
        cluster = _clusters(problem, seconds, demand, max(_CLUSTERS, 2 * rules.outposts), random)
        client = np.unique(cluster[wanted], return_inverse=True)[1]
        if len(sites) > WHOLE_UP_TO_NODES:
            sites = _sites(problem, rules, seconds, demand, cluster, random)
            sites = np.union1d(sites, start.outposts).astype(np.int32)
    exits = np.maximum(np.diff(graph.leaving.start), 1)
    surcharge = problem.budget_seconds / (rules.outposts * exits)
    by_site = np.empty((len(sites), client.max() + 1))

    def fill(first: int) -> None:
        incumbent.progress.report("Timing candidate sites", first, len(sites))
        for row, site in enumerate(sites[first : first + _ROWS_AT_ONCE], first):
            if not incumbent.over:
                times = shortest_path_forest(graph, seconds, site, surcharge[site]).seconds
                times[site] = 0
                by_site[row] = np.bincount(client, times[wanted] * demand[wanted])

    in_threads(fill, range(0, len(sites), _ROWS_AT_ONCE), workers)
    if incumbent.over:
        return None
    unreached = np.isinf(by_site)
    by_site[unreached] = 2 * np.where(unreached, 0, by_site).max(axis=0).sum() + 1
    by_client = np.ascontiguousarray(by_site.T)
    nearest = np.argsort(by_client, axis=1).astype(np.int32)
    table = Table(sites, rules.role[sites], by_site, nearest, np.sort(by_client, axis=1))
    clients = csr_array((np.ones(len(wanted)), (client, wanted)), (len(by_client), len(demand)))
    return Coarse(table, clients @ demand, clients)


def _clusters(
    problem: Problem, seconds: Floats, demand: Floats, count: int, random: np.random.Generator
) -> Ints:
    """Each node's nearest centre. Centres are drawn in rounds, far from the earlier ones."""
    centres, weight = np.zeros(0, np.int32), demand
    for _ in range(8):
        keys = weight * random.random(len(weight))
        centres = np.union1d(centres, np.argsort(-keys)[: count // 8]).astype(np.int32)
        forest = shortest_path_forest(problem.graph, seconds, centres)
        weight = (np.sqrt(demand) * np.minimum(forest.seconds, 1e100)) ** 0.25
    lost = forest.source < 0
    return np.where(lost, len(centres) + np.cumsum(lost), forest.source).astype(np.int32)


def _sites(
    problem: Problem,
    rules: Rules,
    seconds: Floats,
    demand: Floats,
    cluster: Ints,
    random: np.random.Generator,
) -> Ints:
    """In each cluster, the candidate that random plans' trips pass most, weighted by its edges."""
    graph, passing = problem.graph, np.zeros(len(demand))
    for _ in range(8):
        forest = shortest_path_forest(graph, seconds, rules.best_by(random.random(len(demand))))
        load, tails = demand.tolist(), graph.tail[forest.parent_edge].tolist()
        for node in forest.order[forest.parent_edge[forest.order] >= 0][::-1].tolist():
            load[tails[node]] += load[node]
        passing += np.sqrt(load)
    score = passing * np.diff(graph.leaving.start) ** 2
    free = np.flatnonzero(rules.role == FREE)
    free = free[np.argsort(-score[free], kind="stable")]
    best_of_cluster = free[np.unique(cluster[free], return_index=True)[1]]
    sites = np.union1d(best_of_cluster, np.flatnonzero(rules.role > FREE))
    if len(problem.unreached(sites)):
        is_unreached = np.isinf(shortest_path_forest(graph, seconds, sites).seconds[free])
        sites = np.union1d(sites, free[is_unreached])
    return sites.astype(np.int32)
