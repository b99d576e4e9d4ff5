"""Roads that are blocked without the dispatcher's knowledge, in `sampled` travel."""

import numpy as np

from goldenhour.routing import Router, Waypoint
from goldenhour.simulation.scenario.settings import Sampling
from goldenhour.simulation.travel.trip_times import Traffic, TripTimes


class Blockages:
    """Random delays on roads. Each hour has new ones, and they delay both directions.

    A crew hears of them as it sets off, and takes the best way through or round. They depend only
    on the seed and the hour, so any plan and any policy meets the same ones.
    """

    def __init__(self, sampling: Sampling, trips: TripTimes, random: np.random.Generator) -> None:
        self._sampling, self._trips = sampling, trips
        self._seed = int(random.integers(2**63))
        self._hour = -1
        self._routers: dict[Traffic, Router] = {}

    def seconds(self, traffic: Traffic, origin: Waypoint, to: Waypoint, now: float) -> float:
        if origin == to:
            return 0.0
        if (hour := int(now // 3600)) != self._hour:
            self._hour, self._routers = hour, {}
        if traffic not in self._routers:
            self._routers[traffic] = self._blocked(self._trips.router(traffic))
        start, end = self._trips.approach(traffic, origin), self._trips.approach(traffic, to)
        drive = self._routers[traffic].seconds(start, end)
        return start.access_seconds + drive + end.access_seconds

    def _blocked(self, router: Router) -> Router:
        network, random = router.prepared.network, np.random.default_rng([self._seed, self._hour])
        counts = random.poisson(self._sampling.blockages_per_km * network.roads.meters / 1000)
        delays = random.gamma(counts, 60 * self._sampling.delay_minutes)
        seconds = router.edge_seconds + network.edge_totals(delays.repeat(2))
        return Router(router.prepared, seconds, start_up_seconds=router.start_up_seconds)
