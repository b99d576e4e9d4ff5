"""The policies by the names that users give them."""

from collections.abc import Callable, Mapping

from goldenhour.dispatch.policies.closest import Closest
from goldenhour.dispatch.policies.diverting import Diverting
from goldenhour.dispatch.policies.policy import Policy
from goldenhour.dispatch.policies.urgent_first import UrgentFirst

POLICIES: Mapping[str, Callable[[], Policy]] = {
    "closest": Closest,
    "urgent-first": UrgentFirst,
    "diverting": Diverting,
}
