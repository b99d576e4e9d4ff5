from datetime import datetime

import grpc
import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.city.building.build import build_city
from goldenhour.city.storage.city_folder import save_city
from tests.support.advice import Advising
from tests.support.data import data_path
from tests.support.processes import Served


def test_at_night_the_unit_7_minutes_away_goes_before_the_one_15_minutes_away(tmp_path):
    data = data_path("dhaka")
    built = build_city(data / "roads.shp.zip", hospitals=data / "hospitals.csv")
    city, place = save_city(built, tmp_path / "dhaka"), {"lat": 23.7824, "lon": 90.3968}
    night = datetime(2024, 1, 1, 2, tzinfo=city.timezone)
    with (
        Served(tmp_path, "routing", "traveltime", city=city.folder) as server,
        grpc.insecure_channel(server.ready().address) as channel,
    ):
        sent = [
            Advising(channel, city, Vehicle.SMALL, night, ranking).sent(place).arrival_seconds
            for ranking in ("expected", "worst-case")
        ]
    assert sent == pytest.approx([430, 898], rel=0.01)
