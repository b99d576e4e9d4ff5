"""Routes between places on the map.

A network, its edge times and two places go in. The fastest route and its worst case under delays
come out. Places are snapped to roads (`snapping`), routed on a `contraction_hierarchy`, and then
made `robust`. Start at `router`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.routing.near_ties import NEAR_TIE_SECONDS, soonest_first
    from goldenhour.routing.prepared_network import PreparedNetwork
    from goldenhour.routing.router import Router
    from goldenhour.routing.routers_by_hour import Routers, warm_up_routing, with_times
    from goldenhour.routing.routes import RobustRoute, Route
    from goldenhour.routing.snapping.snapper import Snapper
    from goldenhour.routing.snapping.waypoints import Waypoint, Waypoints
else:
    __getattr__ = load_on_use(__name__)
