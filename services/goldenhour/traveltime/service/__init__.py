"""The traveltime service: all that speaks gRPC."""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.traveltime.service.conditions import effects_of
    from goldenhour.traveltime.service.remote import HourTimes, RemoteTimes, fetch_hour_times
else:
    __getattr__ = load_on_use(__name__)
