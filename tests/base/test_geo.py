import numpy as np
import pyproj
import pytest

from goldenhour.base.geo import Plane, Point, straight_meters

WGS84 = pyproj.Geod(ellps="WGS84")
CENTERS = [Point(23.8, 90.4), Point(-30.0, -51.2), Point(69.6, 18.9), Point(-16.8, 179.99)]


def short_steps(center):
    """Steps of 500 m in any direction, up to 150 km from the centre."""
    random, ones = np.random.default_rng(1), np.ones(200)
    bearing, far = random.uniform(0, 360, 200), random.uniform(0, 150e3, 200)
    lon, lat, _ = WGS84.fwd(center.lon * ones, center.lat * ones, bearing, far)
    to_lon, to_lat, _ = WGS84.fwd(lon, lat, random.uniform(0, 360, 200), 500 * ones)
    return lat, lon, to_lat, to_lon


@pytest.mark.parametrize("center", CENTERS)
def test_lengths_agree_with_pyproj(center):
    lat, lon, to_lat, to_lon = short_steps(center)
    plane = Plane(center)
    step = np.subtract(plane.project(lat=lat, lon=lon), plane.project(lat=to_lat, lon=to_lon))
    assert np.hypot(*step) == pytest.approx(500, rel=1e-3)
    assert straight_meters(lat, lon, to_lat, to_lon) == pytest.approx(500, rel=6e-3)


@pytest.mark.parametrize("center", CENTERS)
def test_a_projected_point_comes_back(center):
    lat, lon, *_ = short_steps(center)
    plane = Plane(center)
    back = plane.unproject(*plane.project(lat=lat, lon=lon))
    np.testing.assert_allclose(back, (lat, lon), rtol=0, atol=1e-9)
