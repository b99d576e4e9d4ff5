"""Refusing a target that no fleet meets, with the zones that keep it out of reach."""

from dataclasses import dataclass

import numpy as np

from goldenhour.base import InputError
from goldenhour.location import Planner, shares_listed
from goldenhour.planning.fleet_size.growth import Design
from goldenhour.planning.on_time.judge import Judge, Verdict


@dataclass(frozen=True)
class OutOfReach:
    planner: Planner
    share: float
    judge: Judge
    """Of the mix that could reach the most."""

    def check_ceiling(self) -> None:
        if (best := self.judge.ceiling).in_time < self.share:
            raise InputError(
                f"no fleet can reach {self._target}: with a free ambulance at every candidate "
                f"site, {best.in_time:.1%} would be. {self._causes}{self._zones(best)} "
                "Raise --target, lower --share, or allow more sites or small ambulances"
            )

    def refusal(self, last: list[tuple[Design, Verdict]], floor: float) -> InputError:
        design, best = max(last, key=lambda each: each[1].in_time)
        outposts, for_floor = len(design.layout.sites), best.in_time >= self.share
        return InputError(
            f"no fleet was found that reaches {self._target}{' and meets --floor' * for_floor}: "
            f"{design.ambulances:,} ambulances at {outposts:,} outpost{'s' * (outposts > 1)} reach "
            f"{best.in_time:.1%}, and more ambulances add next to nothing. {self._causes}"
            f"{self._zones(best, floor if for_floor else None)} A larger --outposts may help"
        )

    @property
    def _causes(self) -> str:
        return "".join(f"{each} " for each in self.judge.obstacles())

    @property
    def _target(self) -> str:
        minutes = self.judge.sample.settings.target_minutes
        return f"{100 * self.share:g}% of calls within {minutes:g} min"

    def _zones(self, verdict: Verdict, floor: float | None = None) -> str:
        shares, ids = verdict.zones[:-1], self.planner.demand.zone_ids
        below = [
            each
            for each in np.argsort(shares, kind="stable")
            if shares[each] < (floor or self.share)
        ]
        return f"Zones out of reach: {shares_listed([(ids[z], shares[z]) for z in below])}."
