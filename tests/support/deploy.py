"""The chart, the compose file and the Dockerfile, as their own tools read them."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
CHART = ROOT / "charts" / "goldenhour"
PROGRAMS = Path(sys.prefix, "programs", "bin")
"""Where `make check-deploy` installs requirements/programs.txt."""
VALUES = {
    "trial": [],
    "production": ["-f", CHART / "examples" / "production.yaml"],
    "init step": [
        "--set",
        "city.init.image=busybox,demoCalls=true,tls.existingSecret=t,tls.mutual=true",
    ],
}
COMPOSE_SECRETS = {"TOKEN": "a-compose-token", "DATABASE_PASSWORD": "a-password"}


def tool(*command, check=True, env=None, **more):
    path = os.pathsep.join([str(PROGRAMS), str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path} | (env or {})
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=env, timeout=900, **more
    )
    assert not (check and done.returncode), done.stdout[-3000:] + done.stderr[-3000:]
    return done


def render(*arguments):
    return list(
        filter(
            None,
            yaml.safe_load_all(tool("helm", "template", "goldenhour", CHART, *arguments).stdout),
        )
    )


def compose_config(**env):
    command = "docker-compose", "-f", ROOT / "deploy" / "compose.yaml", "config", "--format", "json"
    return json.loads(tool(*command, env=COMPOSE_SECRETS | env).stdout)


def dockerfile_stages():
    """Each stage's instructions, as pairs of a word and the rest."""
    text = re.sub(r"(?m)^#.*\n|\\\n", "", (ROOT / "docker" / "Dockerfile").read_text())
    stages = re.split(r"(?m)^FROM .*\n", text)[1:]
    return [
        [tuple(line.split(maxsplit=1)) for line in stage.splitlines() if line] for stage in stages
    ]


def variables(text):
    return dict(each.split("=", 1) for each in shlex.split(text))
