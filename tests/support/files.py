"""Users' files, written small."""

import json
import shutil
import subprocess

import pytest

from tests.support.maps import at


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def certificate(folder):
    """A self-signed one for 127.0.0.1, and its key."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    cert, key = folder / "cert.pem", folder / "key.pem"
    options = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *options.split(), "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


def authority(folder, name):
    """A certificate authority's own certificate, and its key."""
    return _named_certificate(folder, name, "-addext", "keyUsage=critical,keyCertSign")


def issued(folder, name, issuer):
    """A certificate for 127.0.0.1 that an `authority` signed, and its key."""
    options = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    return _named_certificate(folder, name, *options.split(), "-CA", issuer[0], "-CAkey", issuer[1])


def _named_certificate(folder, name, *more):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    options = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name}"
    command = ["openssl", *options.split(), *more, "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


def geojson(path, *lines_and_properties):
    features = [
        {
            "type": "Feature",
            "properties": facts,
            "geometry": {"type": "LineString", "coordinates": [at(*p)[::-1] for p in points]},
        }
        for points, facts in lines_and_properties
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": features}))


def osm_elements(ways, extra=()):
    """`ways` has pairs of points and tags. Equal points are one node, numbered from 1."""
    nodes = {}
    found = [
        {
            "type": "way",
            "id": n,
            "nodes": [nodes.setdefault(p, len(nodes) + 1) for p in points],
            "tags": {"highway": "primary"} | tags,
        }
        for n, (points, tags) in enumerate(ways, 1)
    ]
    return (
        [{"type": "node", "id": n, **at(*p)._asdict()} for p, n in nodes.items()]
        + found
        + list(extra)
    )


def overpass(path, ways, extra=()):
    return write(path, json.dumps({"elements": osm_elements(ways, extra)}))


def osm_xml(path, ways):
    lines = ['<osm version="0.6">']
    for each in osm_elements(ways):
        if each["type"] == "node":
            lines.append(
                f'<node id="{each["id"]}" lat="{each["lat"]:.7f}" lon="{each["lon"]:.7f}"/>'
            )
        else:
            inside = [f'<nd ref="{n}"/>' for n in each["nodes"]] + [
                f'<tag k="{k}" v="{v}"/>' for k, v in each["tags"].items()
            ]
            lines.append(f'<way id="{each["id"]}">{"".join(inside)}</way>')
    return write(path, "\n".join([*lines, "</osm>"]))


CROSS = [([(-500, 0), (0, 0), (500, 0)], {}), ([(0, -500), (0, 0), (0, 500)], {})]
