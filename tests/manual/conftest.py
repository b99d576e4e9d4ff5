"""The package as a user has it: installed from a git URL, away from the checkout."""

import shutil
import sys

import pytest

from tests.support.deploy import ROOT, tool


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The working tree's package, committed to a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in (".gitignore", "LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    shutil.copytree(ROOT / "services", folder / "services")
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Package"]):
        tool("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def installed(repository, tmp_path_factory):
    """An environment that has only what the package says that it needs."""
    folder = tmp_path_factory.mktemp("environment")
    tool("uv", "venv", "--python", sys.executable, folder)
    pinned = "--constraint", ROOT / "requirements" / "run.txt"
    tool("uv", "pip", "install", "--python", folder, *pinned, f"git+{repository.as_uri()}")
    return folder
