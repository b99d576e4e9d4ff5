"""The default policy, which queues calls by priority."""

from goldenhour.dispatch.policies.closest import Closest
from goldenhour.dispatch.policies.policy import Call


class UrgentFirst(Closest):
    """The closest free unit goes, and the most urgent call that is waiting gets the next one."""

    name = "urgent-first"

    def queue_key(self, call: Call) -> tuple[float, ...]:
        return call.priority, call.received_seconds
