"""The services that `serve` and `migrate` know."""

from collections.abc import Iterable
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from goldenhour.base import InputError

if TYPE_CHECKING:
    from goldenhour.runtime import Service, Settings

SERVICES = {
    "demand": "goldenhour.demand.service.server:DemandService",
    "traveltime": "goldenhour.traveltime.service.server:TravelTimeService",
    "routing": "goldenhour.routing.service.server:RoutingService",
    "location": "goldenhour.location.service.server:LocationService",
    "simulation": "goldenhour.simulation.service.server:SimulationService",
    "dispatch": "goldenhour.dispatch.service.server:DispatchService",
    "console": "goldenhour.console.service:ConsoleService",
}


def chosen_names(names: Iterable[str] | None) -> list[str]:
    """With no names, all of them."""
    chosen = list(dict.fromkeys(names or SERVICES))
    for name in chosen:
        if name not in SERVICES:
            raise InputError(f"{name!r} is not a service: choose from {', '.join(SERVICES)}")
    return chosen


def kind_of(name: str) -> "type[Service]":
    kind: type[Service] = resolve_name(SERVICES[name])
    return kind


def kinds_with_needs(names: Iterable[str], settings: "Settings") -> "dict[str, type[Service]]":
    """The services named, and those that they need and have no address for."""
    kinds, waiting = {}, list(names)
    while waiting:
        if (name := waiting.pop(0)) not in kinds:
            kinds[name] = kind_of(name)
            waiting += [need for need in kinds[name].needs if not settings.address_of(need)]
    return kinds
