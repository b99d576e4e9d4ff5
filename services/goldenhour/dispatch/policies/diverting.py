"""Taking a unit off one call for a more urgent one."""

from dataclasses import dataclass

from goldenhour.dispatch.policies.policy import Call, Choice, Units, UnitT
from goldenhour.dispatch.policies.urgent_first import UrgentFirst


@dataclass(frozen=True)
class Diverting(UrgentFirst):
    """As `UrgentFirst`, but a unit bound for a less urgent call goes if that saves enough time.

    The call that loses its unit waits again, in its old place in the queue.
    """

    name = "diverting"
    diverts = True
    min_saving_seconds: float = 120.0

    def choose(self, call: Call, units: Units[UnitT]) -> Choice[UnitT] | None:
        free = super().choose(call, units)
        busy = units.nearest_divertible(1)
        if not busy:
            return free
        if free is None:
            return Choice(busy[0], "diverted from a less urgent call, as no free unit can come")
        saving = free.candidate.seconds - busy[0].seconds
        if saving <= self.min_saving_seconds:
            return free
        return Choice(busy[0], f"diverted from a less urgent call, saving {saving / 60:.0f} min")
