"""Robust against deterministic plans on held-out scenarios, beside perfect information."""

import numpy as np

from goldenhour.plots import bar_chart
from goldenhour.simulation import Estimate, estimate
from goldenhour.studies.section import Section, change_in_words, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext


def run(context: StudyContext) -> Section:
    scenarios, budgets = (3, [1000.0]) if context.quick else (10, [1000.0, 10_000.0])
    section = Section(
        "Is it worth planning for uncertainty?",
        f"The deterministic plan takes mean demand and no delays. Each plan is costed by the optimiser on "
        f"{scenarios} scenarios that it has not seen, under the worst delays. Perfect information is "
        "planned again for each of them, and is the best plan known for it.",
        header=["Budget, s", "Plan", "Mean minutes a trip", "Low", "High"],
    )
    unseen_seed = context.assumptions.seed + 1
    unseen = [{"seed": unseen_seed, "known_scenario": each} for each in range(scenarios)]
    bars: dict[str, list[float]] = {"Deterministic": [], "Robust": [], "Perfect information": []}
    for budget in budgets:
        fixed = context.plan(deterministic=True), context.plan(budget_seconds=budget)
        minutes = np.array(
            [
                [
                    context.minutes_a_trip(plan, budget_seconds=budget, **each)
                    for plan in (*fixed, context.plan(None, True, budget_seconds=budget, **each))
                ]
                for each in unseen
            ]
        )
        minutes[:, 2] = minutes.min(axis=1)
        plain, robust, perfect = figures = [_mean(60 * column) for column in minutes.T]
        section.findings.append(
            f"With {budget:,.0f} s of delay, the robust plan's trips are {change_in_words(robust, plain)} "
            f"than the deterministic plan's, "
            f"and {change_in_words(robust, perfect)} than with perfect information."
        )
        plain_worst, robust_worst = (context.worst_unseen(plan, budget) for plan in fixed)
        section.findings.append(
            f"In the worst of {context.assumptions.scenarios} unseen scenarios, "
            "which is what it is made for, "
            f"the robust plan needs {abs(robust_worst / plain_worst - 1):.1%} "
            f"{'less' if robust_worst < plain_worst else 'more'} driving than the deterministic plan."
        )
        for name, figure in zip(bars, figures, strict=True):
            section.rows.append([budget, name, *with_interval(figure)])
            bars[name].append(in_minutes(figure) or 0)
    labels = [f"Budget {each:,.0f} s" for each in budgets]
    chart = bar_chart(labels, bars, "Worst-case minutes a trip")
    section.add_picture("Cost on unseen scenarios", chart)
    return section


def _mean(seconds: np.ndarray) -> Estimate:
    return estimate(float(seconds.mean()), seconds.tolist(), least=0)
