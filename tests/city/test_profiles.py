"""What a city is assumed to be like, and maps that use other codes for their roads."""

import json

import pytest

from goldenhour.base.terms import Vehicle
from goldenhour.city.building.build import build_city
from goldenhour.city.storage.city_folder import open_city
from tests.support.cli import refusal, run_json
from tests.support.files import geojson, write

RING = [(0, 0), (500, 0), (500, 500), (0, 500), (0, 0)]


def streets(path, lat, lon):
    lines = {
        "primary": [[lon, lat], [lon + 0.01, lat]],
        "residential": [[lon, lat], [lon, lat + 0.01]],
    }
    features = [
        {
            "type": "Feature",
            "properties": {"highway": name},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for name, line in lines.items()
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.mark.parametrize(
    ("place", "profile", "van_edges"),
    [
        ((23.75, 90.39), "dhaka", 1),
        ((6.52, 3.38), "congested", 2),
        ((-30.03, -51.2), "congested", 2),
        ((37.77, -122.43), "free-flowing", 2),
        ((52.52, 13.4), "free-flowing", 2),
    ],
)
def test_the_profile_follows_the_map_and_not_the_time_zone_given(
    tmp_path, place, profile, van_edges
):
    roads = streets(tmp_path / "roads.json", *place)
    built = run_json(
        "city", "build", "--roads", roads, "--timezone", "UTC", "--out", tmp_path / "c"
    )
    city = open_city(tmp_path / "c")
    assert built["profile"] == city.profile.name == profile
    assert city.roads.allowed[Vehicle.VAN].sum() == 2 * van_edges
    assert city.speeds.of("primary")[18] == city.profile.rush_hour_kmh["primary"]


def test_an_option_changes_the_profile(tmp_path):
    options = (
        "city",
        "build",
        "--roads",
        streets(tmp_path / "roads.json", 52.52, 13.4),
        "--out",
        tmp_path / "c",
    )
    assert "assumed for Dhaka" in " ".join(run_json(*options, "--profile", "Dhaka")["warnings"])
    assert open_city(tmp_path / "c").speeds.of("residential")[[18, 2]].tolist() == [6, 12]
    assert "dhaka, congested, free-flowing" in refusal(*options, "--profile", "fast")


def sides(path, key, codes):
    return geojson(path, *((RING[n : n + 2], {key: code}) for n, code in enumerate(codes)))


def test_the_us_census_codes_are_understood(tmp_path):
    roads = build_city(
        sides(tmp_path / "a.json", "MTFCC", ["S1100", "S1200", "S1710", "H3010"])
    ).roads
    assert roads.road_class == ("motorway", "primary")
    assert roads.legal.all()  # The Census draws each carriageway, but not which way it runs.


def test_a_city_s_own_codes_are_mapped_by_an_option(tmp_path):
    options = (
        "city",
        "build",
        "--roads",
        sides(tmp_path / "a.json", "class", [1, 1.0, "Local St", 9]),
        "--out",
        tmp_path / "c",
    )
    codes = "--road-class", "1=primary,9=footway", "--road-class", "local st=residential"
    built = run_json(*options, *codes, "--road-class", "7=trunk")
    assert open_city(tmp_path / "c").roads.road_class == ("primary", "primary", "residential")
    assert "no road has the code '7'" in " ".join(built["warnings"])
    assert "'avenue' is not a class" in refusal(*options, "--road-class", "1=avenue")
    assert "two classes" in refusal(*options, *codes, "--road-class", "1=trunk")
