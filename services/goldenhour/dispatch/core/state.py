"""Dispatch's state in memory, which is built by applying events in order."""

import copy
import math
from collections.abc import Collection

import numpy as np

from goldenhour.base import Point, Vehicle, straight_meters
from goldenhour.dispatch.core.records import Call, Event, Hospital, Status, Unit

_METERS_PER_DEGREE = 111_000
_CLASSES = {vehicle: number for number, vehicle in enumerate(Vehicle)}


class State:
    """The open calls, units and hospital reports as of event `sequence`, indexed for search."""

    def __init__(self, near_meters: float) -> None:
        """Calls within `near_meters` of each other may be duplicates."""
        self.sequence = 0
        self.calls: dict[str, Call] = {}
        self.units: dict[str, Unit] = {}
        self.hospitals: dict[str, Hospital] = {}
        self.short: dict[str, Call] = {}
        """The calls that need more units than they have."""
        self.offered: dict[str, Call] = {}
        """The calls with an offer that is yet to be accepted."""
        self.shared: dict[str, Call] = {}
        """The calls that have several units."""
        self.free_count = 0
        self.last_move = 0.0
        """When a move was last accepted."""
        self._near_meters = near_meters
        self._bands: dict[int, dict[str, Call]] = {}
        """The open calls by band of latitude, `near_meters` wide, for finding duplicates."""
        self._slot: dict[str, int] = {}
        self._unit_ids: list[str] = []
        self._free = np.full((4, 64), math.nan)
        """Each unit's latitude, longitude, time of fix and class, if it is free."""

    def apply(self, event: Event) -> None:
        self.sequence = event.sequence
        if event.call:
            self.put_call(event.call)
        if event.unit:
            self.put_unit(event.unit)
        if event.hospital:
            self.hospitals[event.hospital.id] = event.hospital

    def copy(self) -> "State":
        """A copy that later events do not affect. Only the immutable records are shared."""
        clone = copy.copy(self)
        vars(clone).update({name: copy.copy(value) for name, value in vars(self).items()})
        clone._bands = {band: dict(calls) for band, calls in self._bands.items()}
        return clone

    def put_call(self, call: Call) -> None:
        name = call.id
        if (old := self.calls.get(name)) and old.location:
            del self._bands[self._band(old.location)][name]
        for index in (self.calls, self.short, self.offered, self.shared):
            index.pop(name, None)
        if not call.is_open:
            return
        self.calls[name], active = call, call.active
        if call.vacancies:
            self.short[name] = call
        if any(each.status is Status.OFFERED for each in active):
            self.offered[name] = call
        if len(active) > 1:
            self.shared[name] = call
        if call.location:
            self._bands.setdefault(self._band(call.location), {})[name] = call

    def put_unit(self, unit: Unit) -> None:
        self.units[unit.id] = unit
        self.last_move = max(self.last_move, unit.move_time)
        if (slot := self._slot.setdefault(unit.id, len(self._unit_ids))) == len(self._unit_ids):
            self._unit_ids.append(unit.id)
            if slot == self._free.shape[1]:
                self._free = np.hstack([self._free, np.full_like(self._free, math.nan)])
        self.free_count -= not math.isnan(self._free[0, slot])
        if unit.position and unit.is_free:
            self.free_count += 1
            self._free[:, slot] = (*unit.position, unit.position_time, _CLASSES[unit.vehicle])
        else:
            self._free[:, slot] = math.nan

    def nearest_free(
        self,
        to: Point,
        places: int,
        each: int,
        *,
        stale_before: float,
        vehicle: Vehicle | None = None,
        without: Collection[str] = (),
    ) -> list[Unit]:
        """Up to `each` free units from each of the nearest `places` as the crow flies.

        Each class, and its stale units, get that many places, so none can crowd out another.
        """
        lat, lon, fixed, kind = self._free
        east = ((lon - to.lon + 180) % 360 - 180) * math.cos(math.radians(to.lat))
        squares = (lat - to.lat) ** 2 + east**2
        order = np.argsort(squares, kind="stable")[: self.free_count]
        groups, found = (2 * kind + (fixed < stale_before))[order], []
        for number in [_CLASSES[vehicle]] if vehicle else _CLASSES.values():
            for group in (2 * number, 2 * number + 1):
                left, taken, last = places, 0, -1.0
                for slot in order[groups == group].tolist():
                    if (name := self._unit_ids[slot]) in without:
                        continue
                    if (square := squares.item(slot)) != last:
                        left, taken, last = left - 1, 0, square
                    if left < 0:
                        break
                    if (taken := taken + 1) <= each:
                        found.append(self.units[name])
        return found

    def open_call_near(self, here: Point, received: float, seconds: float) -> str:
        """The id of an open call that is close in place and time, or empty."""
        band = self._band(here)
        reach = self._near_meters / (math.cos(math.radians(here.lat)) * _METERS_PER_DEGREE)
        for each in (band, band - 1, band + 1):
            for other in self._bands.get(each, {}).values():
                if (
                    (there := other.location)
                    and abs(there.lon - here.lon) <= reach
                    and abs(other.received - received) <= seconds
                    and straight_meters(*here, *there) <= self._near_meters
                ):
                    return other.id
        return ""

    def _band(self, place: Point) -> int:
        return int(place.lat * _METERS_PER_DEGREE // self._near_meters)
