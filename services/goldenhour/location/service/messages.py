"""Reads outposts and plans from protobuf messages."""

from collections.abc import Sequence

from goldenhour.api.v1 import location_pb2 as pb
from goldenhour.base import DEFAULT_AMBULANCES_PER_OUTPOST
from goldenhour.city import City
from goldenhour.location.plans.plan import Outpost, Plan
from goldenhour.location.plans.plan_file import MAX_AMBULANCES_PER_OUTPOST, check_plan
from goldenhour.runtime import fields

MAX_SITES = 10_000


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
