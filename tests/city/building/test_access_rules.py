import math

import pytest

from goldenhour.city.building.access_rules import DEFAULT_CLASSES, blocks, read_maxspeed, rule_for


def rule(**tags):
    return rule_for(
        {"highway": "primary"} | {k.replace("__", ":"): v for k, v in tags.items()},
        DEFAULT_CLASSES,
        False,
    )


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("30 mph", 48.28),
        ("70|100", 70),
        ("RO:urban", 50),
        ("DE:zone30", 30),
        ("50;30", 30),
        ("0", math.nan),
        ("none", math.nan),
        ("fast", None),
        ("900", None),
    ],
)
def test_maxspeed(text, kmh):
    assert read_maxspeed(text) == (
        None if kmh is None else pytest.approx(kmh, abs=0.01, nan_ok=True)
    )


@pytest.mark.parametrize(
    ("tags", "legal"),
    [
        ({}, (True, True)),
        ({"oneway": "yes"}, (True, False)),
        ({"oneway": "-1"}, (False, True)),
        ({"junction": "roundabout"}, (True, False)),
        ({"highway": "motorway", "oneway": "no"}, (True, True)),
        ({"oneway": "yes", "oneway__emergency": "no"}, (True, True)),
    ],
)
def test_direction(tags, legal):
    assert rule(**tags).legal == legal


@pytest.mark.parametrize(
    ("tags", "vehicles"),
    [
        ({"highway": "trunk_link"}, "small van"),
        ({"highway": "residential"}, "small"),
        ({"highway": "residential", "width": "20'"}, "small van"),
        ({"maxwidth": "2"}, "small"),
        ({"access": "no"}, ""),
        ({"access": "no", "emergency": "yes"}, "small van"),
        ({"access": "private"}, "small van"),
        ({"highway": "service", "service": "emergency_access"}, "small van"),
        ({"highway": "footway"}, ""),
        ({"highway": "steps", "emergency": "yes"}, ""),
    ],
)
def test_access(tags, vehicles):
    assert sorted(rule(**tags).vehicles) == vehicles.split()


def test_barriers():
    assert blocks({"barrier": "bollard"})
    assert not blocks({"barrier": "bollard", "emergency": "yes"})
    assert not blocks({"barrier": "gate"})
