"""The record of public names. `RECORD=1` adds new names to it, and never removes one."""

import os
from pathlib import Path

RECORDS = Path(__file__).parents[1] / "compatibility" / "surface"


def hold(kind, names):
    path, names = RECORDS / f"{kind}.txt", set(names)
    if os.environ.get("RECORD"):
        path.touch()
        path.write_text("".join(f"{n}\n" for n in sorted({*names, *path.read_text().splitlines()})))
    recorded = set(path.read_text().splitlines())
    assert not recorded - names, "programs that use these would break"
    assert not names - recorded, "if these are meant to be public, run this test with RECORD=1"


def key_paths(path, value):
    yield path
    for key, each in value.items() if isinstance(value, dict) else ():
        yield from key_paths(f"{path}.{key}", each)
    for each in value if isinstance(value, list) else ():
        yield from key_paths(path, each)


def hold_keys(name, document):
    """For a slow command, so that the test which runs it anyway also holds its JSON keys.

    Features are named by the user's data, so they are left out.
    """
    paths = key_paths(name, document)
    hold(
        f"json-{name}",
        (p for p in paths if ".coefficients." not in p and ".feature_importances." not in p),
    )
    return document
