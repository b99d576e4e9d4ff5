"""Reading a log as services export it, and what is set aside."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.calibration.log.cleaning import Selection, read_log, responses_in
from goldenhour.calibration.log.dispatch_log import Stamp
from goldenhour.demand.call_log.reader import read_call_log
from goldenhour.tables.options import TableOptions
from tests.support.files import write
from tests.support.logs import START, write_log
from tests.support.maps import at, draw_city, grid

CITY = draw_city(grid(3, 3))
HERE = "{:.5f},{:.5f}".format(*at(100, 0))
DAY = "2024-03-20"


@pytest.fixture
def read(tmp_path):
    def responses(*lines, city=CITY, columns=(), **selection):
        path = write(tmp_path / "log.csv", "\n".join(lines) + "\n")
        log = read_log(city, path, TableOptions(columns=columns))
        return responses_in(log, city, Selection(**selection))

    return responses


def response_seconds(responses):
    return (responses.at(Stamp.ON_SCENE) - responses.at(Stamp.RECEIVED))[responses.first].tolist()


def set_aside(responses):
    return responses.accounts.document()["set_aside"]


def test_a_place_in_one_column_is_the_same_however_it_is_written(read):
    lat, lon = HERE.split(",")
    forms = (f'"({lat}, {lon})"', f"POINT ({lon} {lat})")
    found = read("time,Location", *(f"{DAY} 10:0{n},{each}" for n, each in enumerate(forms)))
    assert found.log.place.tolist() == [[float(lat), float(lon)]] * 2
    with pytest.raises(InputError, match="neither coordinates nor a zone"):
        read("time,Location", f"{DAY} 10:00,12 Green Road")


@pytest.mark.parametrize(
    "header",
    [
        "Call Date,Received DtTm,Entry DtTm,Dispatch DtTm,On Scene DtTm",
        "Call Date,CallDateandTime,EntryDateandTime,DispatchDateandTime,OnSceneDateandTime",
        "day,INCIDENT_DATETIME,x1,FIRST_ASSIGNMENT_DATETIME,FIRST_ON_SCENE_DATETIME",
        "day,Time Call Received,x1,Time Unit Assigned,Arrived at Scene (local)",
        "day,created_at,x1,dispatched_at,arrived_at",
    ],
)
def test_the_receipt_is_found_beside_other_stamps(read, tmp_path, header):
    stamps = ",".join(f"{DAY} 10:0{n}:07" for n in (0, 1, 2, 8))
    found = read(f"{header},lat,lon", f"{DAY},{stamps},{HERE}")
    assert found.calls.moment(0).strftime("%H:%M") == "10:00"
    assert response_seconds(found) == [480]
    assert found.at(Stamp.DISPATCHED) - found.at(Stamp.RECEIVED) == 120
    assert read_call_log(tmp_path / "log.csv", CITY.timezone).moment(0).minute == 0


def test_a_header_like_a_stamp_over_names_or_durations_is_not_one(read):
    row = f"{DAY} 14:00:05,{DAY} 14:06:05,00:06:00,City General,{HERE}"
    found = read("received,on scene,Response Time,Hospital,lat,lon", row)
    assert found.recorded == {Stamp.RECEIVED, Stamp.ON_SCENE}
    assert "'Response Time' is not used" in " ".join(found.warnings)
    named = read(
        "t0,t1,lat,lon",
        f"{DAY} 14:00:05,{DAY} 14:06:05,{HERE}",
        columns=(("received", "t0"), ("on_scene", "t1")),
    )
    assert response_seconds(named) == [360]


@pytest.mark.parametrize("header", ["Date,Received,On scene", "Call Date,Call Time,Arrival Time"])
def test_bare_times_of_day_run_past_midnight(read, header):
    assert response_seconds(read(f"{header},lat,lon", f"{DAY},23:58,00:06,{HERE}")) == [480]


def test_bare_times_run_through_a_change_of_the_clocks(read):
    city = draw_city(grid(3, 3), timezone=ZoneInfo("America/Los_Angeles"))
    found = read("date,received,on scene,lat,lon", f"2024-03-10,01:58,03:06,{HERE}", city=city)
    assert response_seconds(found) == [480]


def test_a_few_days_that_fit_either_order_are_read_as_consecutive(read):
    found = read("received,lat,lon", *(f"04/0{day}/2020 10:00 AM,{HERE}" for day in (7, 8, 9)))
    assert f"{found.calls.moment(-1):%d %B}" == "09 April"
    with pytest.raises(InputError, match="--date-order"):
        read("received,lat,lon", f"04/07/2020 10:00 AM,{HERE}")


def test_rows_of_one_call_are_one_call_until_its_number_comes_round_again(read, tmp_path):
    rows = [("A", DAY, 9), ("B", DAY, 5), ("A", "2024-03-21", 7)]
    lines = [f"7,{unit},{day} 10:00:01,{day} 10:0{late}:01,{HERE}" for unit, day, late in rows]
    assert response_seconds(read("Call No,Unit,received,on scene,lat,lon", *lines)) == [300, 420]
    assert len(read_call_log(tmp_path / "log.csv", CITY.timezone)) == 2
    unnumbered = read("Unit,received,on scene,lat,lon", *(each[2:] for each in lines))
    assert response_seconds(unnumbered) == [300, 420]


def test_each_faulty_row_is_counted_once_and_loses_only_what_is_wrong(read):
    rows = [
        f"1,10:00:01,10:01:01,10:05:01,10:30:01,{HERE}",
        f"1,10:00:01,10:01:01,10:05:01,10:30:01,{HERE}",
        f"2,10:10:01,,10:16:01,10:40:01,{HERE}",
        f"3,10:20:01,10:25:01,10:22:01,10:50:01,{HERE}",
        "4,10:30:01,10:31:01,10:37:01,11:00:01,0,0",
        "5,10:40:01,10:41:01,10:45:01,11:10:01,24.5,91.5",
        f"6,soon,10:51:01,10:55:01,11:20:01,{HERE}",
        f"7,11:00:01,11:01:01,11:08:01,11:02:01,{HERE}",
        f"8,11:10:01,11:11:01,11:19:01,later,{HERE}",
    ]
    found = read(
        "date,call,received,dispatched,on scene,clear,lat,lon", *(f"{DAY},{r}" for r in rows)
    )
    assert set_aside(found) == {
        "unreadable": 1,
        "repeated": 1,
        "off_the_map": 1,
        "out_of_order": 1,
        "no_place": 1,
        "bad_stamp": 2,
    }
    assert "row 5" in found.accounts.document()["set_aside_because"]["out_of_order"]
    assert response_seconds(found) == pytest.approx([300, 360, np.nan, 420, 480, 540], nan_ok=True)
    assert found.calls.located.tolist() == [True, True, True, False, True, True]
    handling = found.span(Stamp.RECEIVED, Stamp.DISPATCHED, found.first)
    assert np.isnan(handling).tolist() == [False, True, True, False, False, False]


@pytest.mark.parametrize("receipt", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"])
def test_stamps_to_the_minute_are_used_without_bias(tmp_path, receipt):
    random = np.random.default_rng(0)
    steps = random.lognormal(np.log([100, 20, 200]), 0.4, (3000, 3))
    stamps = np.cumsum(np.column_stack([random.uniform(0, 1e6, len(steps)), steps]), axis=1)
    rows = [
        dict(zip(("received", "dispatched", "en_route", "on_scene"), s, strict=True))
        for s in stamps
    ]
    for row in rows:
        row |= {"received": (START + timedelta(seconds=row["received"])).strftime(receipt)} | at(
            0, 0
        )._asdict()
    path = write_log(tmp_path / "log.csv", rows, "%Y-%m-%d %H:%M")
    found = responses_in(read_log(CITY, path, TableOptions()), CITY, Selection())
    assert not set_aside(found)
    for stamp, true in enumerate(steps.T):
        seconds = found.span(Stamp(stamp), Stamp(stamp + 1), found.first)
        assert seconds.mean() == pytest.approx(true.mean(), abs=2)
        assert np.median(seconds) == pytest.approx(np.median(true), abs=6)


@pytest.mark.parametrize(("quick", "slow"), [("1", "2"), ("3", "2"), ("E", "A")])
def test_priorities_run_the_way_that_the_responses_show(read, quick, slow):
    lines = [
        f"{DAY} 10:{n:02}:01,{DAY} 11:{n + 9 * (word == slow):02}:01,{word},{HERE}"
        for n in range(20)
        for word in (quick, slow)
    ]
    assert read("received,on scene,priority,lat,lon", *lines).priorities == (quick, slow)
    given = read("received,on scene,priority,lat,lon", *lines, priorities=[slow, quick])
    assert given.calls.priority[:2].tolist() == [2, 1]


def test_a_unit_type_that_no_row_has_is_refused_with_those_there_are(read):
    lines = ("time,Unit Type,lat,lon", f"{DAY} 10:00,ENGINE,{HERE}", f"{DAY} 10:05,MEDIC,{HERE}")
    assert len(read(*lines, unit_types=["engine"]).calls) == 1
    with pytest.raises(InputError, match=r"'BOAT'\. Its types are 'ENGINE', 'MEDIC'"):
        read(*lines, unit_types=["ENGINE", "BOAT"])


@pytest.mark.parametrize("note", ["a\0b", "\0\0\0\0", "\x1b[31murgent\x1b[0m", "\x07"])
def test_a_note_with_a_control_character_does_not_stop_the_file(read, note):
    assert len(read("time,note,lat,lon", f"{DAY} 10:00,{note},{HERE}").calls) == 1
