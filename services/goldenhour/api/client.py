"""A client for all the services at one address."""

from types import TracebackType
from typing import Self

from goldenhour.api.channel import CallDefaults, Tls, open_channel
from goldenhour.api.v1.demand_pb2_grpc import DemandServiceStub
from goldenhour.api.v1.dispatch_pb2_grpc import DispatchServiceStub
from goldenhour.api.v1.location_pb2_grpc import LocationServiceStub
from goldenhour.api.v1.routing_pb2_grpc import RoutingServiceStub
from goldenhour.api.v1.server_pb2_grpc import ServerServiceStub
from goldenhour.api.v1.simulation_pb2_grpc import SimulationServiceStub
from goldenhour.api.v1.traveltime_pb2_grpc import TravelTimeServiceStub


class Client:
    """Typed stubs on a channel that balances over replicas and retries what is safe to retry.

    A call that returns one message has a deadline of 10 s unless it is given another.
    """

    def __init__(
        self, address: str = "127.0.0.1:50051", token: str | None = None, tls: Tls | None = None
    ) -> None:
        defaults = CallDefaults([("authorization", f"Bearer {token}")] if token else [])
        self.channel = open_channel(address, lambda: defaults, tls)
        self.server = ServerServiceStub(self.channel)
        self.demand = DemandServiceStub(self.channel)
        self.traveltime = TravelTimeServiceStub(self.channel)
        self.routing = RoutingServiceStub(self.channel)
        self.location = LocationServiceStub(self.channel)
        self.simulation = SimulationServiceStub(self.channel)
        self.dispatch = DispatchServiceStub(self.channel)

    def close(self) -> None:
        self.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, __: BaseException | None, ___: TracebackType | None) -> None:
        self.close()
