"""One replica's copy of the open calls and the units, as of some event."""

import math
from collections import defaultdict

import numpy as np

from goldenhour.api.v1 import records_pb2 as pb
from goldenhour.base.geo import straight_meters

ENDED = (pb.CALL_STATUS_CLOSED, pb.CALL_STATUS_CANCELLED)
ON_THE_WAY = (pb.CALL_STATUS_OFFERED, pb.CALL_STATUS_EN_ROUTE)
_METERS_PER_DEGREE = 111_000


def is_on_map(unit: pb.Unit) -> bool:
    return unit.HasField("position") and not unit.position_problem


class Board:
    def __init__(self, near_meters: float) -> None:
        self.sequence = 0
        self.calls: dict[str, pb.Call] = {}
        self.units: dict[str, pb.Unit] = {}
        self.waiting: dict[str, pb.Call] = {}
        self.offered: dict[str, pb.Call] = {}
        self.free_count = 0
        self._near_meters = near_meters
        self._band_of: dict[str, int] = {}
        self._bands: defaultdict[int, dict[str, pb.Call]] = defaultdict(dict)
        self._slot: dict[str, int] = {}
        self._names: list[str] = []
        self._free = np.full((64, 2), math.nan)
        """Each unit's latitude and longitude, if it is free and on the map."""

    def put_call(self, call: pb.Call) -> None:
        name = call.id
        for index in (
            self.calls,
            self.waiting,
            self.offered,
            self._bands[self._band_of.pop(name, 0)],
        ):
            index.pop(name, None)
        if call.status in ENDED:
            return
        self.calls[name] = call
        if call.status == pb.CALL_STATUS_WAITING:
            self.waiting[name] = call
        elif call.status == pb.CALL_STATUS_OFFERED:
            self.offered[name] = call
        if call.HasField("location"):
            self._band_of[name] = self._band(call)
            self._bands[self._band_of[name]][name] = call

    def put_unit(self, unit: pb.Unit) -> None:
        self.units[unit.id] = unit
        if (slot := self._slot.setdefault(unit.id, len(self._names))) == len(self._names):
            self._names.append(unit.id)
            if slot == len(self._free):
                self._free = np.vstack([self._free, np.full_like(self._free, math.nan)])
        is_free = unit.in_service and not unit.call_id and is_on_map(unit)
        self.free_count += is_free - (not math.isnan(self._free[slot, 0]))
        self._free[slot] = (unit.position.lat, unit.position.lon) if is_free else math.nan

    def nearest_free(self, call: pb.Call, places: int, each: int) -> list[pb.Unit]:
        """Up to `each` units from each of the nearest `places` as the crow flies."""
        lat, lon = call.location.lat, call.location.lon
        east = (self._free[:, 1] - lon + 180) % 360 - 180
        squares = (self._free[:, 0] - lat) ** 2 + (east * math.cos(math.radians(lat))) ** 2
        found, taken, last = [], 0, -1.0
        for slot in np.argsort(squares, kind="stable")[: self.free_count].tolist():
            if self._names[slot] not in call.passed_unit_ids:
                square = squares.item(slot)
                places, taken, last = (
                    places - (square != last),
                    1 + taken * (square == last),
                    square,
                )
                if places < 0:
                    break
                if taken <= each:
                    found.append(self.units[self._names[slot]])
        return found

    def open_call_near(self, call: pb.Call, seconds: float) -> str:
        """The id of another open call that is close in place and time, or empty."""
        band, here = self._band(call), call.location
        for each in (band, band - 1, band + 1):
            for other in self._bands.get(each, {}).values():
                there = other.location
                if (
                    abs(there.lon - here.lon)
                    * math.cos(math.radians(here.lat))
                    * _METERS_PER_DEGREE
                    <= self._near_meters
                    and abs(other.receive_time.seconds - call.receive_time.seconds) <= seconds
                    and straight_meters(here.lat, here.lon, there.lat, there.lon)
                    <= self._near_meters
                ):
                    return other.id
        return ""

    def _band(self, call: pb.Call) -> int:
        return int(call.location.lat * _METERS_PER_DEGREE // self._near_meters)
