"""Plan, route, simulate and dispatch ambulances in congested cities with little data.

The names here and in `goldenhour.api` are the public ones. Each is loaded when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from goldenhour.base.errors import GoldenhourError as GoldenhourError
    from goldenhour.base.errors import InputError as InputError
    from goldenhour.base.geo import Point as Point
    from goldenhour.base.terms import Vehicle as Vehicle
    from goldenhour.city.store import open_city as open_city
    from goldenhour.demand.load import load_demand as load_demand
    from goldenhour.location.plan_file import save_plan as save_plan
    from goldenhour.location.planner import Planner as Planner
    from goldenhour.location.question import Assumptions as Assumptions
    from goldenhour.location.question import Question as Question
    from goldenhour.location.sites import load_plan as load_plan
    from goldenhour.location.solve import Effort as Effort
    from goldenhour.routing.routers import Routers as Routers
    from goldenhour.simulation.settings import Settings as Settings
    from goldenhour.simulation.simulator import Simulator as Simulator
    from goldenhour.traveltime.load import load_travel_times as load_travel_times

_HOMES = {
    "Assumptions": "location.question",
    "Effort": "location.solve",
    "GoldenhourError": "base.errors",
    "InputError": "base.errors",
    "Planner": "location.planner",
    "Point": "base.geo",
    "Question": "location.question",
    "Routers": "routing.routers",
    "Settings": "simulation.settings",
    "Simulator": "simulation.simulator",
    "Vehicle": "base.terms",
    "load_demand": "demand.load",
    "load_plan": "location.sites",
    "load_travel_times": "traveltime.load",
    "open_city": "city.store",
    "save_plan": "location.plan_file",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'goldenhour' has no attribute {name!r}")
    return getattr(import_module(f"goldenhour.{_HOMES[name]}"), name)
