"""Offers are planned on a copy of the state, and made only if they are still right."""

import pytest

from goldenhour.dispatch.core.commands import Cancel, TakeCall, UpdateCall, UpdateUnit
from tests.support.core import Core, at


@pytest.mark.parametrize(
    ("meanwhile", "sent"),
    [
        (UpdateUnit("a", position=at(1.01)), {"first": ["a"], "second": ["b"]}),
        (Cancel("first"), {"second": ["b"]}),
        (UpdateCall("first", at(5)), {}),
        (UpdateUnit("a", in_service=False), {}),
        (UpdateUnit("a", position=at(1.4)), {}),
        (TakeCall("graver", "", "", at(0), priority=1), {"first": ["a"]}),
        (TakeCall("lesser", "", "", at(0), priority=3), {"first": ["a"], "second": ["b"]}),
    ],
)
def test_a_plan_gives_way_to_what_has_happened_since(meanwhile, sent):
    core = Core()
    core.units(a=1, b=2)
    core.take("first")
    core.take("second")
    plan = core.plan()
    core.now += 5
    core.run(meanwhile)
    core.follow(plan)
    assert {name: list(parts) for name in core.calls if (parts := core.parts(name))} == sent
