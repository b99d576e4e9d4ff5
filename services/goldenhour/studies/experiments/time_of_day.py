"""Do rush hour, night and weekend need different outposts?"""

from goldenhour.plots import bar_chart
from goldenhour.studies.section import Section, as_text, change_in_words, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext, overload_note


def run(context: StudyContext) -> Section:
    section = Section(
        "Do rush hour, night and weekend need different outposts?",
        f"{context.outposts} outposts are planned for each of a working day's 18:00, its 02:00, and noon at "
        "the weekend. Each plan is simulated for a week, and judged on the calls of 16:00 to 20:00, "
        "00:00 to 06:00, and 10:00 to 16:00 at the weekend.",
        header=["Planned for", "Calls of", "Median minutes", "Low", "High"],
    )
    day = 24 * context.working_day
    spells = {"rush hour": (day + 18, False, range(16, 20)), "night": (day + 2, False, range(6))}
    if context.city.weekend:
        spells["the weekend"] = (24 * context.city.weekend[-1] + 12, True, range(10, 16))
    runs = {
        name: context.simulate(context.plan(hours=(hour,))) for name, (hour, _, _) in spells.items()
    }
    medians = {
        plan: {
            spell: context.during(result, off, hours).response.median
            for spell, (_, off, hours) in spells.items()
        }
        for plan, result in runs.items()
    }
    rush, others = medians["rush hour"], [each for each in spells if each != "rush hour"]
    changes = {each: medians[each][each].minus(rush[each]) for each in others}
    gaining = [
        each for each, change in changes.items() if change.differs and (change.value or 0) < 0
    ]
    section.findings += [
        f"Outposts of their own help at {' and '.join(gaining)}."
        if gaining
        else "One plan, made for rush hour, serves at all times.",
        *(
            f"At {each}, the median response of its own plan is "
            f"{change_in_words(medians[each][each], rush[each])} than that of the rush-hour plan."
            for each in others
        ),
        "With that plan the median is "
        + ", ".join(f"{as_text(rush[each])} at {each}" for each in spells)
        + ".",
        *overload_note(runs),
    ]
    section.rows = [
        [plan, spell, *with_interval(each)]
        for plan in medians
        for spell, each in medians[plan].items()
    ]
    bars = {
        f"Planned for {plan}": [in_minutes(each) or 0 for each in medians[plan].values()]
        for plan in medians
    }
    chart = bar_chart(list(spells), bars, "Median response, minutes")
    section.add_picture("Median response of each plan", chart)
    return section
