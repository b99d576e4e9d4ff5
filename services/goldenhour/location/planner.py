"""Planning for a city: turns a `Question` into a problem on a graph, and its answer into a plan."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from goldenhour.base import (
    DEFAULT_AMBULANCES_PER_OUTPOST,
    DEFAULT_OUTPOSTS,
    Floats,
    InputError,
    Ints,
    Point,
    Progress,
    Vehicle,
    shortest_path_forest,
    straight_meters,
)
from goldenhour.city import City, validation_note
from goldenhour.demand import DemandSource
from goldenhour.location.plans.plan import Cost, Outpost, Plan
from goldenhour.location.plans.plan_file import check_plan
from goldenhour.location.plans.question import Assumptions, Question
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import PricedPlan, seconds_per_trip
from goldenhour.location.solvers.run_solver import Effort, evaluate, solve
from goldenhour.routing import Snapper
from goldenhour.traveltime import TravelTimes, start_up_seconds

MAX_DEMAND_VALUES = 200_000_000
"""The limit on junctions times scenarios times hours."""


class Planner:
    """Finds and evaluates outpost plans for one city, given its travel times and demand."""

    def __init__(self, city: City, times: TravelTimes, demand: DemandSource) -> None:
        self.city, self.times, self.demand = city, times, demand
        self.problem = lru_cache(2)(self._problem)
        self._snapper = lru_cache(None)(lambda vehicle: Snapper(city.networks[vehicle]))

    def plan(
        self,
        question: Question,
        assumptions: Assumptions,
        effort: Effort,
        progress: Progress | None = None,
        on_better: Callable[[Plan], None] | None = None,
    ) -> Plan:
        """Find a plan. A time limit or a stop returns the best so far, with its bound."""
        siting = Siting(self, question, assumptions)
        report = (lambda priced: on_better(siting.costed(priced))) if on_better else None
        priced, run = solve(self.problem(assumptions), siting.rules, effort, progress, report)
        return replace(siting.costed(priced), run=run)

    def curve(
        self,
        counts: Sequence[int],
        question: Question,
        assumptions: Assumptions,
        effort: Effort,
        progress: Progress | None = None,
    ) -> list[Plan]:
        """A plan for each number of outposts, fewest first. A stop leaves out the rest."""
        find = partial(self.plan, assumptions=assumptions, effort=effort, progress=progress)
        return trace_curve(self, counts, question, assumptions, find, progress)

    def evaluate(
        self, plan: Plan, assumptions: Assumptions, ambulances: int | None = None
    ) -> tuple[Plan, PricedPlan]:
        """Any plan, with its cost and loads. Each site counts as its nearest junction."""
        check_plan(plan, self.city)
        nodes = self._nodes(plan.outposts, assumptions.vehicle)
        placed = (replace(each, node=int(n)) for each, n in zip(plan.outposts, nodes, strict=True))
        plan = replace(plan, vehicle=assumptions.vehicle, outposts=tuple(placed))
        plan = replace(plan, run=None, score=None)
        priced = evaluate(self.problem(assumptions), nodes)
        return self._costed(plan, priced, assumptions, ambulances), priced

    def _problem(self, assumptions: Assumptions) -> Problem:
        vehicle, hours = assumptions.vehicle, sorted(set(assumptions.hours))
        graph, patients = self.city.networks[vehicle].graph, assumptions.patients or vehicle
        count, known = assumptions.scenarios, assumptions.known_scenario
        if known is not None and not 0 <= known < count:
            raise InputError(f"--known-scenario must be from 0 to {count - 1}, not {known}")
        if graph.node_count * count * len(hours) > MAX_DEMAND_VALUES:
            raise InputError(
                f"{count:,} scenarios in {len(hours)} hours on {graph.node_count:,} junctions is "
                f"over the limit of {MAX_DEMAND_VALUES:,} values: lower --scenarios"
            )
        calls = self.demand.hourly_calls(patients)[hours] + 1e-12 if hours[1:] else np.ones(1)
        periods = []
        for hour, weight in zip(hours, (calls / calls.sum()).tolist(), strict=True):
            zones = self.demand.scenarios(patients, hour, count=count, seed=assumptions.seed)
            if assumptions.deterministic or known is not None:
                zones = zones.mean(axis=0, keepdims=True) if known is None else zones[[known]]
            nodes = self.demand.spread(vehicle).T @ zones.T
            periods.append(Period.of(self.times.edge_seconds(vehicle, hour), nodes, weight))
        budget = 0.0 if assumptions.deterministic else assumptions.budget_seconds
        return Problem(graph, tuple(periods), budget, averaged=assumptions.mean_cost)

    def _rules(self, question: Question, vehicle: Vehicle) -> Rules:
        network, candidates = self.city.networks[vehicle], question.candidates
        existing = np.unique(self._nodes(question.existing, vehicle))
        if (question.move or question.add) and not len(existing):
            raise InputError("--move and --add change existing outposts: name those with --keep")
        if question.add and question.outposts is not None:
            raise InputError("give --add or --outposts, not both")
        usual = len(existing) + question.add if len(existing) else DEFAULT_OUTPOSTS
        forbidden = np.zeros(network.graph.node_count, bool)
        forbidden[self._nodes(question.forbidden, vehicle)] = True
        for each in question.forbidden if question.forbid_meters else ():
            meters = straight_meters(network.node_lat, network.node_lon, each.lat, each.lon)
            forbidden |= meters <= question.forbid_meters
        return Rules.of(
            network.graph.node_count,
            usual if question.outposts is None else question.outposts,
            candidates=None if candidates is None else self._nodes(candidates, vehicle),
            forbidden=np.flatnonzero(forbidden),
            fixed=() if question.move else existing,
            existing=existing,
            max_moves=question.move,
        )

    def _nodes(self, sites: Sequence[Outpost], vehicle: Vehicle) -> Ints:
        snapper = self._snapper(vehicle)
        waypoints = snapper.snap_many([each.lat for each in sites], [each.lon for each in sites])
        for index in np.flatnonzero(~waypoints.on_map).tolist():
            refusal = snapper.refusal(Point(sites[index].lat, sites[index].lon))
            raise InputError(f"{sites[index].name or f'site {index + 1}'}: {refusal}")
        nodes, network = snapper.nearest_nodes(waypoints), snapper.network
        for index, each in enumerate(sites):  # Two junctions may lie at one point.
            if each.node is not None and 0 <= each.node < network.graph.node_count:
                there = network.node_lat[each.node], network.node_lon[each.node]
                nodes[index] = each.node if there == (each.lat, each.lon) else nodes[index]
        return nodes

    def _by_node(self, sites: Sequence[Outpost], vehicle: Vehicle) -> dict[int, Outpost]:
        """The sites by nearest junction. Those at one junction become one outpost."""
        groups = defaultdict(list)
        for site, node in zip(sites, self._nodes(sites, vehicle).tolist(), strict=True):
            groups[node].append(site)
        return {
            node: replace(
                group[0],
                node=node,
                name=" / ".join(each.name for each in group if each.name),
                ambulances=sum(each.ambulances for each in group),
            )
            for node, group in groups.items()
        }

    def _outpost_at(self, node: int, vehicle: Vehicle) -> Outpost:
        network = self.city.networks[vehicle]
        start, edges, _ = network.graph.leaving
        streets = dict.fromkeys(map(network.edge_name, edges[start[node] : start[node + 1]]))
        name = " & ".join(list(filter(None, streets))[:2])
        lat, lon = float(network.node_lat[node]), float(network.node_lon[node])
        return Outpost(lat, lon, DEFAULT_AMBULANCES_PER_OUTPOST, name, node)

    def _costed(
        self, plan: Plan, priced: PricedPlan, assumptions: Assumptions, ambulances: int | None
    ) -> Plan:
        problem = self.problem(assumptions)
        nodes = np.array([each.node for each in plan.outposts], np.int32)
        at_node = np.zeros(problem.graph.node_count)
        for period in problem.periods:
            owner = nodes[shortest_path_forest(problem.graph, period.seconds, nodes).source]
            at_node += period.weight * np.bincount(owner, period.mean_demand, len(at_node))
        loads = at_node[nodes] / np.bincount(nodes)[nodes]
        fleet = [each.ambulances for each in plan.outposts]
        fleet = fleet if ambulances is None else split_by_load(loads, ambulances)
        outposts = tuple(
            replace(each, ambulances=count, trips_per_year=load)
            for each, count, load in zip(plan.outposts, fleet, loads.tolist(), strict=True)
        )
        cost = Cost(
            priced.objective,
            seconds_per_trip(problem, priced),
            tuple(sorted(set(assumptions.hours))),
            problem.budget_seconds,
            problem.periods[0].demand.shape[1],
            self.times.provenance,
            self.demand.provenance,
            problem.averaged,
        )
        warnings = tuple(dict.fromkeys((*plan.warnings, *self.demand.warnings)))
        if start_up := start_up_seconds(self.times, cost.hours[0]):
            left_out = (
                f"The driving cost leaves out {start_up:.0f} s of start-up, which each drive takes."
            )
            warnings = tuple(dict.fromkeys((*warnings, left_out)))
        note = validation_note(self.city)
        return replace(plan, outposts=outposts, cost=cost, warnings=warnings, validation=note)


class Siting:
    """A question as rules on a network's junctions, and any answer to it as a plan."""

    def __init__(self, planner: Planner, question: Question, assumptions: Assumptions) -> None:
        self._planner, self._assumptions = planner, assumptions
        self._ambulances, vehicle = question.ambulances, assumptions.vehicle
        self.rules = planner._rules(question, vehicle)
        if question.ambulances is not None:
            split_by_load(np.ones(self.rules.outposts), question.ambulances)
        self.existing = planner._by_node(question.existing, vehicle)
        self._known = planner._by_node(question.candidates or (), vehicle) | self.existing

    def outposts(self, nodes: Ints, counts: Ints | None = None) -> tuple[Outpost, ...]:
        planner, vehicle = self._planner, self._assumptions.vehicle
        sites = [self._known.get(n) or planner._outpost_at(n, vehicle) for n in nodes.tolist()]
        if counts is not None:
            sites = [replace(s, ambulances=n) for s, n in zip(sites, counts.tolist(), strict=True)]
        return tuple(sites)

    def plan(self, nodes: Ints, counts: Ints | None = None) -> Plan:
        """The plan with these sites, and these ambulances at each or else the question's."""
        priced = evaluate(self._planner.problem(self._assumptions), nodes)
        return self.costed(priced, None if counts is None else counts[np.argsort(nodes)])

    def costed(self, priced: PricedPlan, counts: Ints | None = None) -> Plan:
        planner, assumptions = self._planner, self._assumptions
        outposts = self.outposts(priced.outposts, counts)
        plan = Plan(planner.city.fingerprint, assumptions.vehicle, outposts)
        to_split = self._ambulances if counts is None else None
        return planner._costed(plan, priced, assumptions, to_split)


def trace_curve(
    planner: Planner,
    counts: Sequence[int],
    question: Question,
    assumptions: Assumptions,
    find: Callable[[Question], Plan],
    progress: Progress | None,
) -> list[Plan]:
    """As `Planner.curve`, with any way to find a plan. Every count is checked before the first."""
    questions = [replace(question, outposts=count) for count in sorted(set(counts))]
    for each in questions:
        Siting(planner, each, assumptions)
    plans: list[Plan] = []
    for each in questions:
        if not (plans and progress and progress.stopped):
            plans.append(find(each))
    return plans


def split_by_load(loads: Floats, ambulances: int) -> list[int]:
    """Share out ambulances: one an outpost, and the rest by load, by largest remainder."""
    if ambulances < len(loads):
        raise InputError(f"--ambulances is {ambulances:,}, fewer than the {len(loads):,} outposts")
    shares = loads / loads.sum() if loads.any() else np.full(len(loads), 1 / len(loads))
    owed = np.maximum(shares * ambulances - 1, 0)
    owed *= (ambulances - len(loads)) / (owed.sum() or 1)
    counts = 1 + np.floor(owed).astype(int)
    counts[np.argsort(-(owed % 1), kind="stable")[: ambulances - counts.sum()]] += 1
    return [int(count) for count in counts]
