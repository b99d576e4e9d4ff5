"""Which unit goes to which call, and each call's life until it closes.

Commands go in and events come out of `core`, which is pure. `policies` choose the unit, here and in
the simulator, and `service` adds gRPC, SQL and Kafka. Start at `core/decisions/decide`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.dispatch.core.records import Status
    from goldenhour.dispatch.policies.catalog import POLICIES, checked_policy
    from goldenhour.dispatch.policies.coverage import chance_in_time
    from goldenhour.dispatch.policies.demand_places import demand_places
    from goldenhour.dispatch.policies.move_up import CoverEmptyOutposts
    from goldenhour.dispatch.policies.policy import Call, Candidate
    from goldenhour.dispatch.policies.redeployment import AT_POST_METERS, Outlook, Redeployment
    from goldenhour.dispatch.policies.redeployment import Standby
else:
    __getattr__ = load_on_use(__name__)
