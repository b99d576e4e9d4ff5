"""The optimiser's quality and speed. CAP_SECONDS shortens the slow baselines' time limits."""

import csv
import os
import time
from collections.abc import Iterator

import kmedoids
import numpy as np
from scipy.spatial import Delaunay

from benchmarks.harness import DATA, cpu_seconds, has_data, print_table, verdict, wall_seconds
from goldenhour.base.arrays import Ints
from goldenhour.base.graph import Graph
from goldenhour.base.progress import Progress
from goldenhour.base.shortest_paths import shortest_path_forest
from goldenhour.location.plans.plan import Method
from goldenhour.location.problem.edge_and_demand_tables import nodes_named, read_problem
from goldenhour.location.problem.problem import Period, Problem, Rules
from goldenhour.location.robust_cost.worst_scenario import price
from goldenhour.location.solvers.incumbent import Incumbent
from goldenhour.location.solvers.paper_heuristic import paper_heuristic
from goldenhour.location.solvers.run_solver import Effort, solve, warm_up_solvers
from tests.support.oracles import flow_cost

CAP_SECONDS = float(os.environ.get("CAP_SECONDS", 600))
Rows = Iterator[tuple[object, ...]]


def run() -> None:
    warm_up_solvers()
    if has_data("robust") and has_data("pmedian"):
        print_table(
            ("Network", "A plan's cost", "HiGHS", "Times faster", "Target of 100"), _costs()
        )
        print_table(
            ("Instance", "P", "Budget", "Search", "Gap", "Seconds", "Paper", "Its seconds"),
            _references(),
        )
        print_table(
            ("Instance", "Search", "Gap", "Found at", "FasterPAM", "Its time", "MILP", "Its time"),
            _medians(),
        )
        _race()
    print_table(("Nodes", *(f"{each}" for each in Method)), _random_graphs())


def _robust(name: str, budget: float) -> Problem:
    return read_problem(
        *(DATA / "robust" / f"{name}.{part}.csv.gz" for part in ("edges", "demand")), budget
    )[0]


def _listed(path: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATA / path).read_text().splitlines()))


def _by_highs(problem: Problem, outposts: Ints) -> float:
    graph, (period,) = problem.graph, problem.periods
    parts = graph.node_count, graph.tail, graph.head, period.seconds, outposts
    return max(flow_cost(*parts, demand, problem.budget_seconds) for demand in period.demand.T)


def _timed_search(problem: Problem, count: int) -> tuple[float, object, list[tuple[float, float]]]:
    """The cost, the run, and when each better cost was found."""
    found, started, rules = [], time.perf_counter(), Rules.of(problem.graph.node_count, count)
    plan, run = solve(
        problem,
        rules,
        Effort(),
        None,
        lambda p: found.append((time.perf_counter() - started, p.objective)),
    )
    return plan.objective, run, found


def _above(cost: float, reference: float) -> str:
    return f"{round(100 * (cost / reference - 1), 2) + 0:+.2f}%"


def _costs() -> Rows:
    """One scenario, which is one linear program."""
    for row in _listed("robust/references.csv"):
        if row["instance"].startswith("dhaka") and row["budget"] == "1000":
            whole = _robust(row["instance"], 1000)
            outposts, (period,) = nodes_named(whole, row["plan"].split()), whole.periods
            worst = price(whole, outposts).worst[0].scenario
            one, found = (
                Problem(whole.graph, (Period.of(period.seconds, period.demand[:, worst]),), 1000),
                [],
            )
            ours = cpu_seconds(lambda one=one, at=outposts: price(one, at), 30)
            highs = cpu_seconds(
                lambda one=one, at=outposts, found=found: found.append(_by_highs(one, at))
            )
            assert np.isclose(found[0], price(one, outposts).objective, rtol=1e-9)
            yield (
                row["instance"],
                f"{1e3 * ours:.2f} ms",
                f"{1e3 * highs:.0f} ms",
                f"{highs / ours:.0f}",
                verdict(highs >= 100 * ours),
            )


def _references() -> Rows:
    """Costs are against the reference. `paper` uses our flows here."""
    for row in _listed("robust/references.csv"):
        problem, count, best = (
            _robust(row["instance"], float(row["budget"])),
            int(row["outposts"]),
            float(row["objective"]),
        )
        cost, run, _ = _timed_search(problem, count)
        assert run.lower_bound <= best + 0.01
        effort = Effort(Method.PAPER, time_limit_seconds=CAP_SECONDS / 4, certify=False)
        paper, its = solve(problem, Rules.of(problem.graph.node_count, count), effort)
        times = (
            f"{run.runtime_seconds:.1f}",
            _above(paper.objective, best),
            f"{its.runtime_seconds:.1f}",
        )
        yield row["instance"], count, row["budget"], _above(cost, best), f"{run.gap:.1%}", *times


def _medians() -> Rows:
    """MILP gets 25 times as long as search took to find its answer, which settles the target of 20."""
    for row in _listed("pmedian/optima.csv"):
        problem = read_problem(DATA / "pmedian" / f"{row['instance']}.edges.csv.gz", None, 0)[0]
        count, best, nodes = int(row["outposts"]), float(row["objective"]), problem.graph.node_count
        cost, run, found = _timed_search(problem, count)
        assert run.lower_bound <= best
        started = time.perf_counter()
        table = np.array(
            [
                shortest_path_forest(problem.graph, problem.periods[0].seconds, n).seconds
                for n in range(nodes)
            ]
        )
        medoids = (
            _above(kmedoids.fasterpam(table, count, random_state=0).loss, best),
            f"{time.perf_counter() - started:.2f} s",
        )
        exact = "", ""
        if nodes >= 400:
            effort = Effort(
                Method.MILP, time_limit_seconds=min(25 * found[-1][0] / 0.85, 120), certify=False
            )
            plan, its = solve(problem, Rules.of(nodes, count), effort)
            exact = _above(plan.objective, best), f"{its.runtime_seconds:.1f} s"
        yield (
            row["instance"],
            _above(cost, best),
            f"{run.gap:.2%}",
            f"{found[-1][0]:.2f} s",
            *medoids,
            *exact,
        )


def _race() -> None:
    problem, watch = _robust("dhaka_van", 1000), Incumbent(Progress(), CAP_SECONDS)
    rules = Rules.of(problem.graph.node_count, 20)
    seconds = wall_seconds(lambda: paper_heuristic(problem, rules, watch, 0, _by_highs))
    final = min(
        watch.best.objective,
        solve(problem, rules, Effort(Method.PAPER, certify=False))[0].objective,
    )
    when = next(when for when, cost in _timed_search(problem, 20)[2] if cost <= final)
    print(
        f"On dhaka_van, `paper` with HiGHS ran for {seconds:.0f} s{' and had not finished' * watch.over}."
    )
    print(
        f"Search reached the cost that it ends at in {when:.2f} s: "
        f"{seconds / when:.0f} times sooner, {verdict(seconds >= 100 * when)}.\n"
    )


def _random_graphs() -> Rows:
    """Five outposts, ten scenarios and a budget of 100. Costs are against the best that any found."""
    for nodes in (30, 50, 75):
        random = np.random.default_rng(nodes)
        points = random.uniform(0, 1000, (nodes, 2))
        starts, head = Delaunay(points).vertex_neighbor_vertices
        tail = np.repeat(np.arange(nodes), np.diff(starts))
        period = Period.of(
            np.hypot(*(points[tail] - points[head]).T), random.uniform(1, 100, (nodes, 10))
        )
        problem = Problem(Graph.from_edges(nodes, tail, head), (period,), 100)
        efforts = [
            Effort(each, time_limit_seconds=CAP_SECONDS / 10, certify=False) for each in Method
        ]
        found = [solve(problem, Rules.of(nodes, 5), each) for each in efforts]
        best = min(plan.objective for plan, _ in found)
        yield (
            nodes,
            *(
                f"{_above(p.objective, best)}, {r.runtime_seconds:.1f} s{', proven' * r.optimal}"
                for p, r in found
            ),
        )
