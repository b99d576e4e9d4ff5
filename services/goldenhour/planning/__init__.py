"""Plans for a response target: where ambulances wait, and how many a city needs.

A `Goal` and a planner's question go in, and a `Plan` comes out. Driving and covering are left to
`location`. Busy ambulances need the simulator, so `on_time` and `fleet_size` are here, above both.
Start at `objectives`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.planning.fleet_size.cheapest_fleet import FleetAnswer, Option
    from goldenhour.planning.fleet_size.cheapest_fleet import find_cheapest_fleet
    from goldenhour.planning.fleet_size.prices import Prices
    from goldenhour.planning.objectives import plan_for, warm_up_objectives
else:
    __getattr__ = load_on_use(__name__)
