"""The services that `serve` and `migrate` know, by name. Each is imported only when it is used."""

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
    "location": "goldenhour.planning.service.server:LocationService",
    "simulation": "goldenhour.simulation.service.server:SimulationService",
    "dispatch": "goldenhour.dispatch.service.server:DispatchService",
    "console": "goldenhour.console.service:ConsoleService",
}


def chosen_names(names: Iterable[str] | None) -> list[str]:
    """The service names given, checked and without repeats, or all of them if none is given."""
    chosen = list(dict.fromkeys(names or SERVICES))
    for name in chosen:
        if name not in SERVICES:
            raise InputError(f"{name!r} is not a service: choose from {', '.join(SERVICES)}")
    return chosen


def service_class(name: str) -> "type[Service]":
    found: type[Service] = resolve_name(SERVICES[name])
    return found


def classes_with_needs(names: Iterable[str], settings: "Settings") -> "dict[str, type[Service]]":
    """The services named, and those that they need and have no address for."""
    classes, waiting = {}, list(names)
    while waiting:
        if (name := waiting.pop(0)) not in classes:
            classes[name] = service_class(name)
            waiting += [need for need in classes[name].needs if not settings.address_of(need)]
    return classes
