"""Converts plans, questions and assumptions to and from protobuf messages."""

from collections.abc import Sequence

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import location_pb2 as pb
from goldenhour.base import (
    DEFAULT_AMBULANCES_PER_OUTPOST,
    DEFAULT_BUDGET_SECONDS,
    DEFAULT_SCENARIOS,
    InputError,
    Vehicle,
)
from goldenhour.city import City
from goldenhour.location.plans.plan import Ending, Method, Outpost, Plan
from goldenhour.location.plans.plan_file import MAX_AMBULANCES_PER_OUTPOST, check_plan
from goldenhour.location.plans.question import Assumptions, Question
from goldenhour.location.plans.sites import current_plan
from goldenhour.runtime import fields

MAX_SITES = 10_000
MAX_SCENARIOS = 2000
METHODS = {
    pb.METHOD_UNSPECIFIED: Method.SEARCH,
    pb.METHOD_SEARCH: Method.SEARCH,
    pb.METHOD_PAPER: Method.PAPER,
    pb.METHOD_SCENARIO_GENERATION: Method.SCENARIO_GENERATION,
    pb.METHOD_MILP: Method.MILP,
}
ENDINGS = {
    pb.ENDING_FINISHED: Ending.FINISHED,
    pb.ENDING_TIME_LIMIT: Ending.TIME_LIMIT,
    pb.ENDING_STOPPED: Ending.STOPPED,
}


def sites_of(messages: Sequence[pb.Outpost], field: str) -> tuple[Outpost, ...]:
    fields.at_most(field, len(messages), MAX_SITES)
    sites = []
    for index, each in enumerate(messages):
        count = fields.given(each, "ambulances", DEFAULT_AMBULANCES_PER_OUTPOST)
        fields.in_range(f"{field}[{index}].ambulances", count, 0, MAX_AMBULANCES_PER_OUTPOST)
        point = fields.point_of(each.point, f"{field}[{index}].point")
        sites.append(Outpost(*point, count, each.name, fields.given(each, "node")))
    return tuple(sites)


def plan_of(message: pb.Plan, city: City, field: str) -> Plan:
    vehicle = fields.vehicle_of(message.vehicle, f"{field}.vehicle")
    outposts = sites_of(message.outposts, f"{field}.outposts")
    plan = Plan(message.city_fingerprint or city.fingerprint, vehicle, outposts, message.name)
    check_plan(plan, city, field)
    return plan


def assumptions_of(message: pb.Problem, usual: Vehicle = Vehicle.VAN) -> Assumptions:
    budget = fields.given(message, "budget_seconds", DEFAULT_BUDGET_SECONDS)
    scenarios = fields.in_range("problem.scenarios", message.scenarios, 0, MAX_SCENARIOS)
    hours = tuple(fields.hour_of(each, "problem.hours_of_week") for each in message.hours_of_week)
    return Assumptions(
        fields.vehicle_of(message.vehicle, "problem.vehicle") if message.vehicle else usual,
        hours or Assumptions.hours,
        fields.budget_of(budget, "problem.budget_seconds"),
        scenarios or DEFAULT_SCENARIOS,
        message.seed,
        message.deterministic,
        fields.given(message, "known_scenario"),
    )


def question_of(message: pb.Question, city: City, vehicle: Vehicle) -> Question:
    for name in ("outposts", "move", "add", "ambulances", "forbid_meters"):
        fields.in_range(f"question.{name}", getattr(message, name), 0, 1e6)
    if message.HasField("outposts") and not message.outposts:
        raise InputError("question.outposts: must be at least 1")
    current = current_plan(city, vehicle).outposts if message.keep_current else ()
    return Question(
        fields.given(message, "outposts"),
        sites_of(message.existing, "question.existing") + current,
        message.move,
        message.add,
        sites_of(message.candidates, "question.candidates") or None,
        sites_of(message.forbidden, "question.forbidden"),
        message.forbid_meters,
        fields.given(message, "ambulances"),
    )


def plan_message(plan: Plan, times: common.TimesBasis, demand: common.DemandBasis) -> pb.Plan:
    message = pb.Plan(
        vehicle=fields.VEHICLE_CODES[plan.vehicle],
        name=plan.name,
        city_fingerprint=plan.city,
        warnings=plan.warnings,
        validation=plan.validation,
    )
    for each in plan.outposts:
        facts = {name: value for name, value in vars(each).items() if name not in ("lat", "lon")}
        message.outposts.add(point=common.Point(lat=each.lat, lon=each.lon), **facts)
    if cost := plan.cost:
        message.cost.CopyFrom(
            pb.Cost(
                objective_seconds_per_year=cost.objective,
                seconds_per_trip=cost.seconds_per_trip,
                hours_of_week=cost.hours,
                budget_seconds=cost.budget_seconds,
                scenarios=cost.scenarios,
                times=times,
                demand=demand,
            )
        )
    if run := plan.run:
        message.run.CopyFrom(
            pb.Run(
                method={method: code for code, method in METHODS.items()}[run.method],
                seed=run.seed,
                lower_bound_seconds_per_year=run.lower_bound,
                gap=run.gap,
                optimal=run.optimal,
                ending={ending: code for code, ending in ENDINGS.items()}[run.ending],
                runtime_seconds=run.runtime_seconds,
            )
        )
    return message
