"""Robust against deterministic plans on unseen scenarios, beside perfect information."""

import math
from collections.abc import Callable

import numpy as np

from goldenhour.base import Floats
from goldenhour.plots import bar_chart
from goldenhour.simulation import Estimate, estimate
from goldenhour.studies.section import Section, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext

_SETS = 10
"""Of unseen scenarios, each as large as a plan's own. Intervals are over the sets."""
_MEASURES: dict[str, Callable[[Floats], Floats]] = {
    "Mean": lambda costs: costs.mean(axis=1),
    "Worst tenth": lambda costs: np.sort(costs)[:, -math.ceil(costs.shape[1] / 10) :].mean(axis=1),
    "Worst": lambda costs: costs.max(axis=1),
}
"""Each takes a row of costs for each set, and gives a figure for each."""


def run(context: StudyContext) -> Section:
    known, budgets = (3, [1000.0]) if context.quick else (_SETS, [1000.0, 10_000.0])
    count = context.assumptions.scenarios
    section = Section(
        "Is it worth planning for uncertainty?",
        "The deterministic plan takes mean demand and no delays. The robust plan takes the worst of "
        f"{count} scenarios, with delays, and the mean-cost plan their mean. "
        "Each is costed by the optimiser, under the worst delays, on "
        f"the same {_SETS} sets of {count} scenarios that it has not seen. Changes are in yearly "
        "driving against the deterministic plan: in a set's mean, its worst tenth and its worst. "
        "Their intervals leave out the luck of a plan's own scenarios, which another --seed shows. "
        f"Perfect information is the best plan known for each of {known} of the unseen scenarios.",
        header=["Budget, s", "Plan", "Mean minutes a trip", "Low", "High"],
    )
    section.header += [title for name in _MEASURES for title in (f"{name}, % change", f"{name}, ±")]
    bars: dict[str, list[float]] = {}
    for budget in budgets:
        for name, minutes in _compare(context, section, budget, known).items():
            bars.setdefault(name, []).append(minutes)
    labels = [f"Budget {each:,.0f} s" for each in budgets]
    chart = bar_chart(labels, bars, "Mean minutes a trip, under the worst delays")
    section.add_picture("Cost on unseen scenarios", chart)
    return section


def _compare(
    context: StudyContext, section: Section, budget: float, known: int
) -> dict[str, float]:
    """Add one budget's rows and findings. Give each plan's mean minutes a trip."""
    plans = {
        "Deterministic": context.plan(deterministic=True),
        "Robust": context.plan(budget_seconds=budget),
        "Mean-cost": context.plan(budget_seconds=budget, mean_cost=True),
    }
    own_seed, *seeds = (context.assumptions.seed + each for each in range(1 + _SETS))
    sets = [context.scenario_costs(list(plans.values()), seed, budget) for seed in seeds]
    unseen = np.stack([costs for costs, _ in sets], axis=1)  # By plan, set and scenario.
    trips, minutes = np.array([each.sum() for _, each in sets]), {}
    for name, costs in zip(plans, unseen, strict=True):
        seconds = _ratio(costs.sum(axis=1), trips)
        minutes[name] = in_minutes(seconds) or 0
        changes = [percent_change(each(costs), each(unseen[0])) for each in _MEASURES.values()]
        cells = [cell for change in changes for cell in _cells(change)]
        section.rows.append([budget, name, *with_interval(seconds), *cells])
        if name != "Deterministic":
            mean, tail, worst = map(_in_words, changes)
            section.findings.append(
                f"With {budget:,.0f} s of delay, the {name.lower()} plan's driving against the "
                f"deterministic plan's is {mean} on average, {tail} in the worst tenth of unseen "
                f"scenarios, and {worst} in the worst of {costs.shape[1]}."
            )
    firsts = unseen[:, :known, 0]
    informed = [_when_known(context, seed, budget) for seed in seeds[:known]]
    perfect = percent_change(np.minimum(informed, firsts.min(axis=0)), firsts[0])
    section.rows.append([budget, "Perfect information", *[None] * 3, *_cells(perfect), *[None] * 4])
    own = context.scenario_costs(list(plans.values()), own_seed, budget)[0].max(axis=1)
    section.findings.append(
        "In the worst of its own scenarios, which flatters it, the robust plan changes driving by "
        f"{percent_change(own[[1]], own[[0]]).value:+.2f}%. "
        f"With perfect information, driving is {_in_words(perfect)} on average."
    )
    return minutes


def percent_change(after: Floats, before: Floats) -> Estimate:
    """The change in the total of paired figures."""
    return _ratio(100 * (after - before), before)


def _ratio(parts: Floats, wholes: Floats) -> Estimate:
    """The ratio of two totals. Its interval is the delta method's, so a large pair counts for more."""
    whole = float(wholes.mean()) or 1.0
    value = float(parts.mean()) / whole
    return estimate(value, (value + (parts - value * wholes) / whole).tolist())


def _when_known(context: StudyContext, seed: int, budget: float) -> float:
    """The cost of a set's first scenario, with a plan made for it alone."""
    plan = context.plan(None, True, budget_seconds=budget, seed=seed, known_scenario=0)
    return plan.cost.objective if plan.cost else math.inf


def _cells(change: Estimate) -> list[float]:
    value = change.value or 0
    return [round(value, 2), round((change.high or 0) - value, 2)]


def _in_words(change: Estimate) -> str:
    """Like "1.20 ± 0.30% less". A difference inside its interval is no difference."""
    value, spread = _cells(change)
    if not (change.differs and value):
        return "no different"
    return f"{abs(value):.2f} ± {spread:.2f}% {'less' if value < 0 else 'more'}"
