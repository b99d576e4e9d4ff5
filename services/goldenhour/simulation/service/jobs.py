"""The bodies of SimulationService's RPCs, which run as jobs in a worker process."""

import math
from contextlib import closing
from operator import attrgetter

from goldenhour.api.v1 import simulation_pb2 as pb
from goldenhour.base import Vehicle
from goldenhour.demand.service import RemoteDemand
from goldenhour.routing import PreparedNetwork, Routers, warm_up_routing
from goldenhour.runtime import Job, Jobs, KafkaSettings, fields
from goldenhour.simulation.results.confidence_intervals import Times
from goldenhour.simulation.results.paired_comparison import compare
from goldenhour.simulation.service.call_stream import generated_calls, publish
from goldenhour.simulation.service.dispatch_links import GrpcLink, KafkaLink, Link
from goldenhour.simulation.service.messages import (
    estimate_message,
    fleet_plan,
    result_message,
    settings_of,
    times_message,
)
from goldenhour.simulation.service.simulated_crews import Crews
from goldenhour.simulation.simulator import Simulator
from goldenhour.traveltime.service import RemoteTimes

MAX_SPEED = 100_000


class SimulationJobs(Jobs):
    descriptor = pb.DESCRIPTOR.services_by_name["SimulationService"]

    def warm(self) -> None:
        warm_up_routing(PreparedNetwork(self.city.networks[Vehicle.VAN]))

    def Simulate(self, request: pb.SimulateRequest, job: Job) -> pb.SimulateResponse:
        plan = fleet_plan(request.fleet, self.city, "fleet")
        settings = settings_of(request.scenario)
        times, demand = self._sources()
        result = Simulator(self.city, times, demand).run(plan, settings, job)
        return pb.SimulateResponse(result=result_message(result, times.basis, demand.basis))

    def Compare(self, request: pb.CompareRequest, job: Job) -> pb.CompareResponse:
        first = fleet_plan(request.baseline, self.city, "baseline")
        has_other = request.HasField("other")
        second = fleet_plan(request.other, self.city, "other") if has_other else first
        before = settings_of(request.scenario)
        after = settings_of(request.scenario, request.changes)
        patients = before.patients or (before.vehicle or first.vehicle).value
        times, demand = self._sources()
        simulator = Simulator(self.city, times, demand)
        runs = [
            simulator.run(p, s.but(patients=s.patients or patients), job)
            for p, s in ((first, before), (second, after))
        ]
        change = compare(*runs)
        (baseline, other) = (result_message(r, times.basis, demand.basis) for r in runs)
        comparison = pb.Comparison(
            baseline=baseline,
            other=other,
            response_change=times_message(Times(change.mean, change.median, change.p90)),
            within_target_change=estimate_message(change.within_target),
        )
        return pb.CompareResponse(result=comparison)

    def PublishCalls(self, request: pb.PublishCallsRequest, job: Job) -> pb.PublishCallsResponse:
        speed = fields.in_range("speed", request.speed, 0, MAX_SPEED) or 1
        duration, (times, demand) = fields.duration_of(request, "duration"), self._sources()
        plan = fleet_plan(request.crews, self.city, "crews") if request.HasField("crews") else None
        for index, each in enumerate(request.replay):
            fields.in_range(f"replay[{index}].offset_seconds", each.offset_seconds, 0, 1e9)
            fields.in_range(f"replay[{index}].priority", each.priority, 0, 9)
        seconds = duration.total_seconds() if duration else math.inf
        patients = plan.vehicle if plan else Vehicle.VAN
        calls = generated_calls(demand, self.city, patients, seconds, request.seed)
        if request.replay:
            calls = iter(sorted(request.replay, key=attrgetter("offset_seconds")))
        crews = Crews(Routers(self.city, times), plan, speed, request.seed) if plan else None
        kafka = KafkaSettings.read(self.flags)
        link: Link = (
            KafkaLink(kafka) if kafka.kafka_bootstrap else GrpcLink(self.peers.channel("dispatch"))
        )
        with closing(link):
            return publish(link, calls, crews, speed, job)

    def _sources(self) -> tuple[RemoteTimes, RemoteDemand]:
        times = RemoteTimes(self.peers.channel("traveltime"))
        return times, RemoteDemand(self.peers.channel("demand"), self.city)
