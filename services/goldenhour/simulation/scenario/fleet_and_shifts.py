"""The ambulances of a plan, and how many of them are staffed when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from goldenhour.base import HOURS_PER_WEEK, Floats, InputError, Vehicle, parse_weekday
from goldenhour.location import Plan
from goldenhour.simulation.scenario.period import DAY_SECONDS, Period
from goldenhour.simulation.scenario.settings import Settings, Shift

MAX_AMBULANCES = 200_000


@dataclass(frozen=True)
class Fleet:
    """Each ambulance's home outpost and vehicle. They are numbered outpost by outpost."""

    outpost: tuple[int, ...]
    vehicle: tuple[Vehicle, ...]
    staffing_order: tuple[int, ...]
    """With `n` on duty, they are the first `n` of these: every outpost's first, then the rest."""
    is_logged: bool = False
    """Whether it is the very fleet that the city was calibrated with."""

    def __len__(self) -> int:
        return len(self.outpost)

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return tuple(each for each in Vehicle if each in self.vehicle)


def fleet_of(plan: Plan, settings: Settings, logged_berths: Floats | None = None) -> Fleet:
    """A plan's fleet. If it is the logged fleet, it is staffed in the order of `logged_berths`."""
    each = settings.ambulances_per_outpost
    counts = [outpost.ambulances if each is None else each for outpost in plan.outposts]
    if not sum(counts):
        cause = "ambulances_per_outpost is 0" if each == 0 else "no outpost has an ambulance"
        raise InputError(f"{plan.name or 'the plan'} has an empty fleet: {cause}")
    if sum(counts) > MAX_AMBULANCES:
        raise InputError(f"the fleet has {sum(counts):,} ambulances, over {MAX_AMBULANCES:,}")
    fleet = fleet_of_counts(counts, settings.vehicle or plan.vehicle, settings.small_share)
    places = [[plan.outposts[each].lat, plan.outposts[each].lon] for each in fleet.outpost]
    logged = [] if logged_berths is None else logged_berths.tolist()
    if sorted(logged) != sorted(places):
        return fleet
    own = sorted(range(len(places)), key=places.__getitem__)
    theirs = sorted(range(len(places)), key=logged.__getitem__)
    order = tuple(berth for _, berth in sorted(zip(theirs, own, strict=True)))
    return replace(fleet, staffing_order=order, is_logged=True)


def fleet_of_counts(counts: Sequence[int], vehicle: Vehicle, small_share: float | None) -> Fleet:
    berths = [(outpost, berth) for outpost, count in enumerate(counts) for berth in range(count)]
    turns = [(berth / counts[outpost], -counts[outpost]) for outpost, berth in berths]
    return Fleet(
        tuple(outpost for outpost, _ in berths),
        _vehicles(len(berths), vehicle, small_share),
        tuple(sorted(range(len(berths)), key=turns.__getitem__)),
    )


def _vehicles(count: int, vehicle: Vehicle, small_share: float | None) -> tuple[Vehicle, ...]:
    """Each ambulance's vehicle. Small ones are spaced evenly, so each outpost has its share."""
    if small_share is None:
        return (vehicle,) * count
    dealt = [math.floor(small_share * number + 0.5) for number in range(count + 1)]
    return tuple(Vehicle.SMALL if dealt[n + 1] > dealt[n] else Vehicle.VAN for n in range(count))


def on_duty_levels(
    shifts: Sequence[Shift], logged_shares: Floats | None, period: Period, fleet: Fleet
) -> list[tuple[float, int]]:
    if logged_shares is None:
        return staffing(shifts, period, len(fleet))
    return logged_staffing(logged_shares, period, fleet)


def staffing(shifts: Sequence[Shift], period: Period, ambulances: int) -> list[tuple[float, int]]:
    """Each time at which the number on duty changes, from time 0, with the new number."""
    if not shifts:
        return [(0.0, ambulances)]
    changes = {0: 0.0}
    for shift in shifts:
        for start, end in _shift_times(shift, period):
            changes[start] = changes.get(start, 0) + shift.share
            changes[end] = changes.get(end, 0) - shift.share
    share = 0.0
    levels: list[tuple[float, int]] = []
    for seconds in sorted(changes):
        share += changes[seconds]
        on_duty = min(math.ceil(share * ambulances - 1e-6), ambulances)
        if seconds < period.end_seconds and (not levels or on_duty != levels[-1][1]):
            levels.append((float(seconds), on_duty))
    return levels


def logged_staffing(shares: Floats, period: Period, fleet: Fleet) -> list[tuple[float, int]]:
    """As `staffing`, from the logged fleet's share on duty in each hour of the week.

    Any other fleet is fully staffed in the hour in which that one was at its fullest.
    """
    ambulances = len(fleet) / (1 if fleet.is_logged else shares.max())
    levels: list[tuple[float, int]] = []
    for hour in range(period.end_seconds // 3600):
        share = float(shares[(period.start_hour + hour) % HOURS_PER_WEEK])
        on_duty = max(round(share * ambulances), share > 0)
        if not levels or on_duty != levels[-1][1]:
            levels.append((3600.0 * hour, int(on_duty)))
    return levels


def _shift_times(shift: Shift, period: Period) -> list[tuple[int, int]]:
    """When a shift starts and ends, including the one that began on the day before time 0."""
    weekdays = {parse_weekday(name) for name in shift.days}
    clock = 3600 * shift.start.hour + 60 * shift.start.minute + shift.start.second
    starts = [
        day * DAY_SECONDS + clock
        for day in range(-1, period.warm_up_days + period.days)
        if (period.origin.weekday() + day) % 7 in weekdays
    ]
    return [(max(start, 0), max(start + round(3600 * shift.hours), 0)) for start in starts]
