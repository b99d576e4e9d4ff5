"""The readers of maps and traces that we wrote, on random maps and on damaged files."""

import re
from datetime import UTC

import numpy as np
import osmium
import pytest

from goldenhour.base.errors import InputError
from goldenhour.base.terms import Vehicle
from goldenhour.city.building.build import build_city
from goldenhour.city.storage.network_export import export_network
from goldenhour.traveltime.gps.fixes import read_fixes
from tests.support.files import geojson, osm_xml, overpass, write

_JUNK = ("", "-1", "1e999", "nan", "null", "true", "[]", "{}", "x", "9" * 30, '"', "<", "৭")


def random_ways(random):
    """A ring, and roads across it of which some are one-way."""
    points = [tuple(each) for each in random.uniform(0, 2000, (6, 2))]
    ways = [([*points, points[0]], {"highway": "primary"})]
    for _ in range(4):
        first, last = random.choice(6, 2, replace=False)
        tags = {"highway": "secondary", "oneway": str(random.choice(["yes", "no", "-1"]))}
        ways.append(([points[first], tuple(random.uniform(0, 2000, 2)), points[last]], tags))
    return ways


def van(path):
    return build_city(path, timezone="Asia/Dhaka").networks[Vehicle.VAN]


def in_each_format(ways, folder):
    paths = [overpass(folder / "a.json", ways), osm_xml(folder / "a.osm", ways)]
    network = van(paths[0])
    export_network(network, network.meters, folder / "a.graphml")
    return [*paths, geojson(folder / "a.geojson", *ways), folder / "a.graphml"]


def damaged(text, random):
    """Cut off, or with one word or number replaced."""
    if random.random() < 0.15:
        return text[: random.integers(len(text))]
    words = list(re.finditer(r'"[^"]*"|[-\w.]+' if random.random() < 0.5 else r"[-\w.]+", text))
    word = words[random.integers(len(words))]
    return text[: word.start()] + _JUNK[random.integers(len(_JUNK))] + text[word.end() :]


@pytest.mark.parametrize("seed", range(10))
def test_a_map_gives_the_same_edges_in_every_format(seed, tmp_path):
    random = np.random.default_rng(seed)
    ways = random_ways(random)
    paths = in_each_format(ways, tmp_path)
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for element in osmium.FileProcessor(tmp_path / "a.osm"):
            writer.add(element)
    drawn = sum(
        np.hypot(*np.diff(points, axis=0).T).sum() * (2 if tags.get("oneway", "no") == "no" else 1)
        for points, tags in ways
    )
    lengths = [np.sort(van(path).meters) for path in (*paths, tmp_path / "a.osm.pbf")]
    assert lengths[0].sum() == pytest.approx(drawn, rel=1e-3)
    for each in lengths[1:]:
        assert each == pytest.approx(lengths[0], abs=0.1)


@pytest.mark.parametrize("kind", range(4))
def test_a_damaged_map_is_read_or_refused_by_name(kind, tmp_path):
    random = np.random.default_rng(kind)
    path = in_each_format(random_ways(random), tmp_path)[kind]
    text, refusals = path.read_text(), []
    for _ in range(150):
        try:
            assert np.isfinite(van(write(path, damaged(text, random))).meters).all()
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [each for each in refusals if path.name not in each] == []


def test_a_damaged_gpx_file_is_read_or_refused_by_name(tmp_path):
    point = '<trkpt lat="23.7{0}" lon="90.4"><time>2024-01-01T00:00:0{0}Z</time></trkpt>'
    text = f"<gpx><trk><trkseg>{''.join(map(point.format, range(5)))}</trkseg></trk></gpx>"
    random, refusals = np.random.default_rng(0), []
    for _ in range(300):
        try:
            fixes = read_fixes(write(tmp_path / "a.gpx", damaged(text, random)), UTC)
            assert np.isfinite([fixes.unix_seconds, fixes.lat, fixes.lon]).all()
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [each for each in refusals if "a.gpx" not in each] == []
