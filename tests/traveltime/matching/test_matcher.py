from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from goldenhour.base.errors import InputError
from goldenhour.city.building.build import build_city
from goldenhour.traveltime.gps.fixes import Fixes, read_fixes
from goldenhour.traveltime.matching.matcher import match_fixes
from tests.support.data import data_path
from tests.support.files import write
from tests.support.maps import PLANE, at, draw_roads, grid
from tests.support.traces import mismatch

EAST = [(5 * n, 50 + 50 * n, 0) for n in range(20)]
"""Seconds, x and y of 950 m at 10 m/s."""


def match(rows, **street):
    seconds, x, y = np.array(rows, float).T
    fixes = Fixes("trace", seconds, *PLANE.unproject(x, y), np.zeros(len(x), np.int32))
    return match_fixes(fixes, draw_roads(grid(4, 2, **street)))


def totals(matched):
    return [(round(each.arc_meters.sum()), round(each.arc_seconds.sum())) for each in matched.trips]


def test_a_drive_the_wrong_way_is_matched_and_flagged():
    (trip,) = match([(t, 1050 - x, y) for t, x, y in EAST], oneway=True).trips
    assert trip.wrong_way_meters == pytest.approx(950, abs=1)


def test_fixes_off_the_map_spikes_repeats_and_a_step_back_change_nothing():
    rows = list(EAST)
    rows[4:7] = [(t, x, -150) for t, x, _ in rows[4:7]]
    rows[12] = (60, 650, 2000)
    rows += [rows[2], (77, 790, 0), (78, 770, 0)]
    matched = match(np.random.default_rng(0).permutation(rows))
    assert totals(matched) == [(950, 95)]
    assert matched.off_road_fixes == 3


def test_a_long_stop_or_gap_ends_a_trip():
    parked = [(100 + 60 * n, 1000 + n % 2 * 9, 0) for n in range(25)]
    back = [(1545 + t, 1000 - x, y) for t, x, y in EAST[:15]]
    for rows in (EAST + parked + back, EAST + back):
        first, second = totals(match(rows))
        assert max(first[1], second[1]) < 110


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_drive_gives_the_roads_that_were_driven(seed):
    random = np.random.default_rng(seed)
    corner = 500 * random.integers(1, 3)
    along = np.arange(40, 1900, 90.0)
    x, y = (
        np.minimum(along, corner) + np.maximum(along - corner - 500, 0),
        np.clip(along - corner, 0, 500),
    )
    (trip,) = match(
        np.column_stack([along / 10, x, y]) + random.normal(0, 6, (len(x), 3)) * [0, 1, 1]
    ).trips
    assert len(trip.arcs) == 4
    assert trip.arc_meters.sum() == pytest.approx(along[-1] - 40, abs=25)


def test_gpx_a_change_of_the_clocks_and_null_island(tmp_path):
    points = "".join(
        f'<trkpt lat="{at(x, 0).lat}" lon="{at(x, 0).lon}">'
        f"<time>2024-01-01T00:00:{x // 10:02}Z</time></trkpt>"
        for x in (0, 300)
    )
    fixes = read_fixes(
        write(tmp_path / "a.gpx", f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"), UTC
    )
    assert fixes.unix_seconds[1] == datetime(2024, 1, 1, 0, 0, 30, tzinfo=UTC).timestamp()
    rows = (
        "time,lat,lon\n2024-11-03 01:55,40.7,-74\n2024-11-03 01:05,40.7,-74\n2024-11-03 02:05,0,0\n"
    )
    fixes = read_fixes(write(tmp_path / "a.csv", rows), ZoneInfo("America/New_York"))
    assert np.diff(fixes.unix_seconds).tolist() == [600]
    assert "1 of 3 fixes at (0, 0)" in fixes.warnings[-1]
    with pytest.raises(InputError, match="another city"):
        match_fixes(fixes, draw_roads(grid(2, 2)))


def test_seattles_drive_is_matched_within_the_targets():
    city = build_city(data_path("seattle/roads.gpkg.zip"))
    fixes = read_fixes(data_path("seattle/gps.tsv"), city.timezone)
    for every, most in ((1, 0.01), (30, 0.03)):
        matched = match_fixes(fixes.only(np.arange(0, len(fixes), every)), city.roads)
        assert mismatch(city.roads, matched, data_path("seattle/true_route.tsv")) <= most
