"""How much does the choice of the delay budget matter?"""

from goldenhour.plots import Series, line_chart
from goldenhour.studies.section import Section
from goldenhour.studies.study_context import StudyContext


def run(context: StudyContext) -> Section:
    usual = context.assumptions.budget_seconds
    section = Section(
        "How much does the choice of the delay budget matter?",
        f"The plan made for {usual:,.0f} s is costed by the optimiser under other budgets, beside the best "
        "plan found for each. These are exact costs, and so have no interval.",
        header=["Budget, s", "Usual plan, minutes a trip", "Its own plan", "Lost, %"],
    )
    all_budgets = [0.0, 100.0, usual, 2500.0, 5000.0, 10_000.0]
    budgets = [0.0, usual, 10_000.0] if context.quick else all_budgets
    plans = [context.plan(budget_seconds=each) for each in budgets]
    fixed = [context.minutes_a_trip(context.plan(), budget_seconds=each) for each in budgets]
    own = [
        min(context.minutes_a_trip(plan, budget_seconds=each) for plan in plans) for each in budgets
    ]
    lost = [100 * (a / b - 1) if b else 0.0 for a, b in zip(fixed, own, strict=True)]
    most, at = max(zip(lost, budgets, strict=True))
    section.findings += [
        f"The plan for {usual:,.0f} s loses at most {most:.1f}% under another budget (at {at:,.0f} s).",
        f"The budget itself sets the worst case: {own[0]:.1f} min a trip with none, "
        f"and {own[-1]:.1f} min with {budgets[-1]:,.0f} s.",
    ]
    section.rows = [
        [round(value, 2) for value in row] for row in zip(budgets, fixed, own, lost, strict=True)
    ]
    lines = [
        Series(f"Planned for {usual:,.0f} s", budgets, fixed),
        Series("Planned for that budget", budgets, own),
    ]
    chart = line_chart(lines, "Delay budget, seconds", "Worst-case minutes a trip")
    section.add_picture("Cost against the budget", chart)
    return section
