"""Converts plans, questions and assumptions to and from protobuf messages."""

from dataclasses import asdict
from typing import Any

from google.protobuf.json_format import MessageToDict

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import location_pb2 as pb
from goldenhour.base import DEFAULT_BUDGET_SECONDS, DEFAULT_SCENARIOS, InputError, Vehicle
from goldenhour.city import City
from goldenhour.location import (
    Assumptions,
    Ending,
    Goal,
    Method,
    Objective,
    Plan,
    Question,
    current_plan,
)
from goldenhour.location.service import sites_of
from goldenhour.runtime import fields
from goldenhour.simulation import Settings, settings_from

MAX_SCENARIOS = 2000
MAX_DAYS = 20_000
METHODS = {
    pb.METHOD_UNSPECIFIED: Method.SEARCH,
    pb.METHOD_SEARCH: Method.SEARCH,
    pb.METHOD_PAPER: Method.PAPER,
    pb.METHOD_SCENARIO_GENERATION: Method.SCENARIO_GENERATION,
    pb.METHOD_MILP: Method.MILP,
}
OBJECTIVES = {
    pb.OBJECTIVE_UNSPECIFIED: Objective.DRIVING,
    pb.OBJECTIVE_DRIVING: Objective.DRIVING,
    pb.OBJECTIVE_ON_TIME: Objective.ON_TIME,
    pb.OBJECTIVE_COVERAGE: Objective.COVERAGE,
    pb.OBJECTIVE_WORST: Objective.WORST,
}
ENDINGS = {
    pb.ENDING_FINISHED: Ending.FINISHED,
    pb.ENDING_TIME_LIMIT: Ending.TIME_LIMIT,
    pb.ENDING_STOPPED: Ending.STOPPED,
}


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
        mean_cost=message.mean_cost,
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


def goal_of(message: pb.Goal) -> tuple[Goal, Settings | None]:
    objective = fields.one_of("goal.objective", message.objective, OBJECTIVES)
    try:
        goal = Goal(objective, fields.given(message, "target_minutes"), message.floor)
        values: dict[str, Any] = MessageToDict(message.scenario)
    except (InputError, ValueError) as error:
        named = str(error).replace("--target", "target_minutes").replace("--", "")
        raise InputError(f"goal: {named}") from None
    if not message.HasField("scenario"):
        return goal, None
    settings = settings_from(values, "goal.scenario")
    days = ((settings.days or 7) + (settings.warm_up_days or 0)) * settings.replications
    fields.at_most("goal.scenario: days times replications", days, MAX_DAYS)
    return goal, settings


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
    if score := plan.score:
        low, high = score.within_target_interval or (None, None)
        facts = asdict(score) | {"within_target_low": low, "within_target_high": high}
        facts["objective"] = {each: code for code, each in OBJECTIVES.items()}[score.objective]
        del facts["within_target_interval"]
        message.score.CopyFrom(
            pb.Score(**facts, lower_bound=plan.run.lower_bound if plan.run else 0)
        )
    if run := plan.run:
        message.run.CopyFrom(
            pb.Run(
                method={method: code for code, method in METHODS.items()}[run.method],
                seed=run.seed,
                lower_bound_seconds_per_year=0 if plan.score else run.lower_bound,
                gap=run.gap,
                optimal=run.optimal,
                ending={ending: code for code, ending in ENDINGS.items()}[run.ending],
                runtime_seconds=run.runtime_seconds,
            )
        )
    return message
