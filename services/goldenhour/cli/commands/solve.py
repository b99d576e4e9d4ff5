"""`goldenhour solve`: choosing outposts on a graph given as a table of edges, with no city."""

import time
from pathlib import Path
from typing import Annotated

import typer

from goldenhour.base import InputError
from goldenhour.cli import options
from goldenhour.cli.output import print_json, print_table, warn
from goldenhour.cli.progress import progress_bars
from goldenhour.cli.table_options import with_table_options
from goldenhour.location import Method
from goldenhour.tables import TableOptions


def register(app: typer.Typer) -> None:
    app.command()(with_table_options(solve))


def _ids(text: str) -> object:
    return typer.Option(metavar="ID,ID", help=text)


def solve(
    *,
    edges: Annotated[Path, options.file_option("from, to, seconds. Each row is one direction.")],
    demand: Annotated[
        Path | None, options.file_option("node, then a column for each scenario.")
    ] = None,
    outposts: Annotated[int | None, typer.Option(min=1, help="How many to place.")] = None,
    evaluate: Annotated[str | None, _ids("Give the cost of these instead.")] = None,
    budget: options.BudgetOption = 0,
    method: options.MethodOption = Method.SEARCH,
    keep: Annotated[str | None, _ids("These stay open.")] = None,
    move: Annotated[int, typer.Option(min=0, help="How many of those may close.")] = 0,
    candidates: Annotated[str | None, _ids("Choose only from these.")] = None,
    forbid: Annotated[str | None, _ids("Never choose these.")] = None,
    time_limit: options.TimeLimitOption = None,
    seed: options.SeedOption = 0,
    workers: options.WorkersOption = None,
    json: options.JsonOption = False,
    tables: TableOptions,
) -> None:
    """Place outposts on a table of edges, or give a plan's robust cost."""
    from goldenhour.base import Ints
    from goldenhour.cli.show.plan import run_rows, warn_of_ending
    from goldenhour.location import (
        Effort,
        Ending,
        Rules,
        Run,
        nodes_named,
        prove_lower_bound,
        read_problem,
        seconds_per_trip,
    )
    from goldenhour.location import evaluate as evaluate_outposts
    from goldenhour.location import solve as choose_outposts

    if (outposts is None) == (not options.comma_list(evaluate)):
        raise InputError("give either --outposts P or --evaluate ID,ID,...")
    problem, warnings = read_problem(edges, demand, budget, tables)
    warn(*warnings)

    def nodes(option: str, text: str | None) -> Ints:
        with options.blaming(option):
            return nodes_named(problem, options.comma_list(text))

    given, kept = nodes("--evaluate", evaluate), nodes("--keep", keep)
    rules = Rules.of(
        problem.graph.node_count,
        outposts or len(given),
        candidates=nodes("--candidates", candidates) if candidates else None,
        forbidden=nodes("--forbid", forbid),
        fixed=() if move else kept,
        existing=kept,
        max_moves=move,
    )
    if outposts:
        with progress_bars() as progress:
            effort = Effort(method, seed, time_limit, workers)
            plan, run = choose_outposts(problem, rules, effort, progress)
    else:
        started, plan = time.monotonic(), evaluate_outposts(problem, given)
        bound = prove_lower_bound(problem, rules, plan, lambda: True)
        seconds = time.monotonic() - started
        run = Run.of(method, seed, plan.objective, bound, Ending.FINISHED, seconds)
    ids, per_trip = [problem.node_ids[n] for n in plan.outposts], seconds_per_trip(problem, plan)
    warn_of_ending(run)
    if json:
        found = {"outposts": ids, "objective": plan.objective, "seconds_per_trip": per_trip}
        print_json(found | vars(run) | {"method": method if outposts else None})
        return
    rows = [("Objective", f"{plan.objective:,.2f}"), ("Seconds a trip", f"{per_trip:,.2f}")]
    print_table(f"Outposts: {', '.join(ids)}", (), rows + (run_rows(run) if outposts else []))
