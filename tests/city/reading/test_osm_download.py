import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.cli import refusal, run, run_json
from tests.support.files import CROSS, osm_elements
from tests.support.maps import at, box
from tests.support.surface import hold_keys

HOSPITAL = {
    "type": "node",
    "id": 99,
    **at(9, 9)._asdict(),
    "tags": {"amenity": "hospital", "name": "=1+1"},
}
PLACE = {
    "display_name": "Town",
    "boundingbox": ["23.7", "23.8", "90.3", "90.4"],
    "geojson": box(-900, -900, 900, 900).__geo_interface__,
}


@pytest.fixture
def mock(tmp_path):
    """It answers with `replies` in turn, and keeps each request's User-Agent."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.agents.append(self.headers["User-Agent"])
            status, body = server.replies.pop(0)
            self.send_response(status)
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        do_POST = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        url, server.agents = f"http://127.0.0.1:{server.server_port}", []
        server.command = (
            "city",
            "fetch",
            "--nominatim-url",
            url,
            "--overpass-url",
            url,
            "--out",
            tmp_path / "out",
        )
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def test_a_place_is_fetched_after_a_pause_and_builds(mock, tmp_path):
    mock.replies = [(200, [PLACE]), (429, {}), (200, {"elements": osm_elements(CROSS, [HOSPITAL])})]
    files = hold_keys("city-fetch", run_json(*mock.command, "Town"))["files"]
    assert all(each.startswith("Goldenhour/") for each in mock.agents)
    assert "'=1+1" in (tmp_path / "out" / "hospitals.csv").read_text()
    options = [each for part, path in files.items() for each in (f"--{part}", path)]
    assert run_json("city", "build", *options, "--out", tmp_path / "city")["hospitals"] == 1


def test_a_partial_reply_writes_nothing(mock, tmp_path):
    mock.replies = [
        (200, {"elements": osm_elements(CROSS), "remark": "runtime error: Query timed out"}),
        (200, []),
    ]
    outcome = run(*mock.command, "23.7,90.3,23.8,90.4")
    assert (outcome.code, "timed out" in outcome.err, (tmp_path / "out").exists()) == (
        1,
        True,
        False,
    )
    assert "no area" in refusal(*mock.command, "Atlantis")
    assert "limit" in refusal(*mock.command, "10,80,30,100")
