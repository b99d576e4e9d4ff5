"""Sending by expected arrival against sending by worst case, as roads are blocked more often."""

from collections.abc import Iterator
from datetime import datetime
from itertools import product

import grpc
import numpy as np

import goldenhour as gh
from benchmarks.harness import dhaka, has_data, print_table, scratch
from goldenhour.city.city import City
from goldenhour.simulation.results.confidence_intervals import Estimate
from goldenhour.simulation.results.paired_comparison import compare
from tests.support.advice import Advising
from tests.support.processes import Served
from tests.support.traffic import places

CALLS = 1000
SWEEPS = {
    "blockages_per_km": (0, 0.01, 0.03, 0.1, 0.3, 1, 3),
    "worst_case_share": (0, 0.01, 0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 1),
}
DELAY_SECONDS = 1000
"""A blockage's mean length is the budget that the worst case assumes."""


def run() -> None:
    if not has_data("dhaka"):
        return
    city = dhaka()
    print("Live advice, with a unit at each hospital, beside the soonest of all the units:\n")
    columns = (
        "Vehicle",
        "Hour",
        "Ranking",
        "Not the soonest",
        "Over 60 s later",
        "Most, s",
        "Mean, s",
    )
    print_table(columns, _live_choices(city))
    simulator = gh.Simulator(city, gh.load_travel_times(city), gh.load_demand(city))
    for vehicle in gh.Vehicle:
        # Both carry the vans' patients, whom today's fleet can serve without a long queue.
        usual = gh.Settings(travel="sampled", vehicle=vehicle, patients="van", warm_up_days=1)
        for key in SWEEPS:
            print(f"Vehicle {vehicle}. Seconds lost by ranking on the worst case:\n")
            losses: list[float] = []
            header = (key, "Mean response, by expected", "Loss in the mean", "In the 90th centile")
            print_table(header, _sweep(simulator, usual, key, losses))
            print(f"{_crossing(SWEEPS[key], losses)}\n")


def _live_choices(city: City) -> Iterator[tuple[object, ...]]:
    calls = places(city, CALLS, 1)
    with (
        Served(scratch(), "routing", "traveltime", city=city.folder) as server,
        grpc.insecure_channel(server.ready().address) as channel,
    ):
        for vehicle, hour, ranking in product(gh.Vehicle, (2, 18), ("worst-case", "expected")):
            moment = datetime(2024, 1, 1, hour, tzinfo=city.timezone)
            dispatch = Advising(channel, city, vehicle, moment, ranking)
            late = np.array(
                [dispatch.sent(p).arrival_seconds - dispatch.soonest_seconds(p) for p in calls]
            )
            shares = (f"{np.mean(late > limit):.1%}" for limit in (0.01, 60))
            yield vehicle, hour, ranking, *shares, f"{late.max():.0f}", f"{late.mean():.1f}"


def _sweep(
    simulator: gh.Simulator, usual: gh.Settings, key: str, losses: list[float]
) -> Iterator[tuple[object, ...]]:
    plan = gh.load_plan("current", simulator.city)
    for rate in SWEEPS[key]:
        sampling = {"delays_per_hour": 0, "delay_minutes": DELAY_SECONDS / 60, key: rate}
        expected, worst_case = (
            simulator.run(plan, usual.but(sampling=sampling, ranking=each))
            for each in ("expected", "worst-case")
        )
        loss = compare(expected, worst_case)
        losses.append(loss.mean.value)
        yield rate, f"{expected.response.mean.value:.0f}", _shown(loss.mean), _shown(loss.p90)


def _shown(figure: Estimate) -> str:
    return f"{figure.value:+.1f} ± {(figure.high - figure.low) / 2:.1f}"


def _crossing(rates: tuple[float, ...], losses: list[float]) -> str:
    """Where the loss in the mean first falls to zero, on a line between the rates on either side."""
    after = next((place for place, loss in enumerate(losses) if loss < 0), None)
    if after is None:
        return f"They do not cross up to {rates[-1]:g}."
    pair = [after, max(after - 1, 0)]
    return f"They cross at {np.interp(0, np.take(losses, pair), np.take(rates, pair)):.2g}."
