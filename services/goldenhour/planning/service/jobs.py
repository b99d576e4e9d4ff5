"""The bodies of LocationService's RPCs, which run as jobs in a worker process."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from goldenhour.api.v1 import location_pb2 as pb
from goldenhour.base import InputError
from goldenhour.demand.service import RemoteDemand
from goldenhour.location import (
    DEFAULT_WITHIN_SECONDS,
    Effort,
    Plan,
    Planner,
    Question,
    assess,
    current_plan,
    trace_curve,
    warm_up_solvers,
)
from goldenhour.location.service import plan_of
from goldenhour.planning.objectives import plan_for
from goldenhour.planning.service import messages
from goldenhour.routing import Snapper
from goldenhour.runtime import Job, Jobs, fields, fill_line
from goldenhour.traveltime.service import RemoteTimes

MAX_SECONDS = 3600
MAX_LISTED = 100


class LocationJobs(Jobs):
    descriptor = pb.DESCRIPTOR.services_by_name["LocationService"]

    def warm(self) -> None:
        warm_up_solvers()
        Snapper(next(iter(self.city.networks.values()))).snap_many([0], [0])

    def Optimize(self, request: pb.OptimizeRequest, job: Job) -> pb.OptimizeResponse:
        assumptions = messages.assumptions_of(request.problem)
        effort = _effort(request)
        question = messages.question_of(request.question, self.city, assumptions.vehicle)
        goal, settings = messages.goal_of(request.goal)
        planner, message = self._planner()

        def send_better(plan: Plan) -> None:
            job.send(pb.OptimizeResponse(better_plan=message(plan)))

        best = plan_for(planner, goal, question, assumptions, effort, settings, job, send_better)
        return pb.OptimizeResponse(result=message(best))

    def TraceCurve(self, request: pb.TraceCurveRequest, job: Job) -> pb.TraceCurveResponse:
        assumptions = messages.assumptions_of(request.problem)
        effort = _effort(request)
        question = messages.question_of(request.question, self.city, assumptions.vehicle)
        fields.in_range("outpost_counts (how many)", len(request.outpost_counts), 1, MAX_LISTED)
        goal, settings = messages.goal_of(request.goal)
        planner, message = self._planner()

        def find(each: Question) -> Plan:
            return plan_for(planner, goal, each, assumptions, effort, settings, job)

        plans = trace_curve(planner, request.outpost_counts, question, assumptions, find, job)
        return pb.TraceCurveResponse(result=pb.Curve(plans=map(message, plans)))

    def Evaluate(self, request: pb.EvaluateRequest, job: Job) -> pb.EvaluateResponse:
        if request.current:
            plan = current_plan(self.city, messages.assumptions_of(request.problem).vehicle)
        elif request.HasField("plan"):
            plan = plan_of(request.plan, self.city, "plan")
        else:
            raise InputError("subject: give a plan, or set current")
        assumptions = messages.assumptions_of(request.problem, plan.vehicle)
        fields.at_most("within_seconds", len(request.within_seconds), MAX_LISTED)
        within = [fields.budget_of(each, "within_seconds") for each in request.within_seconds]
        planner, message = self._planner()
        ambulances = fields.given(request, "ambulances")
        found = assess(planner, plan, assumptions, within or DEFAULT_WITHIN_SECONDS, ambulances)
        response = pb.EvaluateResponse(
            plan=message(found.plan),
            catchments=[pb.Catchment(**asdict(each)) for each in found.catchments],
            coverage=[pb.Coverage(**asdict(each)) for each in found.coverage],
            zones=[pb.ZoneService(**asdict(each)) for each in found.zones],
            node_outposts=found.node_outpost.tolist() if request.include_nodes else (),
            node_seconds=found.node_seconds.tolist() if request.include_nodes else (),
        )
        for road in found.critical_roads:
            shape = self.city.networks[assumptions.vehicle].shapes.coordinates(road.edge)
            fill_line(response.critical_roads.add(**asdict(road)).geometry, shape)
        return response

    def _planner(self) -> tuple[Planner, Callable[[Plan], pb.Plan]]:
        times = RemoteTimes(self.peers.channel("traveltime"))
        demand = RemoteDemand(self.peers.channel("demand"), self.city)
        message = partial(messages.plan_message, times=times.basis, demand=demand.basis)
        return Planner(self.city, times, demand), message


def _effort(request: pb.OptimizeRequest | pb.TraceCurveRequest) -> Effort:
    search, seed = request.search, request.problem.seed
    limit = fields.duration_of(search, "time_limit")
    has_own_limit = request.goal.objective in (pb.OBJECTIVE_COVERAGE, pb.OBJECTIVE_WORST)
    asked = limit.total_seconds() if limit else MAX_SECONDS
    fields.in_range("search.time_limit", asked, 0, MAX_SECONDS)
    seconds = None if has_own_limit and not limit else asked
    return Effort(fields.one_of("search.method", search.method, messages.METHODS), seed, seconds)
