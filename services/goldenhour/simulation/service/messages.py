"""Converts fleets, scenarios and results to and from protobuf messages."""

from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from goldenhour.api.v1 import common_pb2 as common
from goldenhour.api.v1 import simulation_pb2 as pb
from goldenhour.base import InputError
from goldenhour.city import City
from goldenhour.location import Plan, current_plan
from goldenhour.location.service import plan_of
from goldenhour.runtime import fields
from goldenhour.simulation.results import by_group
from goldenhour.simulation.results.confidence_intervals import Estimate, Times
from goldenhour.simulation.results.result import Result
from goldenhour.simulation.scenario.period import period_of
from goldenhour.simulation.scenario.settings import Settings, settings_from

MAX_DAYS = 20_000
"""The limit on measured and warm-up days, times replications."""


def fleet_plan(fleet: pb.Fleet, city: City, field: str) -> Plan:
    if fleet.HasField("plan"):
        return plan_of(fleet.plan, city, f"{field}.plan")
    if not fleet.current:
        raise InputError(f"{field}: give a plan, or set current")
    return current_plan(city)


def settings_of(*scenarios: Message) -> Settings:
    """Settings from scenario messages. A later one's fields replace an earlier one's."""
    values = {key: value for each in scenarios for key, value in _values(each).items()}
    settings = settings_from(values, "scenario")
    period = period_of(settings)
    days = (period.days + period.warm_up_days) * settings.replications
    fields.at_most("scenario: days times replications", days, MAX_DAYS)
    return settings


def _values(message: Message) -> dict[str, Any]:
    """The fields that are set, as a scenario file would have them."""
    return {
        field.name: [_value(field, each) for each in value]
        if field.is_repeated
        else _value(field, value)
        for field, value in message.ListFields()
    }


def _value(field: FieldDescriptor, value: Any) -> Any:
    if isinstance(value, common.Point):
        return tuple(fields.point_of(value, f"scenario.{field.name}"))
    if isinstance(value, Message):
        return _values(value)
    if field.enum_type is None:
        return value
    choices = dict(field.enum_type.values_by_number)
    name = fields.one_of(f"scenario.{field.name}", value, choices).name
    return name.lower().removeprefix(f"{field.name}_").replace("_", "-")


def estimate_message(figure: Estimate) -> pb.Estimate:
    return pb.Estimate(value=figure.value, low=figure.low, high=figure.high)


def times_message(times: Times) -> pb.Times:
    figures = {f"{name}_seconds": estimate_message(each) for name, each in times._asdict().items()}
    return pb.Times(**figures)


def result_message(
    result: Result, times: common.TimesBasis, demand: common.DemandBasis
) -> pb.Result:
    def groups(found: list[by_group.Group]) -> list[pb.Group]:
        return [
            pb.Group(
                name=each.name,
                calls=each.calls,
                served=each.served,
                response=times_message(each.response),
                within_target=estimate_message(each.within_target),
            )
            for each in found
        ]

    outposts = [
        pb.OutpostUse(
            name=use.name,
            point=common.Point(lat=use.lat, lon=use.lon),
            ambulances=use.ambulances,
            dispatches=use.dispatches,
            utilisation=estimate_message(use.utilisation),
        )
        for use in by_group.by_outpost(result)
    ]
    return pb.Result(
        calls=result.calls,
        served=result.served,
        overloaded=result.overloaded,
        response=times_message(result.response),
        wait=times_message(result.wait),
        drive=times_message(result.drive),
        within_target=estimate_message(result.within_target),
        utilisation=estimate_message(result.utilisation),
        moves=result.moves,
        moving_seconds=result.moving_seconds,
        by_hour=groups(by_group.by_hour(result)),
        by_zone=groups(by_group.by_zone(result)),
        by_priority=groups(by_group.by_priority(result)),
        by_vehicle=groups(by_group.by_vehicle(result)),
        outposts=outposts,
        warnings=result.warnings,
        handling=times_message(result.handling),
        turnout=times_message(result.turnout),
        validation=result.validation,
        times=times,
        demand=demand,
    )
