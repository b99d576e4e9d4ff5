"""Plan, route, simulate and dispatch ambulances in congested cities with little data.

The names here and in `goldenhour.api` are the public ones. Each is loaded when it is first used.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use, names_offered

if TYPE_CHECKING:
    from goldenhour.base import GoldenhourError as GoldenhourError
    from goldenhour.base import InputError as InputError
    from goldenhour.base import Point as Point
    from goldenhour.base import Vehicle as Vehicle
    from goldenhour.city import open_city as open_city
    from goldenhour.demand import load_demand as load_demand
    from goldenhour.location import Assumptions as Assumptions
    from goldenhour.location import Effort as Effort
    from goldenhour.location import Goal as Goal
    from goldenhour.location import Objective as Objective
    from goldenhour.location import Planner as Planner
    from goldenhour.location import Question as Question
    from goldenhour.location import load_plan as load_plan
    from goldenhour.location import save_plan as save_plan
    from goldenhour.planning import plan_for as plan_for
    from goldenhour.routing import Routers as Routers
    from goldenhour.simulation import Settings as Settings
    from goldenhour.simulation import Simulator as Simulator
    from goldenhour.traveltime import load_travel_times as load_travel_times
else:
    __getattr__ = load_on_use(__name__)
    __all__ = sorted(names_offered(Path(__file__)))
