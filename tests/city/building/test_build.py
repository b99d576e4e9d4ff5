import gzip

import numpy as np
import pytest
import rasterio

from goldenhour.base.terms import Vehicle
from goldenhour.city.building.build import build_city
from goldenhour.city.storage.city_folder import open_city
from tests.support.cli import refusal, run_json
from tests.support.data import data_path
from tests.support.files import CROSS, geojson, osm_xml, overpass, write
from tests.support.maps import at


def van(path, **more):
    return build_city(path, timezone="Asia/Dhaka", **more).networks[Vehicle.VAN]


def test_lines_join_at_an_inner_vertex_but_not_under_a_bridge(tmp_path):
    (across, _), (up, _) = CROSS
    longer = [(-900, 0), *across[1:]]
    assert van(geojson(tmp_path / "a.json", (longer, {}), (up, {}))).graph.node_count == 5
    assert (
        van(geojson(tmp_path / "b.json", (longer, {}), (up, {"bridge": "yes"}))).graph.node_count
        == 2
    )


def test_two_nodes_at_one_spot_and_a_loop_stay_connected(tmp_path):
    twin = [
        {"type": "node", "id": 90, **at(500, 0)._asdict()},
        {"type": "node", "id": 91, **at(900, 0)._asdict()},
    ]
    onward = {"type": "way", "id": 9, "nodes": [90, 91], "tags": {"highway": "primary"}}
    loop = ([(0, 500), (100, 600), (-100, 600), (0, 500)], {})
    network = van(overpass(tmp_path / "a.json", [*CROSS, loop], [*twin, onward]))
    assert network.meters.sum() / 2 == pytest.approx(2000 + 400 + 200 + 200 * 2**0.5, rel=1e-3)


def test_every_format_and_each_export_gives_the_same_network(tmp_path):
    ways = [*CROSS, ([(500, 0), (0, 500)], {"oneway": "yes"})]
    first = overpass(tmp_path / "a.json", ways)
    (tmp_path / "a.osm.gz").write_bytes(
        gzip.compress(osm_xml(tmp_path / "a.osm", ways).read_bytes())
    )
    run_json("city", "build", "--roads", first, "--out", tmp_path / "city")
    for name in ("out.graphml", "out.gpkg"):
        run_json("city", "export", tmp_path / "city", "--out", tmp_path / name)
    expected = van(first).meters.sum()
    for name in ("a.osm", "a.osm.gz", "out.graphml", "out.gpkg"):
        assert van(tmp_path / name).meters.sum() == pytest.approx(expected, rel=1e-4)


def test_turn_restrictions_and_a_boundary_are_read(tmp_path):
    arms = [([(0, 0), end], {}) for end in ((500, 0), (0, 500), (-500, 0), (0, -500))]
    members = [
        {"type": "way", "ref": 1, "role": "from"},
        {"type": "node", "ref": 1, "role": "via"},
        {"type": "way", "ref": 2, "role": "to"},
    ]

    def banned(**tags):
        relation = {
            "type": "relation",
            "id": 1,
            "members": members,
            "tags": {"type": "restriction"} | tags,
        }
        return van(overpass(tmp_path / "a.json", arms, [relation])).roads.banned_turns

    assert banned(restriction="no_right_turn") == ((1, 2),)
    assert banned(restriction="only_right_turn") == ((1, 0), (1, 4), (1, 6))
    assert banned(restriction="no_right_turn", **{"except": "emergency"}) == ()
    long = overpass(tmp_path / "b.json", [([(x, 0) for x in range(0, 9001, 500)], {})])
    assert van(long, boundary="{},{},{},{}".format(*at(-9, -9), *at(1200, 9))).meters[
        0
    ] == pytest.approx(1500, 1e-3)


def test_population_comes_from_a_raster(tmp_path):
    corner = at(-300, 300)
    where = {
        "crs": "EPSG:4326",
        "transform": rasterio.Affine(0.001, 0, corner.lon, 0, -0.001, corner.lat),
    }
    with rasterio.open(
        tmp_path / "people.tif", "w", "GTiff", 5, 5, 1, dtype="float32", **where
    ) as raster:
        raster.write(np.full((1, 5, 5), 8, "float32"))
    city = build_city(overpass(tmp_path / "a.json", CROSS), census=tmp_path / "people.tif")
    assert city.zones.population.sum() == pytest.approx(200)


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--roads", "", "empty"),
        ("--roads", '{"type": "FeatureCollection", "feat', "cut off"),
        ("--roads", "name,lat\nx,1\n", "not a road map"),
        ("--hospitals", "name,lat\nx,23.75\n", "no column 'lon'"),
        ("--hospitals", "name,lat,lon\nx,90.39,23.75\n", "swapped"),
        ("--census", "zone,population\n1,-5\n", "row 2"),
        ("--census", "zone,population\n1,many\n", "not a number"),
        ("--census", "zone,population\n1,5\n7,5\n", "matches no zone"),
        ("--speeds", "class,kmh\nprimary,0\n", "row 2"),
    ],
)
def test_a_bad_file_is_named_and_the_city_is_left_as_it_was(tmp_path, option, text, words):
    zones = write(tmp_path / "zones.csv", "zone,lat,lon,population\n1,23.75,90.39,100\n")
    good = {
        "--roads": overpass(tmp_path / "a.json", CROSS),
        "--zones": zones,
        "--out": tmp_path / "city",
    }
    before = run_json("city", "build", *(each for pair in good.items() for each in pair))
    bad = good | {option: write(tmp_path / "bad.csv", text)}
    message = refusal("city", "build", *(each for pair in bad.items() for each in pair))
    assert (words in message, "bad.csv" in message) == (True, True), message
    assert open_city(tmp_path / "city").fingerprint == before["fingerprint"]


def test_hospitals_capabilities_are_stored_as_words_and_leave_plans_valid(tmp_path):
    cities, prose = [], "It treats all manner of things " * 3
    for header in ("Capabilities", "remarks"):
        rows = f'A,23.75,90.39,"Trauma; BURNS ,trauma"\nB,23.75,90.39,\nC,23.75,90.39,{prose}\n'
        hospitals = write(tmp_path / "h.csv", f"name,lat,lon,{header}\n{rows}")
        files = "--roads", overpass(tmp_path / "a.json", CROSS), "--hospitals", hospitals
        run_json("city", "build", *files, "--out", tmp_path / header)
        cities.append(open_city(tmp_path / header))
    assert [each.capabilities for each in cities[0].hospitals] == [("trauma", "burns"), (), ()]
    assert any("row 4, column 'Capabilities' was left out" in each for each in cities[0].warnings)
    assert cities[0].fingerprint == cities[1].fingerprint


def test_info_names_a_hospital_off_the_map_and_speeds_replace_the_defaults(tmp_path):
    hospitals = write(tmp_path / "h.csv", "name,lat,lon\nFar Away,23.9,90.39\nNear,23.75,90.39\n")
    files = "--roads", overpass(tmp_path / "a.json", CROSS), "--hospitals", hospitals
    run_json(
        "city",
        "build",
        *files,
        "--speeds",
        write(tmp_path / "s.csv", "class,kmh\nprimary,36\n"),
        "--out",
        tmp_path / "c",
    )
    info = run_json("city", "info", tmp_path / "c", "--plot", tmp_path / "c.png")
    assert (info["far_hospitals"], info["timezone"]) == (["Far Away"], "Asia/Dhaka")
    assert any("Far Away" in each and "covers latitude" in each for each in info["warnings"])
    ends = "--from", "{},{}".format(*at(0, 0)), "--to", "{},{}".format(*at(500, 0))
    assert run_json("route", tmp_path / "c", *ends, "--at", "mon 18:00")[
        "seconds"
    ] == pytest.approx(50, 1e-3)
    assert "no zones" in refusal("plan", tmp_path / "c")
    assert "not a city" in refusal("city", "build", *files, "--out", tmp_path)


@pytest.mark.parametrize(
    ("roads", "zone", "least_nodes"),
    [
        ("porto_alegre/roads.osm.pbf", "America/Sao_Paulo", 10_000),
        ("seattle/roads.gpkg.zip", "America/Los_Angeles", 10_000),
        ("dhaka/central.overpass.json.gz", "Asia/Dhaka", 8000),
    ],
)
def test_real_cities_build(roads, zone, least_nodes):
    city = build_city(data_path(roads))
    assert city.timezone.key == zone
    assert city.networks[Vehicle.SMALL].graph.node_count > least_nodes
