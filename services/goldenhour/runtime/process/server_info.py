"""ServerService, in every process: a ping, and the version, city and health of the process."""

from importlib.metadata import version

import grpc

from goldenhour.api.v1 import server_pb2 as pb
from goldenhour.api.v1.common_pb2 import Point
from goldenhour.city import City
from goldenhour.runtime.observability.metrics import BUILD_INFO
from goldenhour.runtime.process.health import Health


class ServerInfoService:
    descriptor = pb.DESCRIPTOR.services_by_name["ServerService"]

    def __init__(self, city: City, health: Health) -> None:
        bounds = city.roads.bounds
        self._health = health
        self._version = version("goldenhour")
        self._city = pb.City(
            name=city.name,
            fingerprint=city.fingerprint,
            timezone=city.timezone.key,
            generated=city.generated,
            south_west=Point(lat=bounds.south, lon=bounds.west),
            north_east=Point(lat=bounds.north, lon=bounds.east),
        )
        BUILD_INFO.labels(self._version, city.fingerprint).set(1)

    def Ping(self, request: pb.PingRequest, _: grpc.ServicerContext) -> pb.PingResponse:
        return pb.PingResponse()

    def Describe(self, request: pb.DescribeRequest, _: grpc.ServicerContext) -> pb.DescribeResponse:
        services = [
            pb.ServiceState(name=name, problem=problem)
            for name, problem in self._health.problems.items()
        ]
        return pb.DescribeResponse(version=self._version, city=self._city, services=services)
