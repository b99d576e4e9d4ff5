"""Keeps the .proto contracts, their Python stubs and their published baseline in step.

python scripts/contracts.py generate   format the contracts and write the stubs
python scripts/contracts.py check      fail on lint, format, a breaking change or stale files
python scripts/contracts.py publish    record today's contracts as the ones that may not break
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorSet

ROOT = Path(__file__).parents[1]
STUBS = Path("services/goldenhour/api/v1")
COMMENTS = "comments_pb2.json"
BASELINE = Path("proto/published.binpb")
"""A file, not a branch, so that a shallow clone and an archive can be checked too."""

# protoc names a module after its .proto file, which would put it in a model's package.
_PROTOC_PACKAGE = re.compile(r"goldenhour\.\w+\.v1(?= import |\.\w+_pb2)")


class CheckError(Exception):
    pass


def tool(root: Path, *command: str | Path, advice: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    done = subprocess.run(
        command, cwd=root, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    if done.returncode:
        raise CheckError(f"{done.stdout}{done.stderr}{advice}")


def fresh_stubs(root: Path) -> dict[str, str]:
    """The text of each stub, by file name. protoc runs apart, since it clashes with OR-Tools."""
    protos = sorted(path.relative_to(root) for path in root.glob("proto/**/*.proto"))
    with tempfile.TemporaryDirectory() as out:
        outputs = [f"--{kind}_out={out}" for kind in ("python", "grpc_python", "mypy", "mypy_grpc")]
        protoc = (sys.executable, "-m", "grpc_tools.protoc", "--proto_path=proto")
        outputs += [f"--descriptor_set_out={out}/described", "--include_source_info"]
        tool(root, *protoc, *outputs, *protos, advice="The contracts do not compile.")
        described = FileDescriptorSet.FromString(Path(out, "described").read_bytes())
        return {COMMENTS: json.dumps(comments(described), indent=0) + "\n"} | {
            path.name: _PROTOC_PACKAGE.sub("goldenhour.api.v1", path.read_text("utf-8"))
            for path in Path(out).rglob("*_pb2*")
        }


def comments(described: FileDescriptorSet) -> dict[str, str]:
    """The comment on each RPC, message and field, by its full name, for the OpenAPI document."""
    found = {}
    for file in described.file:
        for location in file.source_code_info.location:
            part: Any = file
            names = [file.package]
            for number, index in zip(location.path[::2], location.path[1::2], strict=False):
                if location.leading_comments:
                    part = getattr(part, part.DESCRIPTOR.fields_by_number[number].name)[index]
                    names.append(part.name)
            if names[1:]:
                found[".".join(names)] = " ".join(location.leading_comments.split())
    return found


def stored_stubs(root: Path) -> dict[str, str]:
    return {path.name: path.read_text("utf-8") for path in (root / STUBS).glob("*_pb2*")}


def generate(root: Path) -> None:
    tool(root, "buf", "format", "--write", advice="The contracts do not parse.")
    stored, fresh = stored_stubs(root), fresh_stubs(root)
    for name in stored.keys() - fresh.keys():
        (root / STUBS / name).unlink()
    for name, text in fresh.items() - stored.items():
        (root / STUBS / name).write_text(text, "utf-8")


def check_compatible(root: Path) -> None:
    advice = "This would break existing clients. Add a field, an RPC or a v2 package instead."
    tool(root, "buf", "breaking", "--against", BASELINE, advice=advice)


def build_image(root: Path, path: Path) -> None:
    image = ("--exclude-source-info", "--output", path)
    tool(root, "buf", "build", *image, advice="The contracts do not compile.")


def publish(root: Path) -> None:
    if (root / BASELINE).exists():
        check_compatible(root)
    build_image(root, BASELINE)


def check(root: Path) -> None:
    regenerate = "Run `python scripts/contracts.py generate`."
    tool(root, "buf", "lint", advice="Mend the contracts.")
    tool(root, "buf", "format", "--diff", "--exit-code", advice=regenerate)
    check_compatible(root)
    if differing := stored_stubs(root).items() ^ fresh_stubs(root).items():
        raise CheckError(f"Stale stubs: {', '.join(sorted(dict(differing)))}. {regenerate}")
    with tempfile.TemporaryDirectory() as folder:
        build_image(root, today := Path(folder) / BASELINE.name)
        if today.read_bytes() != (root / BASELINE).read_bytes():
            raise CheckError(
                "The contracts have additions that are not yet protected from breaking. "
                "Run `python scripts/contracts.py publish`."
            )


if __name__ == "__main__":
    actions = {action.__name__: action for action in (generate, check, publish)}
    if len(sys.argv) != 2 or sys.argv[1] not in actions:
        sys.exit(__doc__)
    try:
        actions[sys.argv[1]](ROOT)
    except CheckError as error:
        sys.exit(str(error))
