"""The public data sets, which are not part of the repository."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("GOLDENHOUR_DATA", Path(__file__).parents[3] / "shared" / "data"))


def data_path(name):
    """A file or folder of the data sets. The test skips if it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"needs {name} from the public data sets: set GOLDENHOUR_DATA to their folder")
    return DATA / name
