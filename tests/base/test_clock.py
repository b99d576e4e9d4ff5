from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from goldenhour.base.clock import hour_label, hour_of_week, parse_time
from goldenhour.base.errors import InputError

DHAKA = ZoneInfo("Asia/Dhaka")
A_WEDNESDAY = datetime(2026, 3, 4, 11, 30, tzinfo=DHAKA)


@pytest.mark.parametrize(
    "text",
    [
        "mon 18:00",
        " Monday, 6 pm ",
        "MON 18",
        "2026-03-09T18:00",
        "2026-03-09 18:00:00+06:00",
        "2026-03-09T12:00Z",
    ],
)
def test_spellings_of_one_instant_agree(text):
    moment = parse_time(text, DHAKA, A_WEDNESDAY)
    assert moment == datetime(2026, 3, 9, 18, tzinfo=DHAKA)
    assert hour_of_week(moment, DHAKA) == 18


def test_midnight_and_noon_on_a_twelve_hour_clock():
    assert parse_time("tue 12 am", DHAKA).hour == 0
    assert parse_time("tue 12:30pm", DHAKA).hour == 12


def test_every_hour_of_the_week_reads_back_from_its_label():
    hours = [hour_of_week(parse_time(hour_label(hour), DHAKA), DHAKA) for hour in range(168)]
    assert hours == list(range(168))


@pytest.mark.parametrize(
    "text", ["", "soon", "mon 24:00", "mon 13 pm", "2026-02-30T10:00", "9999-12-31T23:59Z"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="is not a time"):
        parse_time(text, DHAKA)
