"""The image, as near as it can be had with no container engine."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.deploy import ROOT, dockerfile_stages, tool, variables

USER = 65532 if os.geteuid() == 0 else None


@dataclass
class Image:
    folder: Path
    env: dict
    user: int | None = USER

    def moved(self, text):
        return text.replace("/opt/goldenhour", str(self.folder / "prefix"))


def open_python():
    """One that the image's user may run, which a Python under root's home is not."""
    for python in (Path(sys.executable).resolve(), "/usr/bin/python3"):
        with suppress(OSError, subprocess.CalledProcessError):
            subprocess.run(
                [python, "-c", "import ensurepip, tomllib"], user=USER, check=True, cwd="/"
            )
            return python
    return pytest.skip("needs a Python that any user can run")


@pytest.fixture(scope="session")
def image():
    """The Dockerfile's own build steps, run into a clean prefix."""
    folder = Path(tempfile.mkdtemp(prefix="goldenhour-image-"))
    folder.chmod(0o755)
    (build, final), image, source = dockerfile_stages(), Image(folder, {}), folder / "src"
    source.mkdir()
    (folder / "python").symlink_to(open_python())
    env = {"PATH": f"{folder}{os.pathsep}{os.defpath}", "PYTHONPATH": ""}
    for word, rest in build:
        rest = image.moved(rest)
        if word == "COPY":
            *names, target = rest.split()
            (source / target).parent.mkdir(parents=True, exist_ok=True)
            tool("cp", "-R", *(ROOT / name for name in names), target, cwd=source)
        elif word == "ENV":
            env |= variables(rest)
        elif word == "RUN":
            tool("sh", "-c", rest, cwd=source, env=env)
    image.env = {"PATH": env["PATH"]} | variables(image.moved(dict(final)["ENV"]))
    yield image
    shutil.rmtree(folder)
