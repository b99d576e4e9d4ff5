"""Refusing a target that no fleet meets, with the zones that keep it out of reach."""

from dataclasses import dataclass

import numpy as np

from goldenhour.base import InputError
from goldenhour.location import Planner, shares_listed
from goldenhour.planning.fleet_size.growth import MAX_OUTPOSTS, Design
from goldenhour.planning.on_time.judge import Judge, Verdict


@dataclass(frozen=True)
class OutOfReach:
    planner: Planner
    share: float
    minutes: float

    def check_ceiling(self, judges: list[Judge]) -> None:
        best = max((each.ceiling for each in judges), key=lambda verdict: verdict.in_time)
        if best.in_time < self.share:
            raise InputError(
                f"no fleet can reach {self._target}: with a free ambulance at every candidate "
                f"site, {best.in_time:.1%} would be. {self._zones(best)} "
                "Raise --target, lower --share, or allow more sites or small ambulances"
            )

    def refusal(
        self, last: list[tuple[Design, Verdict]], may_open: bool, floor: float
    ) -> InputError:
        design, best = max(last, key=lambda each: each[1].in_time)
        outposts, for_floor = len(design.layout.sites), best.in_time >= self.share
        limit = (
            f"No more than {MAX_OUTPOSTS} outposts are tried" if may_open else "Raise --outposts"
        )
        return InputError(
            f"no fleet was found that reaches {self._target}{' and meets --floor' * for_floor}: "
            f"{design.ambulances:,} ambulances at {outposts:,} outposts reach {best.in_time:.1%}, "
            f"and more add next to nothing. {self._zones(best, floor if for_floor else None)} {limit}"
        )

    @property
    def _target(self) -> str:
        return f"{100 * self.share:g}% of calls within {self.minutes:g} min"

    def _zones(self, verdict: Verdict, floor: float | None = None) -> str:
        shares, ids = verdict.zones[:-1], self.planner.demand.zone_ids
        below = [
            each
            for each in np.argsort(shares, kind="stable")
            if shares[each] < (floor or self.share)
        ]
        return f"Zones out of reach: {shares_listed([(ids[z], shares[z]) for z in below])}."
