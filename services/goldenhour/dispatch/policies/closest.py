"""The closest-unit policy, which is Boutilier and Chan's rule."""

from goldenhour.dispatch.policies.policy import Call, Choice, Units, UnitT


class Closest:
    """The closest free unit goes, and calls wait first come, first served."""

    name = "closest"
    diverts = False

    def queue_key(self, call: Call) -> tuple[float, ...]:
        return (call.received_seconds,)

    def choose(self, call: Call, units: Units[UnitT]) -> Choice[UnitT] | None:
        free = units.nearest_free(1)
        return Choice(free[0], "the closest free unit") if free else None
