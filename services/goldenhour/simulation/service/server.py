"""The gRPC SimulationService. It hands each request to `jobs`, which only workers load."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from grpc import ServicerContext
from pydantic import Field

from goldenhour.api.v1 import simulation_pb2 as pb
from goldenhour.api.v1.simulation_pb2_grpc import SimulationServiceStub
from goldenhour.base import DEFAULT_OUTPOSTS, InputError, Vehicle
from goldenhour.city import has_current_fleet
from goldenhour.runtime import JobService, KafkaSettings, RpcKind, Runtime, Section, rpc_kind


class DemoSettings(Section):
    demo_calls: bool = False
    demo_speed: Annotated[float, Field(gt=0, le=100_000)] = 20.0


class SimulationService(JobService):
    descriptor = pb.DESCRIPTOR.services_by_name["SimulationService"]
    needs = ("demand", "traveltime")
    jobs = "goldenhour.simulation.service.jobs:SimulationJobs"

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._demo, self._stream = runtime.section(DemoSettings), list[Any]()
        has_broker = runtime.section(KafkaSettings).kafka_bootstrap
        if self._demo.demo_calls and not (has_broker or runtime.peers.has("dispatch")):
            raise InputError(
                "--demo-calls needs dispatch: serve it too, or give its address or a broker"
            )

    def warm(self) -> None:
        super().warm()
        if self._demo.demo_calls:
            self.runtime.every(1, "demo calls", self._play_demo)

    def drain(self) -> None:
        for each in self._stream:
            each.cancel()

    @rpc_kind(RpcKind.JOB)
    def Simulate(
        self, request: pb.SimulateRequest, context: ServicerContext
    ) -> Iterator[pb.SimulateResponse]:
        return self.run_job("Simulate", request, context)

    @rpc_kind(RpcKind.JOB)
    def Compare(
        self, request: pb.CompareRequest, context: ServicerContext
    ) -> Iterator[pb.CompareResponse]:
        return self.run_job("Compare", request, context)

    @rpc_kind(RpcKind.JOB)
    def PublishCalls(
        self, request: pb.PublishCallsRequest, context: ServicerContext
    ) -> Iterator[pb.PublishCallsResponse]:
        return self.run_job("PublishCalls", request, context)

    def _play_demo(self) -> None:
        """Stream demo calls, for the current fleet or else for outposts at random junctions."""
        city, request = self.runtime.city, pb.PublishCallsRequest(speed=self._demo.demo_speed)
        if has_current_fleet(city):
            request.crews.current = True
        else:
            network = city.networks[Vehicle.VAN]
            nodes = np.random.default_rng(0).integers(len(network.node_lat), size=DEFAULT_OUTPOSTS)
            for node in nodes:
                point = {"lat": network.node_lat[node], "lon": network.node_lon[node]}
                request.crews.plan.outposts.add(point=point)
        stub = SimulationServiceStub(self.runtime.peers.own_channel())
        self._stream[:] = [stub.PublishCalls(request)]
        for _ in self._stream[0]:
            pass
