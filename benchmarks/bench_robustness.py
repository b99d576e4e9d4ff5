"""When planning for uncertainty pays. PLANS names a folder that keeps plans between runs.

Each seed draws the scenarios that its plans are made for, and 1,000 others that judge them. Changes
are paired by seed, with Student's 95% interval, so they cover the luck of both draws and the search.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import dhaka, has_data, print_table, scratch
from goldenhour.base import Floats, Ints, Vehicle, shortest_path_forest
from goldenhour.city import City, generate_city
from goldenhour.city.storage.city_folder import save_city
from goldenhour.demand.models.from_census import CensusDemand
from goldenhour.location import Assumptions, Effort, Method, Planner, Rules, prove_lower_bound
from goldenhour.location.problem.problem import Period, Problem
from goldenhour.location.robust_cost.worst_scenario import price, scenario_costs
from goldenhour.location.solvers.run_solver import solve
from goldenhour.simulation import estimate
from goldenhour.traveltime import load_travel_times

SEEDS, HEURISTIC_SEEDS = range(5), range(3)
OUTPOSTS, SCENARIOS, UNSEEN, USUAL, LARGE = 20, 100, 1000, 1000, 10_000
THOROUGHNESS = 0.4
"""Of the default's work. One row repeats the default plan with all of it."""
NEARBY_SITES = 8
DHAKA, BY_DAY, GENERATED = "Dhaka", "Dhaka with a made-up day population", "Generated"
Rows = Iterator[tuple[object, ...]]


@dataclass(frozen=True)
class Recipe:
    """How a plan is made."""

    demand: str
    """`average` is the scenarios' mean demand. `worst`, `mean` and `cvar` are of their costs.
    `levelled` is the worst once each is scaled to the same total."""
    budget: int
    scenarios: int = SCENARIOS
    method: Method = Method.SEARCH
    thoroughness: float = THOROUGHNESS


DETERMINISTIC = Recipe("average", 0)


def run() -> None:
    cities = [DHAKA, GENERATED] if has_data("dhaka") else [GENERATED]
    judged = "Own worst of N", "Unseen mean", "Unseen CVaR", "Unseen worst of 100"
    print("Changes in driving against the deterministic plan. CVaR is the worst tenth's mean.\n")
    print_table(("City", "Budget", "Planned for", *judged), _objectives(cities))
    print_table(("City", "Planned for", *judged), _causes(cities[0]))
    print("The plan for the mean, against the default plan.\n")
    print_table(("City", "Budget", *judged), _against_default(cities))
    print_table(
        ("City", "Budget", "Seconds a trip", "Of which delay", "Most that any plan saves"),
        _ceilings(cities),
    )
    print_table(
        ("City", "Total's spread", "A zone's part's spread", "Scenarios near the worst", *judged),
        _spreads([*cities, BY_DAY] if DHAKA in cities else cities),
    )
    print(
        "As in the paper: seconds a trip, robust against deterministic, on their own scenarios.\n"
    )
    print_table(("City", "Budget", "Comparison", "Median", "Worst"), _as_the_paper(cities[0]))
    print_table(
        ("City", "Plan by `paper`", "Own cost over `search`'s"), _heuristic_errors(cities[0])
    )


def _budgets(city: str) -> tuple[int, ...]:
    return (USUAL, LARGE, 3 * LARGE) if city == GENERATED else (USUAL, LARGE)


def _objectives(cities: list[str]) -> Rows:
    names = {"worst": "Worst of 100", "mean": "Mean", "average": "Mean demand", "cvar": "CVaR"}
    for city in cities:
        for budget in _budgets(city):
            for demand in list(names)[: 4 if city == DHAKA or budget == USUAL else 2]:
                yield city, budget, names[demand], *_judged(city, Recipe(demand, budget), budget)


def _causes(city: str) -> Rows:
    """All are judged with the usual budget."""
    for name, recipe in {
        "Delays alone": Recipe("average", USUAL),
        "Worst of 100 alone": Recipe("worst", 0),
        "Both": Recipe("worst", USUAL),
        "Both, with the default's work": Recipe("worst", USUAL, thoroughness=1),
        "Both, worst of 10": Recipe("worst", USUAL, 10),
        "Both, worst of 1,000": Recipe("worst", USUAL, 1000),
        "Both, scaled to one total": Recipe("levelled", USUAL),
    }.items():
        yield city, name, *_judged(city, recipe, USUAL)


def _against_default(cities: list[str]) -> Rows:
    for city in cities:
        for budget in _budgets(city):
            yield city, budget, *_judged(city, Recipe("mean", budget), budget, "worst")


def _ceilings(cities: list[str]) -> Rows:
    """Of the deterministic plan's mean on the first seed's unseen scenarios.

    Cost is convex in demand, so a bound at the mean demand is a bound on any plan's mean cost.
    """
    for city in cities:
        for budget in USUAL, LARGE:
            unseen = _unseen(city, 0, budget)
            cost, calm = (_unseen_costs(city, 0, DETERMINISTIC, b).mean() for b in (budget, 0))
            average = unseen.at_mean_demand()
            best = price(average, _plan(city, 0, Recipe("mean", budget)))
            bound = prove_lower_bound(average, _rules(average), best, lambda: False)
            seconds = cost / average.periods[0].demand.sum()
            yield (
                city,
                budget,
                f"{seconds:.0f}",
                f"{1 - calm / cost:.0%}",
                f"{1 - bound / cost:.1%}",
            )


def _spreads(cities: list[str]) -> Rows:
    """Spreads are deviations over means. Near is within 5% of the default plan's worst cost."""
    for city in cities:
        zones = _planner(city).demand.scenarios(Vehicle.VAN, Assumptions.hours[0], count=UNSEEN)
        totals, robust = zones.sum(axis=1), Recipe("worst", USUAL)
        parts = zones[:, zones.any(axis=0)] / totals[:, None]
        costs = [_costs(_seen(city, seed, USUAL), _plan(city, seed, robust)) for seed in SEEDS]
        yield (
            city,
            f"{totals.std() / totals.mean():.0%}",
            f"{np.median(parts.std(axis=0) / parts.mean(axis=0)):.0%}",
            f"{np.mean([(each > 0.95 * each.max()).sum() for each in costs]):.1f}",
            *_judged(city, robust, USUAL),
        )


def _as_the_paper(city: str) -> Rows:
    """The paper does not say whether the deterministic plan's drivers may go round delays."""
    for budget, name, method, deterministic_costs in (
        (USUAL, "Both by `search`", Method.SEARCH, _costs),
        (USUAL, "Both by `paper`", Method.PAPER, _costs),
        (USUAL, "Deterministic routes fixed", Method.SEARCH, _costs_on_fixed_routes),
        (LARGE, "Both by `search`", Method.SEARCH, _costs),
        (LARGE, "Deterministic routes fixed", Method.SEARCH, _costs_on_fixed_routes),
    ):
        ratios = []
        for seed in HEURISTIC_SEEDS if method is Method.PAPER else SEEDS:
            seen = _seen(city, seed, budget)
            trips = seen.periods[0].demand.sum(axis=0)
            plain = _plan(city, seed, replace(DETERMINISTIC, method=method))
            robust = _plan(city, seed, Recipe("worst", budget, method=method))
            after, before = _costs(seen, robust), deterministic_costs(seen, plain)
            ratios.append([f(after / trips) / f(before / trips) for f in (np.median, np.max)])
        yield city, budget, name, *map(_change, np.transpose(ratios))


def _heuristic_errors(city: str) -> Rows:
    for name, recipe in ("Deterministic", DETERMINISTIC), ("Robust", Recipe("worst", USUAL)):
        errors = []
        for seed in HEURISTIC_SEEDS:
            problem = _problem_for(city, seed, recipe)
            its, ours = (
                price(problem, _plan(city, seed, each)).objective
                for each in (replace(recipe, method=Method.PAPER), recipe)
            )
            errors.append(f"{its / ours - 1:+.1%}")
        yield city, name, ", ".join(errors)


def _judged(city: str, recipe: Recipe, budget: int, against: str | None = None) -> list[str]:
    def figures(seed: int, each: Recipe) -> Floats:
        own = price(_seen(city, seed, budget, recipe.scenarios), _plan(city, seed, each))
        costs = _unseen_costs(city, seed, each, budget)
        worst = costs.reshape(-1, SCENARIOS).max(axis=1).mean()
        return np.array([own.objective, costs.mean(), costs[_tail(costs)].mean(), worst])

    base = Recipe(against, budget) if against else DETERMINISTIC
    ratios = [figures(seed, recipe) / figures(seed, base) for seed in SEEDS]
    return [_change(column) for column in np.transpose(ratios)]


def _change(ratios: Floats) -> str:
    found = estimate(float(ratios.mean()), ratios.tolist())
    return f"{100 * (found.value - 1):+.1f} ± {100 * (found.high - found.value):.1f}%"


@cache
def _plan(city: str, seed: int, recipe: Recipe) -> Ints:
    path = _folder() / f"{city} {seed} {' '.join(map(str, vars(recipe).values()))}.npy"
    if not path.exists():
        problem = _problem_for(city, seed, recipe)
        effort = Effort(recipe.method, seed, thoroughness=recipe.thoroughness, certify=False)
        if recipe.demand == "cvar":
            starts = [_plan(city, seed, replace(recipe, demand=d)) for d in ("average", "worst")]
            np.save(path, _least_cvar(problem, starts, effort))
        else:
            np.save(path, solve(problem, _rules(problem), effort)[0].outposts)
    return np.load(path)


def _least_cvar(problem: Problem, starts: list[Ints], effort: Effort) -> Ints:
    """A local optimum of the exact mean cost of the worst tenth of the scenarios.

    It adds a start planned for that tail's mean demand, and moves outposts to nearby junctions.
    The cost at any tail's mean demand is a lower bound, which rules out most moves.
    """
    (period,) = problem.periods

    def assessed(outposts: Ints) -> tuple[float, Ints, Problem]:
        costs = _costs(problem, outposts)
        tail = _tail(costs)
        return costs[tail].mean(), outposts, _with_demand(problem, period.demand[:, tail].mean(1))

    starts = [*starts, solve(assessed(starts[0])[2], _rules(problem), effort)[0].outposts]
    cost, best, at_tail = min(map(assessed, starts), key=lambda each: each[0])
    slot = idle = 0
    while idle < OUTPOSTS:
        slot, idle = (slot + 1) % OUTPOSTS, idle + 1
        nearest = shortest_path_forest(problem.graph, period.seconds, best[[slot]]).order
        for site in np.setdiff1d(nearest[: NEARBY_SITES + 1], best):
            moved = best.copy()
            moved[slot] = site
            if price(at_tail, moved).objective < cost and (trial := assessed(moved))[0] < cost:
                (cost, best, at_tail), idle = trial, 0
    return best


def _problem_for(city: str, seed: int, recipe: Recipe) -> Problem:
    problem = _seen(city, seed, recipe.budget, recipe.scenarios)
    (period,) = problem.periods
    if recipe.demand == "levelled":
        return _with_demand(problem, period.demand / period.demand.sum(axis=0))
    if recipe.demand == "average":
        return problem.at_mean_demand()
    return replace(problem, averaged=recipe.demand == "mean")


def _seen(city: str, seed: int, budget: int, count: int = SCENARIOS) -> Problem:
    return replace(_drawn(city, seed, count), budget_seconds=budget)


def _unseen(city: str, seed: int, budget: int) -> Problem:
    return _seen(city, len(SEEDS) + seed, budget, UNSEEN)


@cache
def _unseen_costs(city: str, seed: int, recipe: Recipe, budget: int) -> Floats:
    return _costs(_unseen(city, seed, budget), _plan(city, seed, recipe))


def _costs(problem: Problem, outposts: Ints) -> Floats:
    return scenario_costs(problem, outposts)[0]


def _costs_on_fixed_routes(problem: Problem, outposts: Ints) -> Floats:
    """Every trip keeps its undelayed route, and the whole budget falls on the busiest edge."""
    (period,) = problem.periods
    forest = shortest_path_forest(problem.graph, period.seconds, outposts)
    flow = period.demand.copy()
    for node in forest.order[::-1]:
        if (edge := forest.parent_edge[node]) >= 0:
            flow[problem.graph.tail[edge]] += flow[node]
    busiest = flow[forest.parent_edge >= 0].max(axis=0)
    return forest.seconds @ period.demand + problem.budget_seconds * busiest


def _tail(costs: Floats) -> Ints:
    return np.argsort(costs)[-len(costs) // 10 :]


def _with_demand(problem: Problem, demand: Floats) -> Problem:
    return replace(problem, periods=(Period.of(problem.periods[0].seconds, demand),))


def _rules(problem: Problem) -> Rules:
    return Rules.of(problem.graph.node_count, OUTPOSTS)


@cache
def _drawn(city: str, seed: int, count: int) -> Problem:
    return _planner(city).problem(Assumptions(scenarios=count, seed=seed))


@cache
def _planner(name: str) -> Planner:
    makers: dict[str, Callable[[], City]] = {
        DHAKA: dhaka,
        BY_DAY: _dhaka_by_day,
        GENERATED: lambda: save_city(generate_city(), scratch() / "generated"),
    }
    city = makers[name]()
    return Planner(city, load_travel_times(city), CensusDemand(city))


def _dhaka_by_day() -> City:
    """Made up: a third of the wards grow or shrink by over 1.6 times. The totals are the paper's."""
    zones = dhaka().zones
    by_day = zones.population * np.random.default_rng(0).lognormal(0, 0.5, len(zones))
    by_day *= 8.24 / 8.95 * zones.population.sum() / by_day.sum()
    return replace(dhaka(), zones=replace(zones, day_population=by_day))


@cache
def _folder() -> Path:
    folder = Path(os.environ.get("PLANS") or scratch())
    folder.mkdir(parents=True, exist_ok=True)
    return folder
