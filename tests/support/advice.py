"""Live dispatch's advice at a chosen moment, with a unit at each hospital."""

import grpc

from goldenhour.api.v1 import routing_pb2
from goldenhour.api.v1.routing_pb2_grpc import RoutingServiceStub
from goldenhour.base.geo import Point
from goldenhour.dispatch.core.advice.recommendation import recommend
from goldenhour.dispatch.core.advice.trip_times import Routes
from goldenhour.dispatch.core.records import Call, Status, Unit
from goldenhour.dispatch.core.state import State
from goldenhour.dispatch.service.routing_client import RoutedRoads
from goldenhour.dispatch.service.settings import DispatchSettings
from goldenhour.runtime.requests.fields import VEHICLE_CODES


class _Departing(grpc.UnaryUnaryClientInterceptor):
    def __init__(self, moment):
        self.moment = moment

    def intercept_unary_unary(self, continuation, details, request):
        request.departure_time.FromDatetime(self.moment)
        return continuation(details._replace(timeout=60), request)


class Advising:
    def __init__(self, channel, city, vehicle, moment, ranking):
        channel = grpc.intercept_channel(channel, _Departing(moment))
        settings, self.state = DispatchSettings(dispatch_ranking=ranking), State(150)
        self.rules, self.routing = settings.rules_for(city), RoutingServiceStub(channel)
        self.roads = RoutedRoads(channel, self.rules, settings.dispatch_budget_seconds)
        self.fleet = []
        for name, hospital in self.rules.hospitals.items():
            self.state.put_unit(Unit(name, vehicle, position=hospital.point))
            self.fleet.append(
                {"position": hospital.point._asdict(), "vehicle": VEHICLE_CODES[vehicle]}
            )

    def sent(self, place):
        """The trip of the unit that is recommended."""
        call = Call("call", "call", 2, 0, Status.WAITING, 0, Point(**place))
        advice = recommend(self.state, call, self.rules, self.roads, 0, 3, Routes.NONE)
        assert not advice.straight_line
        return advice.best

    def soonest_seconds(self, place):
        """Among the whole fleet, with no shortlist and no worst case."""
        request = routing_pb2.RankAmbulancesRequest(
            call=place, ambulances=self.fleet, count=1, skip_off_map=True
        )
        return self.routing.RankAmbulances(request).ambulances[0].response_seconds
