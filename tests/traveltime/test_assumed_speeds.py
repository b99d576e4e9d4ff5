import pytest

from goldenhour.base.clock import hour_of_week, parse_time
from goldenhour.base.terms import Vehicle
from goldenhour.city.profiles import DHAKA
from goldenhour.traveltime.assumed_speeds import AssumedTimes
from tests.support.maps import Street, draw_city


def kmh(at, **street):
    city = draw_city([Street([(0, 0), (1000, 0)], **street)], speeds=DHAKA.speeds((4, 5)))
    hour = hour_of_week(parse_time(at, city.timezone), city.timezone)
    return 3600 / AssumedTimes(city).edge_seconds(Vehicle.VAN, hour)[0]


@pytest.mark.parametrize(
    ("at", "factor"),
    [
        *[("mon 08:00", 1), ("sun 19:59", 1), ("mon 10:00", 1.2), ("mon 20:00", 1.5)],
        *[("mon 06:00", 1.5), ("mon 23:00", 2), ("fri 18:00", 1.5), ("sat 03:00", 2)],
    ],
)
def test_speed_follows_the_hour_and_the_citys_weekend(at, factor):
    assert kmh(at, road_class="primary") == pytest.approx(11 * factor)


def test_a_speed_limit_only_ever_slows_a_road():
    assert kmh("mon 03:00", road_class="trunk", maxspeed_kmh=20) == pytest.approx(20)
    assert kmh("mon 18:00", road_class="trunk", maxspeed_kmh=20) == pytest.approx(13)
