"""Solving a mixed-integer model with SCIP, in a process of its own.

SCIP notices an interruption only between linear programs, and one of those can take many minutes. So
the process is asked to stop by the closing of its input, and ends itself if SCIP does not answer.
"""

import json
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from ortools.math_opt import model_pb2
from scipy import sparse

from goldenhour.base import Floats, GoldenhourError

_GRACE_SECONDS = 3.0


class Solution(NamedTuple):
    bound: float
    integers: list[float] | None
    """The integer variables' values, if any solution was found."""


def model_of(
    costs: Floats,
    matrix: sparse.sparray,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    integers: int,
) -> model_pb2.ModelProto:
    """A minimisation, given each row's and column's least and most. The integers come first."""
    cells, model = matrix.tocsr().sorted_indices().tocoo(), model_pb2.ModelProto()
    model.variables.ids.extend(range(len(costs)))
    model.variables.lower_bounds.extend(columns[0])
    model.variables.upper_bounds.extend(columns[1])
    model.variables.integers.extend((np.arange(len(costs)) < integers).tolist())
    model.objective.linear_coefficients.ids.extend(np.flatnonzero(costs))
    model.objective.linear_coefficients.values.extend(costs[costs != 0])
    model.linear_constraints.ids.extend(range(len(rows[0])))
    model.linear_constraints.lower_bounds.extend(rows[0])
    model.linear_constraints.upper_bounds.extend(rows[1])
    model.linear_constraint_matrix.row_ids.extend(cells.row)
    model.linear_constraint_matrix.column_ids.extend(cells.col)
    model.linear_constraint_matrix.coefficients.extend(cells.data)
    return model


def solve_model(
    model: model_pb2.ModelProto, seed: int, seconds: float, over: Callable[[], bool]
) -> Solution:
    with TemporaryDirectory(prefix="goldenhour-") as name:
        folder = Path(name)
        (folder / "model").write_bytes(model.SerializeToString())
        command = [sys.executable, "-m", __name__, name, str(seed), str(time.time() + seconds)]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
            ) as process,
        ):
            while process.returncode is None and not over():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
        if process.returncode:
            said = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            raise GoldenhourError(f"SCIP failed, perhaps for want of memory: {said}")
        with suppress(FileNotFoundError, ValueError):
            return Solution(*json.loads((folder / "solution").read_text()))
        return Solution(0.0, None)


def _main(folder: Path, seed: int, deadline: float) -> None:
    from ortools.math_opt.python import mathopt
    from ortools.util.python.solve_interrupter import SolveInterrupter

    interrupter = SolveInterrupter()

    def stop_when_asked() -> None:
        os.read(sys.stdin.fileno(), 1)
        interrupter.interrupt()
        time.sleep(_GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=stop_when_asked, daemon=True).start()
    proto = model_pb2.ModelProto.FromString((folder / "model").read_bytes())
    model = mathopt.Model.from_model_proto(proto)
    settings = mathopt.SolveParameters(relative_gap_tolerance=0, random_seed=seed % 2**30)
    if deadline < math.inf:
        settings.time_limit = timedelta(seconds=min(max(deadline - time.time(), 0.01), 1e9))
    result = mathopt.solve(
        model, mathopt.SolverType.GSCIP, params=settings, interrupter=interrupter
    )
    integers = [each for each in model.variables() if each.integer]
    values = result.variable_values(integers) if result.has_primal_feasible_solution() else None
    (folder / "solution").write_text(json.dumps([result.best_objective_bound(), values]))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
