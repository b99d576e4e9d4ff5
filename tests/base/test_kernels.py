"""No edit leaves a stale compiled kernel in use."""

import os
import subprocess
import sys

FILES = {
    "__init__.py": "",
    "limits/__init__.py": """from typing import TYPE_CHECKING
from goldenhour.base.front_door import load_on_use
if TYPE_CHECKING:
    from project.limits.offset import OFFSET
else:
    __getattr__ = load_on_use(__name__)
""",
    "limits/offset.py": "OFFSET = 1\n",
    "unrelated.py": "NAME = 1\n",
    "callee.py": """from goldenhour.base import inner
from project.limits import (
    OFFSET,
)
@inner
def scaled(x):
    return 10 * x + OFFSET
""",
    "caller.py": """from goldenhour.base import kernel
from project.callee import scaled
@kernel
def answer(x):
    return scaled(x)
""",
}
PROGRAM = "from project.caller import answer; print(answer(1), len(answer.stats.cache_hits))"


def test_a_kernel_is_compiled_again_when_and_only_when_what_it_rests_on_changes(tmp_path):
    def answer_and_hits(edited=None, old="", new=""):
        for name, text in FILES.items():
            if not (path := tmp_path / "project" / name).exists() or name == edited:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text.replace(old, new))
        command, env = (
            [sys.executable, "-B", "-c", PROGRAM],
            os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip()

    assert answer_and_hits() == "11 0"
    assert answer_and_hits("unrelated.py", "1", "2") == "11 1"
    assert answer_and_hits("callee.py", "10", "20") == "21 0"
    assert answer_and_hits("limits/offset.py", "1", "5") == "25 0"
