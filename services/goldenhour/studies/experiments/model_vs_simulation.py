"""How far is the optimiser's estimate from the simulated time?"""

from goldenhour.plots import bar_chart
from goldenhour.studies.section import Section, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext, overload_note


def run(context: StudyContext) -> Section:
    section = Section(
        "How far is the optimiser's estimate from the simulated time?",
        "The optimiser shares one delay budget among all of a year's trips, and has no queue and no walk "
        "from the road. The worst-case simulation gives every trip the whole budget. Simulated figures "
        "are for the calls of 16:00 to 20:00 on working days.",
        header=["Plan", "Measure", "Mean minutes", "Low", "High"],
    )
    plans = {"today's fleet": context.today} if context.today else {}
    plans[f"{context.outposts} planned outposts"] = context.plan()
    measures = "Optimiser", "Simulated, no delays", "Simulated, worst case"
    bars: dict[str, list[float]] = {measure: [] for measure in measures}
    for name, plan in plans.items():
        model = context.minutes_a_trip(plan)
        runs = [context.simulate(plan, travel=each) for each in ("expected", "worst-case")]
        calm, worst = (context.during(each, False, range(16, 20)) for each in runs)
        figures = [
            [round(model, 2), None, None],
            with_interval(calm.response.mean),
            with_interval(worst.response.mean),
        ]
        for measure, figure in zip(bars, figures, strict=True):
            section.rows.append([name, measure, *figure])
            bars[measure].append(figure[0] or 0)
        section.findings += [
            f"For {name} the optimiser gives {model:.1f} min a trip. The simulated rush-hour response is "
            f"{figures[1][0] or 0:.1f} min with no delays ({in_minutes(calm.drive.mean) or 0:.1f} of them "
            f"driving), and {figures[2][0] or 0:.1f} min in the worst case.",
            *overload_note({name: runs[1]}),
        ]
    section.add_picture("Estimate beside simulation", bar_chart(list(plans), bars, "Mean minutes"))
    return section
