"""How many ambulances does an outpost need?"""

from goldenhour.plots import Series, line_chart
from goldenhour.studies.section import Section, as_text, in_minutes, with_interval
from goldenhour.studies.study_context import StudyContext

_ENOUGH = 0.02
"""A fleet is enough if its mean response is within this share of the largest fleet's."""
_MOST_TRIED = 200


def run(context: StudyContext) -> Section:
    section = Section(
        "How many ambulances does an outpost need?",
        f"The plan of {context.outposts} outposts is simulated with the same number at each, until more no "
        f"longer helps. Enough is within {_ENOUGH:.0%} of the largest fleet's mean response.",
        header=[
            "Ambulances an outpost",
            "Mean minutes",
            "Low",
            "High",
            "Mean wait",
            "Utilisation",
            "Overloaded",
        ],
    )
    sizes, plan = [2, 4, 7, 10] if context.quick else [1, 2, 3, 4, 5, 6, 7, 9, 12], context.plan()
    runs = {size: context.simulate(plan, ambulances_per_outpost=size) for size in sizes}
    while (runs[max(runs)].utilisation.value or 0) > 0.25 and max(runs) < _MOST_TRIED:
        size = round(1.5 * max(runs))
        runs[size] = context.simulate(plan, ambulances_per_outpost=size)
    sound = {size: each for size, each in runs.items() if not each.overloaded} or runs
    best = sound[max(sound)].response.mean.value or 0
    means = {size: each.response.mean.value or 0 for size, each in sound.items()}
    enough = min(size for size, mean in means.items() if mean <= best * (1 + _ENOUGH))
    section.findings.append(
        f"{enough} ambulances an outpost ({len(runs[enough].fleet):,} in all) is the fewest tried that are "
        f"enough, with a mean response of {as_text(runs[enough].response.mean)}."
    )
    if overloaded := [size for size, each in runs.items() if each.overloaded]:
        section.findings.append(
            f"With {max(overloaded)} or fewer the fleet is overloaded, and the queue never clears."
        )
    section.rows = [
        [
            *(size, *with_interval(each.response.mean), in_minutes(each.wait.mean)),
            *(round(each.utilisation.value or 0, 3), "yes" if each.overloaded else "no"),
        ]
        for size, each in runs.items()
    ]
    lines = [
        Series(
            name,
            list(sound),
            [in_minutes(getattr(each, name.lower()).mean) or 0 for each in sound.values()],
        )
        for name in ("Response", "Drive", "Wait")
    ]
    chart = line_chart(lines, "Ambulances an outpost", "Mean minutes")
    section.add_picture("Response against fleet size", chart)
    return section
