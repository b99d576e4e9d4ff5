"""The gRPC LocationService. It hands each request to `jobs`, which only worker processes load."""

from collections.abc import Iterator

from grpc import ServicerContext

from goldenhour.api.v1 import location_pb2 as pb
from goldenhour.runtime import JobService, RpcKind, rpc_kind


class LocationService(JobService):
    descriptor = pb.DESCRIPTOR.services_by_name["LocationService"]
    needs = ("demand", "traveltime")
    jobs = "goldenhour.planning.service.jobs:LocationJobs"

    @rpc_kind(RpcKind.JOB)
    def Optimize(
        self, request: pb.OptimizeRequest, context: ServicerContext
    ) -> Iterator[pb.OptimizeResponse]:
        return self.run_job("Optimize", request, context)

    @rpc_kind(RpcKind.JOB)
    def TraceCurve(
        self, request: pb.TraceCurveRequest, context: ServicerContext
    ) -> Iterator[pb.TraceCurveResponse]:
        return self.run_job("TraceCurve", request, context)

    @rpc_kind(RpcKind.JOB)
    def Evaluate(
        self, request: pb.EvaluateRequest, context: ServicerContext
    ) -> pb.EvaluateResponse:
        responses: list[pb.EvaluateResponse] = list(self.run_job("Evaluate", request, context))
        return responses[-1]
